"""Spreading work over the cores.

Threads, not Numba's ``prange``: its thread pools abort when two callers enter at once, or after a fork.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

THREADS_VARIABLE = "MMBCORRECT_THREADS"

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    """The cores that this process may use."""
    if (given := os.environ.get(THREADS_VARIABLE, "")).isdecimal() and int(given):
        return int(given)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_on_cores(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order. It gains only where `function` releases the GIL."""
    work = list(items)
    if len(work) <= 1 or core_count() == 1:
        return [function(item) for item in work]
    pool = ThreadPoolExecutor(core_count())
    try:
        return list(pool.map(function, work))
    finally:
        pool.shutdown(cancel_futures=True)


def spans(count: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover ``range(count)``."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
