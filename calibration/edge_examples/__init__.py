"""Random pictures whose borders are known, for the edge network to learn from."""
