"""Whether two captures show the same scene in the same place. Lights differ, so only edges are compared."""

import numpy as np
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError

# In log brightness a block. A picture with nothing steeper has nothing to be out of place.
_FAINTEST_EDGE = 0.02
_LEAST_LIKENESS = 0.3
_LARGEST_SHIFT = 1.5


def check_aligned(first: Floats, second: Floats, *, pixels_a_block: float) -> None:
    """Refuse `second` if its edges are elsewhere than `first`'s. Both are images of brightness."""
    edges = _edges(first), _edges(second)
    if max(np.percentile(each, 99.5) for each in edges) < _FAINTEST_EDGE:
        return
    if min(each.std() for each in edges) > 0:
        centred = [each - each.mean() for each in edges]
        shift = phase_cross_correlation(*centred, normalization=None)[0]
        in_place = _likeness(*edges)
        moved = _likeness(edges[0], np.roll(edges[1], shift.astype(int), axis=(0, 1)))
        if np.hypot(*shift) > _LARGEST_SHIFT and moved > max(_LEAST_LIKENESS, 1.05 * in_place):
            distance = np.hypot(*shift) * pixels_a_block
            raise MmbError(
                f"is not aligned with the first capture: it is shifted by about {distance:.0f} pixels"
            )
        if in_place >= _LEAST_LIKENESS:
            return
    raise MmbError("is not aligned with the first capture: their edges are in different places")


def _edges(brightness: Floats) -> Floats:
    floor = 0.05 * np.mean(brightness) + 1e-9
    return np.asarray(ndimage.gaussian_gradient_magnitude(np.log(np.maximum(brightness, 0) + floor), 1.5))


def _likeness(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first.ravel(), second.ravel())[0, 1])
