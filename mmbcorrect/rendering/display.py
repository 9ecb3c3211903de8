"""Fitting colours into what a colour space can show, and encoding them.

Colours below the knee and inside the gamut pass unchanged. A colour too saturated for the primaries is
brought to them. Above the knee a shoulder compresses brightness, all channels alike, until the sensor's limit
is white. A colour that is still too bright for its saturation is paled.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.compiling import inlined, pixel_kernel
from mmbcorrect.rendering.gamut import Gamut, Matrix, Triple, as_tuples, dot, gamut_of, into_gamut, times

_KNEE = 0.7
_LAST_ROOT = 65535
_NO_CEILING = 1e300


class Tone(NamedTuple):
    gamut: Gamut
    peak: float
    """The level that becomes white."""
    codes: Pixels
    """By the square root of a linear value, along which every space's curve is nearly straight."""


class Display:
    """Turns XYZ into the integer codes of a space, whose white is D65 in `rgb_from_xyz`.

    `xyz_from_input` is applied first; then `gain`, which takes the sensor's limit from 1 to itself.
    """

    def __init__(
        self,
        rgb_from_xyz: Floats,
        encode: Callable[[Floats], Pixels],
        *,
        xyz_from_input: Floats,
        gain: float,
        largest_code: int,
    ) -> None:
        self._rgb_from_input = as_tuples(gain * rgb_from_xyz @ xyz_from_input)
        codes = np.rint(encode(np.linspace(0, 1, _LAST_ROOT + 1) ** 2) * largest_code).astype(np.uint16)
        self.tone = Tone(gamut_of(rgb_from_xyz), max(gain, 1.0), codes)

    def __call__(self, xyz: Floats) -> Pixels:
        """The codes (n, 3), in 16 bits whatever their range."""
        out = np.empty(xyz.shape, np.uint16)
        encode_colours(self.within_primaries(xyz), self.tone, out)
        return out

    def within_primaries(self, xyz: Floats) -> Floats:
        """Linear RGB (n, 3) that is nowhere negative. This first step scales with exposure."""
        rgb = np.empty_like(xyz)
        _within_primaries(xyz, self._rgb_from_input, self.tone.gamut, rgb)
        return rgb


@pixel_kernel
def _within_primaries(xyz: Floats, rgb_from_input: Matrix, gamut: Gamut, out: Floats) -> None:
    for pixel in range(len(xyz)):
        rgb = times(rgb_from_input, (xyz[pixel, 0], xyz[pixel, 1], xyz[pixel, 2]))
        if not min(rgb) >= 0:
            rgb = into_gamut(rgb, gamut, _NO_CEILING)
        out[pixel, 0], out[pixel, 1], out[pixel, 2] = rgb


@pixel_kernel
def encode_colours(linear: Floats, tone: Tone, out: Pixels) -> None:
    for pixel in range(len(linear)):
        rgb = linear[pixel, 0], linear[pixel, 1], linear[pixel, 2]
        if max(rgb) > _KNEE:
            rgb = _under_white(rgb, tone.gamut, tone.peak)
        out[pixel, 0] = tone.codes[_root(rgb[0])]
        out[pixel, 1] = tone.codes[_root(rgb[1])]
        out[pixel, 2] = tone.codes[_root(rgb[2])]


@inlined
def _root(value: float) -> np.uint32:
    return np.uint32(math.sqrt(np.float32(min(value, 1.0) if value > 0 else 0.0)) * _LAST_ROOT + 0.5)


@pixel_kernel
def _under_white(rgb: Triple, gamut: Gamut, peak: float) -> Triple:
    # Halfway to the largest channel, so that a bright colour is dimmed a little before it is paled.
    level = min((dot(gamut.luminance, rgb) + max(rgb)) / 2, peak)
    if level > _KNEE:
        # A hyperbola that leaves the knee with slope 1, and takes the peak to 1.
        over = level - _KNEE
        dimming = (_KNEE + over / (1 + over * (1 / (1 - _KNEE) - 1 / (peak - _KNEE)))) / level
        rgb = rgb[0] * dimming, rgb[1] * dimming, rgb[2] * dimming
    return into_gamut(rgb, gamut, 1.0) if max(rgb) > 1 else rgb
