"""How Numba kernels are compiled and cached.

Numba notices a change to a kernel's own file only. After editing a kernel that another file's kernel
calls, delete the ``__pycache__`` folder of the caller.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, so threads spread it over the cores."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A small step of a kernel's inner loop, compiled into its callers."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:
        # Neither the package's folder nor the user's cache is writable.
        return cast(Function, numba.njit(function, **options))
