"""The regressions that the correction is compared with, at their best: fitted for least error in CIELAB."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import least_squares

from mmbcorrect.arrays import Floats
from mmbcorrect.spectra.differences import lab_from_xyz


def root_polynomial_terms(rgb: Floats, degree: int) -> Floats:
    """The terms of Finlayson, Mackiewicz and Hurlbert 2015: 3 at degree 1, 6 at degree 2, 13 at degree 3."""
    positive = np.maximum(rgb, 0)
    roots = [
        positive[..., list(channels)].prod(axis=-1) ** (1 / order)
        for order in range(2, degree + 1)
        for channels in combinations_with_replacement(range(3), order)
        if len(set(channels)) > 1
    ]
    return np.stack([*np.moveaxis(rgb, -1, 0), *roots], axis=-1)


def fit_regression(rgb: Floats, xyz: Floats, white: Floats, *, degree: int) -> Callable[[Floats], Floats]:
    """A root-polynomial from `rgb` to `xyz`. Degree 1 is a 3 x 3 matrix."""
    terms = root_polynomial_terms(rgb, degree)
    wanted = lab_from_xyz(xyz, white)
    start = np.linalg.lstsq(terms, xyz)[0]

    def misses(flat: Floats) -> Floats:
        return np.ravel(lab_from_xyz(terms @ flat.reshape(start.shape), white) - wanted)

    coefficients = least_squares(misses, start.ravel(), method="lm").x.reshape(start.shape)
    return lambda values: np.asarray(root_polynomial_terms(values, degree) @ coefficients)
