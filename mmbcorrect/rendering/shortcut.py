"""One quick pass from a three-channel sensor's values to encoded ones.

The usual correction scales with exposure, and so does bringing a colour within the primaries. So the two
together depend on chromaticity alone, and are sampled once on a square grid finer than the correction's own.
"""

from collections.abc import Callable

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.compiling import pixel_kernel
from mmbcorrect.rendering.display import Display, encode_colours
from mmbcorrect.rendering.highlights import balanced

# A multiple of three, so that grey is a node.
_STEPS = 384
_ROW = np.uint32(3 * (_STEPS + 2))
_NEXT = np.uint32(3)


class Shortcut:
    """Does to unsigned pixels (n, 3) what `balanced`, `xyz_from_balanced` and `display` do in turn."""

    def __init__(
        self, scale: Floats, clip: Floats, xyz_from_balanced: Callable[[Floats], Floats], display: Display
    ) -> None:
        self._scale, self._clip, self._tone = scale, clip, display.tone
        red, blue = np.mgrid[: _STEPS + 2, : _STEPS + 2] / _STEPS
        needed = red + blue < 1 + 2.5 / _STEPS
        self._table = np.zeros((*red.shape, 3), np.float32)
        self._table[needed] = display.within_primaries(
            xyz_from_balanced(np.dstack([red, 1 - red - blue, blue])[needed])
        )

    def __call__(self, pixels: Pixels) -> Pixels:
        colours, out = balanced(pixels, self._scale, self._clip), np.empty(pixels.shape, np.uint16)
        _look_up(self._table.ravel(), colours)
        encode_colours(colours, self._tone, out)
        return out


@pixel_kernel
def _look_up(table: Pixels, colours: Floats) -> None:
    """Replace each balanced response, which is nowhere negative, with its linear RGB."""
    for pixel in range(len(colours)):
        total = colours[pixel, 0] + colours[pixel, 1] + colours[pixel, 2]
        steps = _STEPS / (total + 1e-30)
        red, blue = colours[pixel, 0] * steps, colours[pixel, 2] * steps
        row, column = np.int32(red), np.int32(blue)
        down, across = red - row, blue - column
        lower = total * down
        upper = total - lower
        lower_right, upper_right = lower * across, upper * across
        lower_left, upper_left = lower - lower_right, upper - upper_right
        for channel in range(3):
            at = np.uint32(row * _ROW + column * _NEXT + channel)
            colours[pixel, channel] = (
                upper_left * table[at]
                + upper_right * table[at + _NEXT]
                + lower_left * table[at + _ROW]
                + lower_right * table[at + _ROW + _NEXT]
            )
