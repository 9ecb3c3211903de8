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
_LEAST_CHI_SQUARED = 30
# A step ends where its gradient has fallen to the first share, or rises again from below the second.
_ENDED, _VALLEY = 0.15, 0.4
_FARTHEST_END = 4.0
_SHORTEST = 5
_POOLING_RADIUS = 10


class Steps(NamedTuple):
    """One row for each pixel along the ridges. Places are (row, column)."""

    places: Floats
    """Where the picture is halfway between the sides."""
    normals: Floats
    half_widths: Floats
    """From there to where it is a quarter of the way."""
    ends: Floats
    """(steps, 2, 2): the places of the first side and the second, which the normal points to."""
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
    # Below its noise, a value's logarithm would be all noise.
    smooth = np.sqrt(smooth**2 + noise / 4 + np.float32(1e-8))
    logs, log_noise = np.log(smooth), noise / smooth**2
    down, across = np.gradient(logs, axis=(0, 1))
    free = np.ones(logs.shape[:2], bool)
    found = []
    for blur, contrast in _SCALES:
        found.append(_steps_at(logs, log_noise, (down, across), free, blur, contrast))
        _cut_out(found[-1].ends, free)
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
    noise = _blurred(log_noise, extra) * (1 + blur * (1 - cover)) / cover**2
    rows, columns, normals = _ridges(down, across, noise, free, blur, contrast)
    ratios, reaches = np.zeros((len(rows), logs.shape[2])), np.zeros((len(rows), 4))
    starts = np.column_stack([rows, columns]).astype(np.float64)
    _walk_across(down, across, starts, normals, blur, ratios, reaches)
    kept = _in_long_runs(rows, columns, reaches[:, 0] < 0, free.shape, _SHORTEST + 2 * (blur - 1))
    rows, columns, starts, normals, ratios, reaches = (
        each[kept] for each in (rows, columns, starts, normals, ratios, reaches)
    )
    index = np.full(free.shape, -1)
    index[rows, columns] = np.arange(len(rows))
    variances = noise[rows, columns] * np.cosh(np.minimum(np.abs(ratios) / 2, 3)) / (2 * np.pi * blur**2)
    pooled, counts = np.zeros_like(ratios), np.zeros((len(rows), 1))
    _pool_along(index, starts, normals, ratios, variances, pooled, counts)
    return Steps(
        starts + reaches[:, 2:3] * normals,
        normals,
        reaches[:, 3],
        starts[:, None] + reaches[:, :2, None] * normals[:, None],
        np.full(len(rows), blur),
        _blurred(logs, max(extra / 2, 1.5))[rows, columns].astype(np.float64),
        pooled / counts,
        variances / np.maximum(counts / (3.5 * blur), 1),
    )


def _ridges(
    down: Pixels, across: Pixels, noise: Pixels, free: Booleans, blur: float, contrast: float
) -> tuple[Integers, Integers, Floats]:
    """The pixels where the gradient peaks, above noise and the least contrast, and their normals."""
    sizes = np.einsum("yxc,yxc->yx", down, down) + np.einsum("yxc,yxc->yx", across, across)
    channels = down.shape[2]
    brightness = (np.einsum("yxc->yx", down) ** 2 + np.einsum("yxc->yx", across) ** 2) / channels**2
    colour = sizes - channels * brightness
    heights = 2 * np.pi * blur**2 * (brightness / _LEAST_BRIGHTNESS_STEP**2 + colour / _LEAST_COLOUR_STEP**2)
    surprise = 8 * np.pi * blur**4 * np.einsum("yxc->yx", (down**2 + across**2) / noise)
    rows, columns = np.nonzero(free & (heights > contrast**2) & (surprise > _LEAST_CHI_SQUARED))
    # The direction of fastest change in all channels together (Di Zenzo 1986).
    y, x = down[rows, columns].astype(np.float64), across[rows, columns].astype(np.float64)
    angles = np.arctan2(2 * (y * x).sum(axis=1), (x * x - y * y).sum(axis=1)) / 2
    normals, places = np.column_stack([np.sin(angles), np.cos(angles)]), np.column_stack([rows, columns])
    behind, ahead = (sizes[cells_of(places + side * normals, sizes.shape)] for side in (-1, 1))
    peak = (sizes[rows, columns] > behind) & (sizes[rows, columns] >= ahead)
    return rows[peak], columns[peak], normals[peak]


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
def _slope(down: Pixels, across: Pixels, start: Floats, normal: Floats, distance: float, out: Floats) -> bool:
    """Write the gradient along `normal`, that far from `start`. False outside the picture."""
    y, x = start[0] + distance * normal[0], start[1] + distance * normal[1]
    if not (0 <= y < down.shape[0] - 1 and 0 <= x < down.shape[1] - 1):
        return False
    out.fill(0)
    for row in range(int(y), int(y) + 2):
        for column in range(int(x), int(x) + 2):
            weight = (1 - abs(y - row)) * (1 - abs(x - column))
            for channel in range(len(out)):
                out[channel] += weight * (
                    normal[0] * down[row, column, channel] + normal[1] * across[row, column, channel]
                )
    return True


@kernel
def _walk_across(
    down: Pixels,
    across: Pixels,
    starts: Floats,
    normals: Floats,
    blur: float,
    ratios: Floats,
    reaches: Floats,
) -> None:
    """Fill in `ratios`, and `reaches`: the two ends, the middle and the half width. No end leaves them zero."""
    stride, channels = max(blur / 3, 1.0), down.shape[2]
    most = int(_FARTHEST_END * blur / stride) + 1
    peak, slope, profile = np.empty(channels), np.empty(channels), np.empty(2 * most + 3)
    for step in range(len(starts)):
        if not _slope(down, across, starts[step], normals[step], 0.0, peak):
            continue
        size, centre, first, last = 0.0, most + 1, 0, 0
        for channel in range(channels):
            size += peak[channel] ** 2
            ratios[step, channel] = stride * peak[channel]
        profile[centre] = 1
        for side in (-1, 1):
            end, before = 0, 1.0
            for taken in range(1, most + 2):
                if not _slope(down, across, starts[step], normals[step], side * taken * stride, slope):
                    end = taken - 1 if before < _VALLEY else 0
                    break
                share = 0.0
                for channel in range(channels):
                    share += slope[channel] * peak[channel] / size
                if before < _VALLEY and (share > before + 0.05 or share < -_ENDED):
                    end = taken - 1
                    break
                profile[centre + side * taken] = max(share, 0.0)
                for channel in range(channels):
                    ratios[step, channel] += stride * slope[channel]
                # One stride more, to take in the fringes of demosaicing, which cancel only as a whole.
                if before < _ENDED:
                    end = taken
                    break
                before = share
            first, last = (end, last) if side < 0 else (first, end)
        if first and last:
            rise = 0.0
            for channel in range(channels):
                rise += ratios[step, channel] / channels
            climb = profile[centre - first : centre + last + 1]
            reaches[step, 0], reaches[step, 1] = -first * stride, last * stride
            reaches[step, 2] = (_where_reached(climb, rise, 0.5) - first - 0.5) * stride
            reaches[step, 3] = (
                (_where_reached(climb, rise, 0.75) - _where_reached(climb, rise, 0.25)) * stride / 2
            )


@kernel
def _where_reached(slopes: Floats, rise: float, share: float) -> float:
    """How many strides it takes to go `share` of the way in linear values, if the logarithm goes by `rise`."""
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
