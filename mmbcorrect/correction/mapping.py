"""Running a function of colours over an image, in strips, on every core."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.strips import Strips
from mmbcorrect.threads import spans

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

        def solve(strip: slice) -> Floats:
            return self.solve(np.array(flat[strip], np.float64, order="C"))

        return Strips((*pixels.shape[:-1], self.width), pixels.dtype, self.strips(len(flat)), solve).whole()
