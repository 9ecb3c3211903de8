"""Intersecting the paramer sets of several aligned photos."""
