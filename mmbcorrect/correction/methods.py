"""Checks of a correction's options, light enough to run before anything compiled is loaded."""

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, finite_floats
from mmbcorrect.errors import MmbError

METHODS = ("weighted", "geometric")


def check_method(method: str) -> None:
    if method not in METHODS:
        raise MmbError(f"method must be {' or '.join(METHODS)}, not {method!r}")


def check_headroom(headroom: float) -> None:
    if not 0 < headroom < np.inf:
        raise MmbError(f"headroom must be finite and above zero, not {headroom}")


def checked_tolerance(tolerance: ArrayLike, channels: int) -> Floats:
    tolerances = finite_floats(tolerance, "tolerance")
    if tolerances.shape not in ((), (1,), (channels,)) or tolerances.min() < 0:
        raise MmbError(f"tolerance must be 1 or {channels} numbers, none negative, not {tolerances.tolist()}")
    return np.array(np.broadcast_to(tolerances, channels))
