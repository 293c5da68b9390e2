"""Studies that the package generates."""
