"""From simulation results to class ratings and accredited MW."""
