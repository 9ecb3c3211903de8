"""Tolerances in colour difference, as regions of XYZ for paramer sets."""

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, finite_floats
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.colour_science import import_colour
from mmbcorrect.spectra.differences import lab_from_xyz

FORMULAS = ("CIE 2000", "CIE 1976")


def delta_e_ball(xyz: ArrayLike, white: ArrayLike, radius: float, *, formula: str = "CIE 2000") -> Floats:
    """162 colours (162, 3) that differ from `xyz` by `radius`, evenly spread. `white` is on its scale.

    Their hull, as the `region` of a `paramer_set`, has about 97% of the ball's volume.
    """
    from mmbcorrect.geometry.directions import icosphere

    xyz, white, size = (
        finite_floats(xyz, "xyz"),
        finite_floats(white, "white"),
        finite_floats(radius, "radius"),
    )
    if xyz.shape != (3,) or white.shape != (3,) or white.min() <= 0:
        raise MmbError("xyz and white must be three numbers each, and those of white above zero")
    if size.ndim or not 0 <= size <= 20:
        raise MmbError(f"a colour difference must be one number from 0 to 20, not {radius}")
    if formula not in FORMULAS:
        raise MmbError(f"formula must be one of {', '.join(FORMULAS)}, not {formula!r}")
    colour, centre, sphere = import_colour(), lab_from_xyz(xyz, white), icosphere(162, 3)
    # The ball is long in chroma, so the directions are spread evenly on its own ellipsoid.
    squares = colour.delta_E(centre, centre + 0.01 * sphere, method=formula) ** 2
    metric = np.linalg.lstsq((sphere[:, :, None] * sphere[:, None]).reshape(-1, 9), squares)[0].reshape(3, 3)
    rays = 0.01 * size * sphere @ np.linalg.inv(np.linalg.cholesky(metric))
    near, far = np.zeros(len(rays)), np.full(len(rays), 4.0)
    for _ in range(45):
        middle = (near + far) / 2
        inside = colour.delta_E(centre, centre + middle[:, None] * rays, method=formula) <= size
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    lab = centre + near[:, None] * rays
    return np.asarray(colour.Lab_to_XYZ(lab, colour.XYZ_to_xyY(white)))
