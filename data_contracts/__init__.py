"""What every table must hold, and the reading and checking of it."""
