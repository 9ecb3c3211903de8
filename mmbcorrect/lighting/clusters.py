"""Grouping a view's colours by chroma, into the cells of a lattice.

There are several tallies, since a pixel that is bright, or shaded like a grey surface, says more than most.
The differences between neighbours are colours too: of the surface across a shadow's edge, and of the light
itself across a highlight. Every weight is the same whatever the exposure and the colour of the light, so the
tallies are made once and serve every candidate. The lattice wraps round at its edges.
"""

import numpy as np

from mmbcorrect.arrays import Pixels
from mmbcorrect.compiling import kernel
from mmbcorrect.lighting.common_space import CELL, CHROMA_FROM_LOGS
from mmbcorrect.lighting.views import View

ROWS, COLUMNS = 32, 64
"""Cells along greenness and along warmth."""

TALLIES = ("all", "bright", "brightest", "shaded", "smooth", "contrast", "strong contrast", "highlight")

# Rows: warmth and greenness, in cells, and the log of brightness.
_PLACE_FROM_LOGS = np.vstack([CHROMA_FROM_LOGS / CELL[:, None], np.full(3, 1 / 3)]).astype(np.float32)
_SLOPE_SCALES = np.array([*CELL, 1], np.float32)[:, None] / 4
_TINY = np.float32(1e-5)


def tallies_of(view: View) -> Pixels:
    """float32 (tallies, ROWS, COLUMNS). Each sums to 1, or is empty."""
    usable = view.usable.astype(np.float32)
    pixels = view.planes * (usable.sum() / (view.planes[1].sum() + _TINY))
    contrasts, peaks = _against_neighbours(pixels, usable)
    places, contrast_places, peak_places = (_places(each) for each in (pixels, contrasts, peaks))
    slopes = _against_neighbours(places.reshape(pixels.shape), usable)[0].reshape(3, -1) * _SLOPE_SCALES
    usable = usable.ravel()

    level = np.exp(places[2]) * usable
    contrast = np.exp(contrast_places[2]) * usable
    highlight = np.exp(peak_places[2]) * (peaks.min(axis=0).ravel() > 0)
    lit, bright, shading = level / (level + 0.1), level * level, slopes[2]
    shaded = np.square(np.square(shading / (shading + 8 * (slopes[0] + slopes[1]) + 0.02)))
    smooth = 1 / (1 + 400 * shading * shading)

    tallies = np.zeros((len(TALLIES), ROWS, COLUMNS), np.float32)
    _spread(
        places, np.array([lit, bright, bright * bright * bright, lit * shaded, level * smooth]), tallies[:5]
    )
    _spread(contrast_places, np.array([contrast / (contrast + 0.2), contrast * contrast]), tallies[5:7])
    _spread(peak_places, highlight[None], tallies[7:])
    tallies *= 1 / (tallies.sum(axis=(1, 2), keepdims=True) + 1e-30)
    return tallies


def _places(planes: Pixels) -> Pixels:
    return np.asarray(_PLACE_FROM_LOGS @ np.log(np.abs(planes.reshape(3, -1)) + _TINY))


@kernel
def _against_neighbours(planes: Pixels, usable: Pixels) -> tuple[Pixels, Pixels]:
    """Each pixel less each of its four usable neighbours: the sum of the sizes, and the signed sum."""
    sizes, signed = np.zeros(planes.shape, np.float32), np.zeros(planes.shape, np.float32)
    height, width = usable.shape
    count = height * width
    pairs, flat = np.zeros(count, np.float32), usable.ravel()
    for apart in (1, width):
        later = flat[apart:]
        for i in range(count - apart):
            pairs[i] = flat[i] * later[i]
        if apart < width:
            for row in range(height):
                pairs[row * width + width - 1] = 0
        for plane in range(len(planes)):
            values, size, total = planes[plane].ravel(), sizes[plane].ravel(), signed[plane].ravel()
            _add_differences(values, values[apart:], pairs[: count - apart], size, total)
            _add_differences(values[apart:], values, pairs[: count - apart], size[apart:], total[apart:])
    return sizes, signed


@kernel
def _add_differences(values: Pixels, others: Pixels, pairs: Pixels, sizes: Pixels, signed: Pixels) -> None:
    for i in range(len(pairs)):
        difference = (values[i] - others[i]) * pairs[i]
        sizes[i] += abs(difference)
        signed[i] += difference


@kernel
def _spread(places: Pixels, weights: Pixels, tallies: Pixels) -> None:
    """Share each weight between the four cells around its place, so that nothing jumps at a cell's edge."""
    for i in range(places.shape[1]):
        if weights[0, i] == 0:
            continue
        x, y = np.floor(places[0, i]), np.floor(places[1, i])
        to_right, to_top = places[0, i] - x, places[1, i] - y
        left, right = int(x) & (COLUMNS - 1), (int(x) + 1) & (COLUMNS - 1)
        bottom, top = int(y) & (ROWS - 1), (int(y) + 1) & (ROWS - 1)
        for tally in range(len(weights)):
            upper = weights[tally, i] * to_top
            lower = weights[tally, i] - upper
            tallies[tally, bottom, left] += lower - lower * to_right
            tallies[tally, bottom, right] += lower * to_right
            tallies[tally, top, left] += upper - upper * to_right
            tallies[tally, top, right] += upper * to_right
