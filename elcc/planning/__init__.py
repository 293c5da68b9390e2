"""Planning figures, obligations and comparisons built on ratings."""
