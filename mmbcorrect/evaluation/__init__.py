"""How good a sensor or a lamp is, where it fails, and what would make it better."""
