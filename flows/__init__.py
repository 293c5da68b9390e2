"""What a person or a schedule starts: flows, the cluster and the command line."""
