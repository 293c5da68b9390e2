"""Writing, reading and checking filings."""
