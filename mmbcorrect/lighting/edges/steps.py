"""Finding the steps in a picture, sharp or soft, and the ratio of their two sides.

All of it works on the logarithm of the picture, where light and material add. A step is a ridge of the
gradient that dies away on both sides; its ratio is the gradient's integral across it. Sharp steps are found
first and cut out of the gradient, so that a penumbra is measured as if the borders that cross it were not
there.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from mmbcorrect.arrays import Booleans, Floats, Integers, Pixels
from mmbcorrect.compiling import kernel

_FIRST_BLUR = 1.0
# Each scale's blur in pixels, and how much more contrast than the least it asks for.
_SCALES = ((1.25, 1.0), (3.0, 1.0), (7.0, 2.0), (15.0, 3.0))
_LEAST_BRIGHTNESS_STEP, _LEAST_COLOUR_STEP = 0.15, 0.04
_LEAST_CHI_SQUARED = 24
# Up to this blur, a step's squared gradient must be so many times what is usual within so many blurs of it.
_COARSEST_TEXTURE, _ABOVE_TEXTURE, _TEXTURE_WINDOW = 5, 5, 32
# The share of a blur's reach that must be left after the sharper steps are cut out.
_LEAST_COVER = 0.35
# A step ends where its gradient has fallen to the first share, or rises again from below the second.
_ENDED, _VALLEY = 0.15, 0.4
# In blurs. Above the finest blur, a step that has not quite ended by then is kept all the same.
_FARTHEST_END, _FINEST_BLUR = 3.5, _SCALES[0][0]
# A ridge must run for these pixels, and these more for each of blur.
_SHORTEST, _SHORTEST_PER_BLUR = 3, 3
_POOLING_RADIUS = 16
_NORMAL_QUARTILE = 0.674


class Steps(NamedTuple):
    """One row for each pixel along the ridges. Places are (row, column)."""

    places: Floats
    """Where the picture is halfway between the sides."""
    normals: Floats
    half_widths: Floats
    """From there to where it is a quarter of the way, without the blur that was added to find it."""
    ends: Floats
    """(steps, 2, 2): the places of the first side and the second, which the normal points to."""
    whole: Booleans
    """False where the gradient had not quite ended, so that a wider search may see more."""
    blurs: Floats
    middles: Floats
    """The mean of the two sides' logarithms."""
    ratios: Floats
    """The logarithm of the second side, less that of the first."""
    variances: Floats
    """Of the ratios, from noise."""


def find_steps(balanced: Pixels, variances: Callable[[Pixels], Floats]) -> Steps:
    """`variances` gives n times the variance of a mean over n pixels with those values."""
    smooth = np.maximum(_blurred(balanced, _FIRST_BLUR), 0)
    noise = variances(smooth).astype(np.float32)
    # Adding the variance undoes the bias that noise gives a logarithm, and keeps black finite.
    smooth = np.sqrt(smooth**2 + noise / (4 * math.pi * _FIRST_BLUR**2) + np.float32(1e-8))
    logs, log_noise = np.log(smooth), noise / smooth**2
    down, across = np.gradient(logs, axis=(0, 1))
    free = np.ones(logs.shape[:2], bool)
    found = []
    for blur, contrast in _SCALES:
        found.append(_steps_at(logs, log_noise, (down, across), free, blur, contrast))
        _cut_out(found[-1].ends[found[-1].whole], free)
    return Steps(*(np.concatenate(parts) for parts in zip(*found, strict=True)))


def cells_of(places: Floats, shape: tuple[int, ...]) -> tuple[Integers, Integers]:
    """The nearest pixel to each place, as an index."""
    rows, columns = (np.rint(places[..., axis]).clip(0, shape[axis] - 1).astype(np.int64) for axis in (0, 1))
    return rows, columns


def _blurred(image: Pixels, blur: float) -> Pixels:
    return np.asarray(cv2.GaussianBlur(image.astype(np.float32, copy=False), (0, 0), blur))


def _steps_at(
    logs: Pixels,
    log_noise: Pixels,
    gradient: tuple[Pixels, Pixels],
    free: Booleans,
    blur: float,
    contrast: float,
) -> Steps:
    extra = math.sqrt(blur**2 - _FIRST_BLUR**2)
    cover = np.maximum(_blurred(free, extra), 0.05)[..., None]
    down, across = (_blurred(part * free[..., None], extra) / cover for part in gradient)
    # The ends of a cut bring in noise that would otherwise cancel.
    noise = _blurred(log_noise, extra) * (1 + 2 * blur * (1 - cover)) / cover**2
    rows, columns, normals, doubts = _ridges(
        down, across, noise, cover[..., 0] > _LEAST_COVER, blur, contrast
    )
    ratios, reaches = np.zeros((len(rows), logs.shape[2])), np.zeros((len(rows), 5))
    starts = np.column_stack([rows, columns]).astype(np.float64)
    _walk_across(down, across, starts, normals, doubts, blur, ratios, reaches)
    kept = _in_long_runs(rows, columns, reaches[:, 0] < 0, free.shape, _SHORTEST + _SHORTEST_PER_BLUR * blur)
    rows, columns = rows[kept], columns[kept]
    starts, normals, ratios, reaches = starts[kept], normals[kept], ratios[kept], reaches[kept]
    index = np.full(free.shape, -1)
    index[rows, columns] = np.arange(len(rows))
    variances = noise[rows, columns] * np.cosh(np.minimum(np.abs(ratios) / 2, 3)) / (2 * np.pi * blur**2)
    pooled, counts = np.zeros_like(ratios), np.zeros((len(rows), 1))
    _pool_along(index, starts, normals, ratios, variances, pooled, counts)
    return Steps(
        starts + reaches[:, 2:3] * normals,
        normals,
        np.sqrt(np.maximum(reaches[:, 3] ** 2 - (_NORMAL_QUARTILE * blur) ** 2, 0)),
        starts[:, None] + reaches[:, :2, None] * normals[:, None],
        reaches[:, 4] > 0,
        np.full(len(rows), blur),
        _blurred(logs, max(extra / 2, 1.5))[rows, columns].astype(np.float64),
        pooled / counts,
        variances / np.maximum(counts / (3.5 * blur), 1),
    )


def _ridges(
    down: Pixels, across: Pixels, noise: Pixels, free: Booleans, blur: float, contrast: float
) -> tuple[Integers, Integers, Floats, Floats]:
    """The pixels where the gradient peaks above the least contrast, their normals, and its relative noise."""
    sizes = np.einsum("yxc,yxc->yx", down, down) + np.einsum("yxc,yxc->yx", across, across)
    channels = down.shape[2]
    brightness = (np.einsum("yxc->yx", down) ** 2 + np.einsum("yxc->yx", across) ** 2) / channels**2
    colour = sizes - channels * brightness
    heights = 2 * np.pi * blur**2 * (brightness / _LEAST_BRIGHTNESS_STEP**2 + colour / _LEAST_COLOUR_STEP**2)
    surprise = 8 * np.pi * blur**4 * np.einsum("yxc->yx", (down**2 + across**2) / noise)
    if blur < _COARSEST_TEXTURE:
        # A geometric mean follows what is everywhere, and hardly notices a few strong borders.
        side = int(_TEXTURE_WINDOW * blur)
        free = free & (sizes > _ABOVE_TEXTURE * np.exp(cv2.blur(np.log(sizes + 1e-7), (side, side))))
    rows, columns = np.nonzero(free & (heights > contrast**2) & (surprise > _LEAST_CHI_SQUARED))
    # The direction of fastest change in all channels together (Di Zenzo 1986).
    y, x = down[rows, columns].astype(np.float64), across[rows, columns].astype(np.float64)
    angles = np.arctan2(2 * (y * x).sum(axis=1), (x * x - y * y).sum(axis=1)) / 2
    normals, places = np.column_stack([np.sin(angles), np.cos(angles)]), np.column_stack([rows, columns])
    behind, ahead = (sizes[cells_of(places + side * normals, sizes.shape)] for side in (-1, 1))
    peak = (sizes[rows, columns] > behind) & (sizes[rows, columns] >= ahead)
    return rows[peak], columns[peak], normals[peak], surprise[rows, columns][peak].astype(np.float64) ** -0.5


def _in_long_runs(
    rows: Integers, columns: Integers, chosen: Booleans, shape: tuple[int, ...], least: float
) -> Booleans:
    drawn = np.zeros(shape, np.uint8)
    drawn[rows[chosen], columns[chosen]] = 1
    # Widened, to bridge the gaps that noise leaves.
    runs = cv2.connectedComponents(cv2.dilate(drawn, np.ones((3, 3), np.uint8)))[1][rows, columns]
    return np.asarray(chosen & (np.bincount(runs, chosen)[runs] >= least))


def _cut_out(ends: Floats, free: Booleans) -> None:
    covered = np.zeros(free.shape, np.uint8)
    longest = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).max(initial=0)
    for share in np.linspace(0, 1, int(longest / 2) + 2):
        covered[cells_of(ends[:, 0] + share * (ends[:, 1] - ends[:, 0]), free.shape)] = 1
    free &= cv2.dilate(covered, np.ones((3, 3), np.uint8)) == 0


@kernel
def _slope(down: Pixels, across: Pixels, start: Floats, normal: Floats, distance: float, out: Floats) -> None:
    """Write the gradient along `normal`, that far from `start`. Outside the picture there is none."""
    y, x = start[0] + distance * normal[0], start[1] + distance * normal[1]
    out.fill(0)
    if not (0 <= y < down.shape[0] - 1 and 0 <= x < down.shape[1] - 1):
        return
    for row in range(int(y), int(y) + 2):
        for column in range(int(x), int(x) + 2):
            weight = (1 - abs(y - row)) * (1 - abs(x - column))
            for channel in range(len(out)):
                out[channel] += weight * (
                    normal[0] * down[row, column, channel] + normal[1] * across[row, column, channel]
                )


@kernel
def _walk_across(
    down: Pixels,
    across: Pixels,
    starts: Floats,
    normals: Floats,
    doubts: Floats,
    blur: float,
    ratios: Floats,
    reaches: Floats,
) -> None:
    """Fill in `ratios`, and `reaches`: the two ends, the middle, the half width, and whether it is whole.

    Both stay zero for a step with no end.
    """
    stride, channels = max(blur / 3, 1.0), down.shape[2]
    centre = int((_FARTHEST_END + 1) * blur / stride) + 1
    slopes, shares = np.empty((2 * centre + 1, channels)), np.empty(2 * centre + 1)
    for step in range(len(starts)):
        for place in range(len(shares)):
            _slope(down, across, starts[step], normals[step], (place - centre) * stride, slopes[place])
        for place in range(len(shares)):
            along = size = 0.0
            for channel in range(channels):
                along += slopes[place, channel] * slopes[centre, channel]
                size += slopes[centre, channel] ** 2
            shares[place] = along / size
        lull = int(blur / stride) + 1
        back, ends_behind = _end(shares, centre, -1, lull, doubts[step])
        forth, ends_ahead = _end(shares, centre, 1, lull, doubts[step])
        first, last, whole = centre - back, centre + forth, ends_behind and ends_ahead
        if first < centre < last and (whole or blur > _FINEST_BLUR):
            reaches[step, 4] = whole
            rise = 0.0
            for place in range(first, last + 1):
                shares[place] = max(shares[place], 0.0)
                for channel in range(channels):
                    ratios[step, channel] += stride * slopes[place, channel]
                    rise += stride * slopes[place, channel] / channels
            climb = shares[first : last + 1]
            reaches[step, 0], reaches[step, 1] = (first - centre) * stride, (last - centre) * stride
            reaches[step, 2] = (_where_reached(climb, rise, 0.5) + first - centre - 0.5) * stride
            reaches[step, 3] = (
                (_where_reached(climb, rise, 0.75) - _where_reached(climb, rise, 0.25)) * stride / 2
            )


@kernel
def _end(shares: Floats, centre: int, side: int, lull: int, doubt: float) -> tuple[int, bool]:
    """How many strides from the peak the gradient ends, given its `shares` of the peak; 0 if it does not."""
    lowest, valley, calm = 1.0, 0, 0
    for taken in range(1, centre + 1):
        share = shares[centre + side * taken]
        if share < -_ENDED - 3 * doubt or (share > lowest + _ENDED + 4 * doubt and lowest < _VALLEY):
            # Another step begins.
            return (valley if share > 0 else taken - 1), True
        if share < lowest:
            lowest, valley = share, taken
        calm = calm + 1 if share < _ENDED + doubt / 2 else 0
        if calm == lull:
            # A stride into the lull, to take in the fringes of demosaicing, which cancel only as a whole.
            return taken - lull + 2, True
    return (valley if lowest < _VALLEY + _ENDED - 3 * doubt else 0), False


@kernel
def _where_reached(slopes: Floats, rise: float, share: float) -> float:
    """The strides that go `share` of the way in linear values, if the logarithm goes by `rise`."""
    if abs(rise) > 1e-3:
        share = math.log1p(share * math.expm1(rise)) / rise
    left = 0.0
    for slope in slopes:
        left += share * slope
    for stride in range(len(slopes)):
        if slopes[stride] >= left:
            return float(stride + left / max(slopes[stride], 1e-9))
        left -= slopes[stride]
    return float(len(slopes))


@kernel
def _pool_along(
    index: Integers,
    places: Floats,
    normals: Floats,
    ratios: Floats,
    variances: Floats,
    sums: Floats,
    counts: Floats,
) -> None:
    """Sum the ratios of the nearby steps that run the same way and agree, to within their noise and a bit."""
    for step in range(len(places)):
        y, x = int(places[step, 0]), int(places[step, 1])
        for row in range(max(y - _POOLING_RADIUS, 0), min(y + _POOLING_RADIUS + 1, index.shape[0])):
            for column in range(max(x - _POOLING_RADIUS, 0), min(x + _POOLING_RADIUS + 1, index.shape[1])):
                other = index[row, column]
                if other < 0:
                    continue
                cosine = normals[step, 0] * normals[other, 0] + normals[step, 1] * normals[other, 1]
                sign, gap = math.copysign(1.0, cosine), 0.0
                for channel in range(ratios.shape[1]):
                    slack = 0.03 + 0.04 * abs(ratios[step, channel])
                    variance = variances[step, channel] + variances[other, channel] + slack**2
                    gap += (sign * ratios[other, channel] - ratios[step, channel]) ** 2 / variance
                if abs(cosine) > 0.7 and gap < 12:
                    counts[step, 0] += 1
                    for channel in range(ratios.shape[1]):
                        sums[step, channel] += sign * ratios[other, channel]
