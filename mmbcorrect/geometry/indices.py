"""Index types for the compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int32]
Bytes: TypeAlias = NDArray[np.uint8]

as_index = cast(Callable[[Any], int], np.int64)
"""Numba compiles a function anew for each literal and each width of integer it gets. This is neither."""
