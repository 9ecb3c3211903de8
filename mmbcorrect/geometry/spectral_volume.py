"""A set of spectra measured, and sampled, in the space of spectra itself."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.captures import Limits
from mmbcorrect.geometry.interior import HAIR, interior_of
from mmbcorrect.geometry.polytope import Polytope, independent_rows
from mmbcorrect.geometry.uniform import Fit, fitted, particles, uniform_points
from mmbcorrect.threads import spans

RUNS = 8
"""Independent estimates, whose spread gives the standard error."""


@dataclass(frozen=True, eq=False)
class Chart:
    """A set as the r = `centre` + `spectra_from_z` @ z, for z in the polytope of `fit`."""

    centre: Floats
    spectra_from_z: Floats
    fit: Fit | None
    """None if the set is one spectrum."""
    dimension: int
    """The bands, less the independent equations. At the edge of what is possible, z has fewer."""

    def log_volume(self, samples: int, random: np.random.Generator) -> tuple[float, float]:
        """The natural logarithm of the volume, and its standard error."""
        if self.spectra_from_z.shape[1] < self.dimension:
            return -np.inf, 0.0
        if self.fit is None:
            return 0.0, 0.0
        runs = np.array([particles(self.fit, max(samples // RUNS, 100), random)[0] for _ in range(RUNS)])
        mean = float(logsumexp(runs) - np.log(RUNS))
        stretch = np.log(np.linalg.norm(self.spectra_from_z, axis=0)).sum()
        return float(mean + stretch), float(np.exp(runs - mean).std(ddof=1) / np.sqrt(RUNS))

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        spectra = np.tile(self.centre, (count, 1))
        if self.fit is not None:
            for part in spans(count, 2000):
                spectra[part] += uniform_points(self.fit, len(spectra[part]), random) @ self.spectra_from_z.T
        return spectra


def chart_of(polytope: Polytope, limits: list[Limits]) -> Chart:
    bands, interior = polytope.bands, interior_of(polytope)
    centre = interior.centre[:bands]
    free = np.linalg.qr(interior.normals.T, mode="complete")[0][:, len(interior.normals) :]
    axes, sizes, _ = np.linalg.svd((interior.radii[:, None] * free)[:bands], full_matrices=False)
    dimension = bands - len(independent_rows(np.vstack([limit.fixed for limit in limits])))
    # A set that is thinner than this owes its thickness to having been moved a hair into the colour solid.
    thick = sizes[:dimension] > 100 * HAIR * max(centre.max(), 1e-3 * polytope.white)
    spectra_from_z = (axes * sizes)[:, :dimension][:, thick]
    if not thick.any():
        return Chart(centre, spectra_from_z, None, dimension)

    rows = np.vstack([np.eye(bands), *(limit.rows for limit in limits)])
    low = np.concatenate([np.zeros(bands), *(limit.low for limit in limits)]) - rows @ centre
    high = np.concatenate([polytope.upper[:bands], *(limit.high for limit in limits)]) - rows @ centre
    lengths = np.linalg.norm(rows @ spectra_from_z, axis=1)
    moving = lengths > 10 * HAIR * np.abs(rows) @ np.maximum(centre, 1e-3 * polytope.white)
    lengths, reach = lengths[moving], 8.0 * len(polytope.upper)
    # The inner ellipsoid lies within every wall, and the whole set within `reach` times it.
    low = -np.clip(-low[moving], lengths / 2, reach * lengths) / lengths
    high = np.clip(high[moving], lengths / 2, reach * lengths) / lengths
    return Chart(
        centre, spectra_from_z, fitted(rows[moving] @ spectra_from_z / lengths[:, None], low, high), dimension
    )
