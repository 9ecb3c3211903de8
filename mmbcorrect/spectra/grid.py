"""The wavelength grid, and moving spectra between grids."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, finite_floats
from mmbcorrect.errors import MmbError

WAVELENGTHS = finite_floats(np.arange(380, 781, 5), "wavelengths")
"""The default grid, in nanometres."""

MOST_WAVELENGTHS = 20_000

Ends = Literal["zero", "hold"]


def checked_grid(wavelengths: ArrayLike) -> Floats:
    """`wavelengths` as a grid: at least two, rising."""
    grid = finite_floats(wavelengths, "wavelengths")
    if grid.ndim != 1 or not 2 <= grid.size <= MOST_WAVELENGTHS:
        raise MmbError(f"wavelengths must be a list of 2 to {MOST_WAVELENGTHS}, not of shape {grid.shape}")
    steps = np.diff(grid)
    if (steps <= 0).any():
        raise MmbError(f"wavelengths repeat or are out of order at {grid[1:][steps <= 0][0]:g} nm")
    return grid


def bandwidths(wavelengths: Floats) -> Floats:
    """The nanometres that each sample stands for in a sum: the step, on an even grid."""
    return np.asarray(np.gradient(wavelengths))


def resample(source: Floats, values: Floats, target: Floats, *, ends: Ends) -> Floats:
    """Move `values` (..., len(source)) to the `target` grid. Both grids rise.

    The spectrum is taken as straight between its samples, and each sample's area is shared between the two
    target wavelengths around it. So refining is linear interpolation, coarsening keeps a spike's area and
    mean wavelength, and nothing overshoots. Beyond the data the spectrum is zero or holds its end value.
    """
    if np.array_equal(source, target):
        return values
    fine = np.union1d(target, source[(source > target[0]) & (source < target[-1])])
    beyond = 0.0 if ends == "zero" else None
    widths = np.convolve(np.diff(fine), [0.5, 0.5])
    below = np.minimum(np.searchsorted(target, fine, side="right") - 1, len(target) - 2)
    share_above = (fine - target[below]) / np.diff(target)[below]

    def gather(areas: Floats) -> Floats:
        lower = np.bincount(below, areas * (1 - share_above), len(target))
        return np.asarray(lower + np.bincount(below + 1, areas * share_above, len(target)))

    rows = values.reshape(-1, len(source))
    gathered = np.array([gather(widths * np.interp(fine, source, row, beyond, beyond)) for row in rows])
    return np.asarray(gathered / gather(widths)).reshape(*values.shape[:-1], len(target))
