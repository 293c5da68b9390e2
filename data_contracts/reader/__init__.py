"""The one reader behind every input."""
