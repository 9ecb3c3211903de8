"""Fitting colours into what a colour space can show, and encoding them.

Colours below the knee and inside the gamut pass unchanged. Above the knee a shoulder compresses brightness,
all channels alike, until the sensor's limit is white. A colour still outside the gamut loses saturation,
keeping its luminance and its hue in Oklab (Ottosson 2020).
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.compiling import inlined, pixel_kernel

Triple: TypeAlias = tuple[float, float, float]
Matrix: TypeAlias = tuple[Triple, Triple, Triple]
"""Tuples live in registers, where arrays would be reference-counted at every step."""

_KNEE = 0.7
_CURVE_STEPS = 8192
_MOST_HUE_ROUNDS = 8
# A share of the chroma so small that losing it cannot be seen to bend the hue.
_SLIGHT = 0.002

_CONES_FROM_XYZ = np.array(
    [
        [0.8189330101, 0.3618667424, -0.1288597137],
        [0.0329845436, 0.9293118715, 0.0361456387],
        [0.0482003018, 0.2643662691, 0.6338517070],
    ]
)
_OKLAB_FROM_ROOTS = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)


def _tuples(matrix: Pixels) -> Matrix:
    first, second, third = ((float(a), float(b), float(c)) for a, b, c in matrix)
    return first, second, third


_TO_OKLAB, _FROM_OKLAB = _tuples(_OKLAB_FROM_ROOTS), _tuples(np.linalg.inv(_OKLAB_FROM_ROOTS))


class _Gamut(NamedTuple):
    luminance: Triple
    cones_from_rgb: Matrix
    rgb_from_cones: Matrix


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
        xyz_from_rgb = np.linalg.inv(rgb_from_xyz)
        cones_from_rgb = _CONES_FROM_XYZ @ xyz_from_rgb
        cones_from_rgb /= cones_from_rgb.sum(axis=1, keepdims=True)
        luminance = _tuples(xyz_from_rgb)[1]
        self._gamut = _Gamut(luminance, _tuples(cones_from_rgb), _tuples(np.linalg.inv(cones_from_rgb)))
        self._rgb_from_input = _tuples(gain * rgb_from_xyz @ xyz_from_input)
        self._peak = max(gain, 1.0)
        # Indexed by the square root, along which every space's curve is nearly straight.
        roots = np.arange(_CURVE_STEPS + 2) / _CURVE_STEPS
        self._codes = encode(roots**2) * largest_code + 0.5

    def __call__(self, xyz: Floats) -> Pixels:
        """The codes (n, 3), in 16 bits whatever their range."""
        out = np.empty(xyz.shape, np.uint16)
        _render(xyz, self._rgb_from_input, self._peak, self._gamut, self._codes, out)
        return out


@pixel_kernel
def _render(
    xyz: Floats, rgb_from_input: Matrix, peak: float, gamut: _Gamut, codes: Floats, out: Pixels
) -> None:
    for pixel in range(len(xyz)):
        rgb = _times(rgb_from_input, (xyz[pixel, 0], xyz[pixel, 1], xyz[pixel, 2]))
        # Halfway to the largest channel, so that a bright colour is dimmed a little before it is paled.
        level = (_dot(gamut.luminance, rgb) + max(rgb)) / 2
        if level > _KNEE:
            dimming = _shoulder(min(level, peak), peak) / min(level, peak)
            rgb = rgb[0] * dimming, rgb[1] * dimming, rgb[2] * dimming
        if not (min(rgb) >= 0 and max(rgb) <= 1):
            rgb = _into_gamut(rgb, gamut)
        for channel in range(3):
            place = math.sqrt(min(rgb[channel], 1.0)) * _CURVE_STEPS if rgb[channel] > 0 else 0.0
            step = np.uint32(place)
            out[pixel, channel] = codes[step] + (place - step) * (codes[step + np.uint32(1)] - codes[step])


@inlined
def _shoulder(level: float, peak: float) -> float:
    """A hyperbola that leaves the knee with slope 1, and takes `peak` to 1."""
    over = level - _KNEE
    return _KNEE + over / (1 + over * (1 / (1 - _KNEE) - 1 / (peak - _KNEE)))


@pixel_kernel
def _into_gamut(rgb: Triple, gamut: _Gamut) -> Triple:
    """Mixing with grey bends the hue, blue most of all, so the hue is put back and the mix repeated.

    Unlike a search along the line of constant hue, this is continuous at the gamut's blue corner.
    """
    grey = _dot(gamut.luminance, rgb)
    if not 0 < grey < 1:
        level = 1.0 if grey >= 1 else 0.0
        return level, level, level
    _, red_green, yellow_blue = _oklab(rgb, gamut)
    chroma = max(math.sqrt(red_green**2 + yellow_blue**2), 1e-12)
    for _ in range(_MOST_HUE_ROUNDS):
        if _share_that_fits(rgb, grey) > 1 - _SLIGHT:
            break
        lightness, a, b = _oklab(_mixed_with_grey(rgb, grey), gamut)
        share = math.sqrt(a * a + b * b) / chroma
        roots = _times(_FROM_OKLAB, (lightness, red_green * share, yellow_blue * share))
        rgb = _times(gamut.rgb_from_cones, (roots[0] ** 3, roots[1] ** 3, roots[2] ** 3))
        rescale = grey / max(_dot(gamut.luminance, rgb), 1e-12)
        rgb = rgb[0] * rescale, rgb[1] * rescale, rgb[2] * rescale
    return _mixed_with_grey(rgb, grey)


@pixel_kernel
def _share_that_fits(rgb: Triple, grey: float) -> float:
    """The most of `rgb`, mixed with the `grey` of its own luminance, that stays between 0 and 1."""
    return min(grey / (grey - min(min(rgb), 0.0)), (1 - grey) / (max(max(rgb), 1.0) - grey))


@pixel_kernel
def _mixed_with_grey(rgb: Triple, grey: float) -> Triple:
    kept = _share_that_fits(rgb, grey)
    return grey + kept * (rgb[0] - grey), grey + kept * (rgb[1] - grey), grey + kept * (rgb[2] - grey)


@pixel_kernel
def _oklab(rgb: Triple, gamut: _Gamut) -> Triple:
    long, medium, short = _times(gamut.cones_from_rgb, rgb)
    return _times(_TO_OKLAB, (np.cbrt(long), np.cbrt(medium), np.cbrt(short)))


@pixel_kernel
def _dot(first: Triple, second: Triple) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@pixel_kernel
def _times(matrix: Matrix, vector: Triple) -> Triple:
    return _dot(matrix[0], vector), _dot(matrix[1], vector), _dot(matrix[2], vector)
