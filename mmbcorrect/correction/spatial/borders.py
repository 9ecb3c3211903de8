"""Giving each pixel its material.

A superpixel's outline is only roughly a material's. So a pixel takes from every region that touches its own,
by how well their sets intersect; where none does, it keeps the set of its neighbourhood.
"""

import numpy as np

from mmbcorrect.compiling import kernel
from mmbcorrect.correction.spatial.neighbourhoods import Neighbourhoods
from mmbcorrect.correction.spatial.regions import CELL, Graph, Materials
from mmbcorrect.correction.spatial.sets import Sets, Singles
from mmbcorrect.correction.spatial.tuning import Tuning

# A region's say fades from about its own width away, so that no outline of a superpixel shows in a gradient.
_PER_SQUARED_REACH = np.float32(1 / 8**2)


def settle_pixels(counts: Singles, around: Neighbourhoods, materials: Materials, tuning: Tuning) -> Singles:
    """Each pixel's material times its shading, as far as that lies in the pixel's own paramer set."""
    chromaticities = np.float32(tuning.own_say) * around.sets.chromaticities
    _add_materials(
        around.sets,
        counts.sum(axis=0),
        np.float32(tuning.material_brightness_gap) * around.brightness_variances,
        materials.graph,
        materials.sets,
        materials.shading,
        np.float32(1 / tuning.material_gap),
        chromaticities,
    )
    moves = chromaticities * (around.shading / chromaticities.sum(axis=0)) - counts
    gaps = (moves**2 / around.tolerances).sum(axis=0)
    return np.asarray(counts + moves / np.sqrt(np.maximum(gaps / tuning.own_gap, 1)))


@kernel
def _add_materials(
    pixels: Sets,
    shading: Singles,
    shading_limits: Singles,
    graph: Graph,
    materials: Sets,
    material_shading: Singles,
    per_gap: np.float32,
    sums: Singles,
) -> None:
    channels, height, width = sums.shape
    for y in range(height):
        for x in range(width):
            own = graph.labels[y // CELL, x // CELL]
            for link in range(graph.starts[own], graph.starts[own + 1]):
                region = graph.touching[link]
                gap = np.float32(0)
                for channel in range(channels):
                    apart = (
                        pixels.chromaticities[channel, y, x] - materials.chromaticities[channel, 0, region]
                    )
                    gap += (
                        apart
                        * apart
                        / (pixels.variances[channel, y, x] + materials.variances[channel, 0, region])
                    )
                overlap = max(np.float32(1) - gap * per_gap, np.float32(0))
                overlap *= overlap
                step = shading[y, x] - material_shading[region]
                weight = overlap * overlap * shading_limits[y, x] / (shading_limits[y, x] + step * step)
                down, across = np.float32(y) - graph.rows[region], np.float32(x) - graph.columns[region]
                distance = (down * down + across * across) * _PER_SQUARED_REACH
                weight /= np.float32(1) + distance * distance
                for channel in range(channels):
                    sums[channel, y, x] += weight * materials.chromaticities[channel, 0, region]
