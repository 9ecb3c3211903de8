"""The density of real reflectances, and conditioning it on a camera's response."""
