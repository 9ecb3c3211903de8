"""Object colour solids: every response that some reflectance gives."""

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.nearest import nearest_mixes
from mmbcorrect.geometry.polytope import checked_matrix, checked_points, checked_upper, row_sizes
from mmbcorrect.threads import spans


def nearest_response(phi: ArrayLike, responses: ArrayLike, *, upper: float = 1.0) -> Floats:
    """For each of `responses` (..., m), the nearest that some 0 ≤ r ≤ `upper` gives: itself, if one does.

    Distance is Euclidean with each channel scaled by its response to white.
    """
    phi = checked_matrix(phi, "phi")
    given = checked_points(responses, "responses", len(phi))
    scale, bounds = row_sizes(phi), np.full(phi.shape[1], checked_upper(upper))
    nearest = given.reshape(-1, len(phi)).copy()
    for part in spans(len(nearest), 16384):
        targets = np.clip(nearest[part] / scale, -1e150, 1e150)
        reached = nearest_mixes(phi / scale[:, None], bounds, targets) @ phi.T
        outside = np.abs(reached / scale - targets).max(axis=1) > 1e-13 * np.abs(targets).max(axis=1)
        nearest[part][outside] = reached[outside]
    return nearest.reshape(given.shape)
