"""Running a function of colours over an image, in strips, on every core."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.threads import map_on_cores, spans

Solver: TypeAlias = Callable[[Floats], Floats]
"""From responses (n, channels) to a few values each."""

# Few enough pixels for the processor's cache, and enough to hide Python's overhead.
_STRIP = 1 << 15


@dataclass(frozen=True)
class Mapper:
    solve: Solver
    """Takes C-contiguous float64, and gives NaN for a pixel that is not finite."""
    pixelwise: bool = True
    """False if `solve` clusters the pixels that it is given, and so must see a whole image at once."""
    width: int = 3
    scales_with_exposure: bool = False

    def strips(self, count: int) -> list[slice]:
        return spans(count, _STRIP if self.pixelwise else max(count, 1))

    def image(self, pixels: Pixels) -> Pixels:
        """The values (..., width) of `pixels` (..., channels), in their type."""
        flat = pixels.reshape(-1, pixels.shape[-1])
        out = np.empty((len(flat), self.width), pixels.dtype)

        def fill(strip: slice) -> None:
            out[strip] = self.solve(np.array(flat[strip], np.float64, order="C"))

        map_on_cores(fill, self.strips(len(flat)))
        return out.reshape(*pixels.shape[:-1], self.width)
