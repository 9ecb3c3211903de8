"""Reading a posterior over candidate lights: its spread, and whether it has two peaks."""

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.lighting.common_space import GREENNESSES, WARMTHS

COVERAGE = 0.9

# Two peaks are two lights when they are this many degrees apart, with a dip between, and the lesser matters.
_LEAST_APART = 8.0
_LEAST_SHARE = 0.2
_DEEPEST_SADDLE = 0.3


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def degrees_between(directions: Floats, direction: Floats) -> Floats:
    """For vectors of length 1."""
    return np.asarray(np.degrees(np.arccos(np.minimum(directions @ direction, 1))))


def radius_around(direction: Floats, directions: Floats, probabilities: Floats) -> float:
    """The angle from `direction` within which COVERAGE of the probability lies."""
    angles = degrees_between(directions, direction)
    order = angles.argsort()
    return float(np.interp(COVERAGE, probabilities[order].cumsum(), angles[order]))


def two_peaks(directions: Floats, probabilities: Floats) -> tuple[int, int] | None:
    """The nodes of two separate peaks, the higher first."""
    first = int(probabilities.argmax())
    far = probabilities * (degrees_between(directions, directions[first]) > _LEAST_APART)
    if far.sum() < _LEAST_SHARE:
        return None
    second = int(far.argmax())
    around = probabilities[degrees_between(directions, directions[second]) < _LEAST_APART / 2]
    # Lights lie along a curve, so the way from one peak to the other is not a straight line.
    grid = probabilities.reshape(len(GREENNESSES), len(WARMTHS))
    rows, columns = np.sort(np.unravel_index([first, second], grid.shape), axis=1)
    saddle = min(
        grid.max(axis=0)[columns[0] : columns[1] + 1].min(), grid.max(axis=1)[rows[0] : rows[1] + 1].min()
    )
    if around.sum() < _LEAST_SHARE or saddle > _DEEPEST_SADDLE * probabilities[second]:
        return None
    return first, second


def lies_at_the_rim(probabilities: Floats) -> bool:
    """Whether the light may well be more strongly coloured than any candidate."""
    return bool(probabilities.reshape(len(GREENNESSES), len(WARMTHS))[1:-1, 1:-1].sum() < 0.8)
