"""Per-pixel kernels over a fan: where a response lies in the lattice, and the mix of the nodes around it.

A table has axes (level, spoke, ring, value). Levels are sums of the three channels, rising from zero.
Between levels values are linear in that sum, and above the last they are proportional to it.
"""

import math

import numpy as np

from mmbcorrect.arrays import Booleans, Floats
from mmbcorrect.compiling import inlined, kernel
from mmbcorrect.correction.fan import Fan


@inlined
def locate(fan: Fan, red: float, green: float, blue: float) -> tuple[int, float, float, float]:
    """A response's sector, its way across that sector and out from grey (both 0 to 1), and its sum."""
    x, y = red - green, blue - green
    across = x / max(abs(x) + abs(y), 1e-300)
    turn = 1 - across if y >= 0 else 3 + across
    sector = fan.first_sectors[int(turn * (len(fan.first_sectors) - 1) / 4)]
    while turn > fan.turns[sector + 1]:
        sector += 1
    rows = fan.shares_from_response
    first = max(rows[sector, 0, 0] * red + rows[sector, 0, 1] * green + rows[sector, 0, 2] * blue, 0.0)
    second = max(rows[sector, 1, 0] * red + rows[sector, 1, 1] * green + rows[sector, 1, 2] * blue, 0.0)
    total = red + green + blue
    if first + second > total:
        sector, first, second = _nearest_face(
            fan.tips, fan.face_shares_from_response, sector, red, green, blue
        )
        total = first + second
    return sector, second / max(first + second, 1e-300), (first + second) / max(total, 1e-300), total


@kernel
def _nearest_face(
    tips: Floats, face_shares: Floats, start: int, red: float, green: float, blue: float
) -> tuple[int, float, float]:
    """The nearest point of the cone to a response outside it, as a sector and the shares of its tips."""
    size = max(abs(red), abs(green), abs(blue), 1e-300)
    response = red / size, green / size, blue / size
    # For a positive response, nearness has one peak around the cone, so a climb finds it.
    may_stop = min(response) >= 0
    best_sector, best = start, _onto_face(tips, face_shares, start, response)
    for direction in (1, -1):
        for step in range(1, len(face_shares)):
            sector = (start + direction * step) % len(face_shares)
            found = _onto_face(tips, face_shares, sector, response)
            if found[0] > best[0]:
                best_sector, best = sector, found
            elif may_stop:
                break
    return best_sector, best[1] * size, best[2] * size


@kernel
def _onto_face(
    tips: Floats, face_shares: Floats, sector: int, response: tuple[float, float, float]
) -> tuple[float, float, float]:
    """The squared length of a response's projection on a sector's outer face, and the shares of its tips."""
    first = second = along_first = along_second = first_size = second_size = 0.0
    for channel in range(3):
        first += face_shares[sector, 0, channel] * response[channel]
        second += face_shares[sector, 1, channel] * response[channel]
        along_first += tips[sector, channel] * response[channel]
        along_second += tips[sector + 1, channel] * response[channel]
        first_size += tips[sector, channel] ** 2
        second_size += tips[sector + 1, channel] ** 2
    if first < 0 or second < 0:
        first, second = max(along_first, 0.0) / first_size, max(along_second, 0.0) / second_size
        first, second = (first, 0.0) if first * along_first > second * along_second else (0.0, second)
    return first * along_first + second * along_second, first, second


@inlined
def _level_below(levels: Floats, total: float) -> tuple[int, float, float]:
    """The level under a sum, and the weights of that level and the next."""
    level = len(levels) - 2
    while level > 0 and total < levels[level]:
        level -= 1
    if total > levels[-1]:
        return level, 0.0, total / levels[-1]
    above = (total - levels[level]) / (levels[level + 1] - levels[level])
    return level, 1 - above, above


@kernel
def mark_nodes(fan: Fan, levels: Floats, pixels: Floats, wanted: Booleans) -> None:
    """Set, in `wanted` (level, spoke, ring), the nodes that `pixels` are mixed from."""
    rings = wanted.shape[2] - 1
    for pixel in range(len(pixels)):
        red, green, blue = pixels[pixel, 0], pixels[pixel, 1], pixels[pixel, 2]
        if math.isfinite(abs(red) + abs(green) + abs(blue)):
            sector, _, reach, total = locate(fan, red, green, blue)
            level, ring = _level_below(levels, total)[0], min(int(reach * rings), rings - 1)
            for corner in range(8):
                wanted[level + corner // 4, sector + corner // 2 % 2, ring + corner % 2] = True


@kernel
def interpolate(fan: Fan, levels: Floats, table: Floats, pixels: Floats, out: Floats) -> None:
    """Write each pixel's mix of `table` to `out`. A pixel that is not finite gives NaN."""
    rings = table.shape[2] - 1
    for pixel in range(len(pixels)):
        red, green, blue = pixels[pixel, 0], pixels[pixel, 1], pixels[pixel, 2]
        if not math.isfinite(abs(red) + abs(green) + abs(blue)):
            for value in range(out.shape[1]):
                out[pixel, value] = np.nan
            continue
        sector, across, reach, total = locate(fan, red, green, blue)
        level, below, above = _level_below(levels, total)
        ring = min(int(reach * rings), rings - 1)
        outward = reach * rings - ring
        for value in range(out.shape[1]):
            lower = below * _in_cell(table, level, sector, ring, value, across, outward) if below else 0.0
            out[pixel, value] = lower + above * _in_cell(
                table, level + 1, sector, ring, value, across, outward
            )


@inlined
def _in_cell(
    table: Floats, level: int, sector: int, ring: int, value: int, across: float, outward: float
) -> float:
    inner = (1 - across) * table[level, sector, ring, value] + across * table[level, sector + 1, ring, value]
    outer = (1 - across) * table[level, sector, ring + 1, value] + across * table[
        level, sector + 1, ring + 1, value
    ]
    return float((1 - outward) * inner + outward * outer)
