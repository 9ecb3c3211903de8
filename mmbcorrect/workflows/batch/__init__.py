"""Many photos: finding them, spreading them over processes or machines, and keeping a record."""
