"""The few colorimetric formulas that every photo needs.

colour-science has them too, and the tests compare with it; importing it would double a photo's time.
"""

import numpy as np

from mmbcorrect.arrays import Floats, finite_floats


def xyz_from_xy(x: float, y: float) -> Floats:
    """The XYZ with that chromaticity and Y = 1."""
    return finite_floats([x / y, 1, (1 - x - y) / y], "xy")


D65_XYZ = xyz_from_xy(0.3127, 0.3290)
D50_XYZ = xyz_from_xy(0.3457, 0.3585)

# Lam 1985, as the ICC and DNG specifications use it.
_CONES_FROM_XYZ = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def bradford(source_white: Floats, target_white: Floats) -> Floats:
    """The matrix that adapts XYZ seen under `source_white` to `target_white`."""
    gains = (_CONES_FROM_XYZ @ target_white) / (_CONES_FROM_XYZ @ source_white)
    return np.asarray(np.linalg.solve(_CONES_FROM_XYZ, gains[:, None] * _CONES_FROM_XYZ), dtype=np.float64)


def xy_from_xyz(xyz: Floats) -> Floats:
    return np.asarray(xyz[..., :2] / xyz.sum(axis=-1, keepdims=True))


def uv_from_xyz(xyz: Floats) -> Floats:
    """CIE 1960 chromaticity, in which colour temperature and Duv are defined."""
    return np.asarray(xyz[..., :2] * [4, 6] / (xyz @ [1, 15, 3])[..., None])


def xyz_from_uv(uv: Floats) -> Floats:
    u, v = uv[..., 0], uv[..., 1]
    return np.stack([1.5 * u / v, np.ones_like(u), (4 - u - 10 * v) / (2 * v)], axis=-1)
