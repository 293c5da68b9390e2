"""The steps of comparisons and planning studies."""
