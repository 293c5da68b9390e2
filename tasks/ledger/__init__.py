"""The record of floors and filings across delivery years."""
