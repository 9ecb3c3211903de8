"""Second moments of a body, and the ellipsoid that has the same ones."""

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.body import Body, hull_of


def covariance_of(body: Body) -> Floats:
    """The covariance (k, k) of a point drawn evenly from the body, in the body's own dimension."""
    hull = hull_of(body)
    points = hull.points - hull.centroid
    # The body is cut into simplices that share its centroid as a corner; `corners` are the other ones.
    if hull.dimension == 3:
        corners = points[hull.triangles]
        sizes = (corners[:, 0] * np.cross(corners[:, 1], corners[:, 2])).sum(axis=1)
    elif hull.dimension == 2:
        corners = np.stack([points, np.roll(points, -1, axis=0)], axis=1)
        plane = np.linalg.svd(points, full_matrices=False)[2][:2]
        sizes = np.linalg.det(corners @ plane.T)
    else:
        end = points[np.argmax((points**2).sum(axis=1))]
        return np.asarray(np.outer(end, end) / 3)
    terms = np.concatenate([corners, corners.sum(axis=1, keepdims=True)], axis=1)
    weighted = terms * (sizes / sizes.sum())[:, None, None]
    outputs = points.shape[1]
    moments = weighted.reshape(-1, outputs).T @ terms.reshape(-1, outputs)
    return np.asarray(moments / ((hull.dimension + 1) * (hull.dimension + 2)))


def ellipsoid_radii(covariance: Floats, volume: float, dimension: int) -> tuple[Floats, Floats]:
    """The radii (3,), rising, and axes (3, 3) in columns, of the ellipsoid of equal density and inertia.

    A body of no volume gets the ellipse or segment that has its covariance.
    """
    variances, axes = np.linalg.eigh(covariance)
    spreads = np.sqrt(np.maximum(variances, 0))
    spreads[: 3 - dimension] = 0
    # Rounding swamps the least variance of a sliver. Its shape moves the factor by a few percent at most.
    if dimension < 3 or spreads[0] <= 1e-6 * spreads[2]:
        return spreads * np.sqrt(dimension + 2), axes
    return spreads * (15 * volume / (4 * np.pi * spreads.prod())) ** (1 / 5), axes
