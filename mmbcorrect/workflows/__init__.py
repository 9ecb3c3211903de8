"""Whole jobs, from end to end: the only place where the other sub-packages meet."""
