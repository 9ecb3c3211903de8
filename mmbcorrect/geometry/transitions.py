"""Counting how often a reflectance switches between its bounds."""

import numpy as np

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.threads import spans


def transition_counts(shares: Floats) -> Integers:
    """The fewest switches between 0 and 1 in a step function whose band averages are `shares` (v, n).

    A band that is partly on holds one switch: between two bands that are off, it is a spike, and costs two.
    """
    counts = np.zeros(len(shares), np.int64)
    for part in spans(len(shares), 4096):
        partial = (shares[part] > 1e-7) & (shares[part] < 1 - 1e-7)
        # With the switches in partial bands undone, any change that is left is a switch at a band's edge.
        levels = (shares[part] > 0.5) ^ (np.cumsum(partial, axis=1) % 2 == 1)
        rows, whole = np.nonzero(~partial)[0], levels[~partial]
        changes = rows[1:][(whole[1:] != whole[:-1]) & (rows[1:] == rows[:-1])]
        counts[part] = partial.sum(axis=1) + np.bincount(changes, minlength=len(partial))
    return counts
