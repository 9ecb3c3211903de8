"""Bringing a colour into an RGB space: it loses saturation, and keeps its luminance and its Oklab hue.

Oklab is Ottosson's (2020).
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.compiling import pixel_kernel

Triple: TypeAlias = tuple[float, float, float]
Matrix: TypeAlias = tuple[Triple, Triple, Triple]
"""Tuples, which live in registers."""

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


def as_tuples(matrix: Pixels) -> Matrix:
    first, second, third = ((float(a), float(b), float(c)) for a, b, c in matrix)
    return first, second, third


_TO_OKLAB, _FROM_OKLAB = as_tuples(_OKLAB_FROM_ROOTS), as_tuples(np.linalg.inv(_OKLAB_FROM_ROOTS))


class Gamut(NamedTuple):
    luminance: Triple
    cones_from_rgb: Matrix
    rgb_from_cones: Matrix


def gamut_of(rgb_from_xyz: Floats) -> Gamut:
    xyz_from_rgb = np.linalg.inv(rgb_from_xyz)
    cones_from_rgb = _CONES_FROM_XYZ @ xyz_from_rgb
    cones_from_rgb /= cones_from_rgb.sum(axis=1, keepdims=True)
    return Gamut(
        as_tuples(xyz_from_rgb)[1], as_tuples(cones_from_rgb), as_tuples(np.linalg.inv(cones_from_rgb))
    )


@pixel_kernel
def into_gamut(rgb: Triple, gamut: Gamut, ceiling: float) -> Triple:
    """Mixing with grey bends the hue, blue most of all, so the hue is put back and the mix repeated.

    Unlike a search along the line of constant hue, this is continuous at the gamut's blue corner.
    """
    grey = dot(gamut.luminance, rgb)
    if not 0 < grey < ceiling:
        level = ceiling if grey >= ceiling else 0.0
        return level, level, level
    _, red_green, yellow_blue = _oklab(rgb, gamut)
    chroma = max(math.sqrt(red_green**2 + yellow_blue**2), 1e-12)
    for _ in range(_MOST_HUE_ROUNDS):
        if _share_that_fits(rgb, grey, ceiling) > 1 - _SLIGHT:
            break
        lightness, a, b = _oklab(_mixed_with_grey(rgb, grey, ceiling), gamut)
        share = math.sqrt(a * a + b * b) / chroma
        roots = times(_FROM_OKLAB, (lightness, red_green * share, yellow_blue * share))
        rgb = times(gamut.rgb_from_cones, (roots[0] ** 3, roots[1] ** 3, roots[2] ** 3))
        rescale = grey / max(dot(gamut.luminance, rgb), 1e-12)
        rgb = rgb[0] * rescale, rgb[1] * rescale, rgb[2] * rescale
    return _mixed_with_grey(rgb, grey, ceiling)


@pixel_kernel
def _share_that_fits(rgb: Triple, grey: float, ceiling: float) -> float:
    """The most of `rgb`, mixed with the `grey` of its own luminance, that stays between 0 and `ceiling`."""
    return min(grey / (grey - min(min(rgb), 0.0)), (ceiling - grey) / (max(max(rgb), ceiling) - grey))


@pixel_kernel
def _mixed_with_grey(rgb: Triple, grey: float, ceiling: float) -> Triple:
    kept = _share_that_fits(rgb, grey, ceiling)
    return grey + kept * (rgb[0] - grey), grey + kept * (rgb[1] - grey), grey + kept * (rgb[2] - grey)


@pixel_kernel
def _oklab(rgb: Triple, gamut: Gamut) -> Triple:
    long, medium, short = times(gamut.cones_from_rgb, rgb)
    return times(_TO_OKLAB, (np.cbrt(long), np.cbrt(medium), np.cbrt(short)))


@pixel_kernel
def dot(first: Triple, second: Triple) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@pixel_kernel
def times(matrix: Matrix, vector: Triple) -> Triple:
    return dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)
