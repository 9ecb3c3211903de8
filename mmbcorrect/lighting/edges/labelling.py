"""From a picture to a label on every border."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mmbcorrect.arrays import Booleans, Floats, Integers, Pixels
from mmbcorrect.lighting.edges.context import cooler_sides
from mmbcorrect.lighting.edges.explanations import Explainer, Explanations
from mmbcorrect.lighting.edges.steps import Steps, cells_of, find_steps

# A blurrier step than this is soft. Materials meet sharply wherever they are in focus.
_SHARP_BLUR = 3.0
_SOFT_ODDS = 4.0
# How much likelier a change of light is along the picture's own than elsewhere.
_CONTEXT_ODDS = 30.0
_THINNEST = 1.0


class EdgeLabel(IntEnum):
    NONE = 0
    MATERIAL = 1
    ILLUMINATION = 2
    BOTH = 3
    UNDECIDABLE = 4


class EdgeMaps(NamedTuple):
    """Each (height, width), and zero away from the borders."""

    labels: Pixels
    confidence: Pixels
    material_score: Pixels


def label_edges(
    balanced: Pixels,
    clipped: Booleans,
    variances: Callable[[Pixels], Floats],
    phi: Floats,
    *,
    one_light: bool = False,
) -> EdgeMaps:
    """`variances` gives n times the variance of a mean over n pixels; `phi` is balanced, as the picture is."""
    steps = find_steps(balanced, variances)
    if not len(steps.places):
        return EdgeMaps(*(np.zeros(clipped.shape, kind) for kind in (np.uint8, np.float32, np.float32)))
    found = Explainer(phi)(steps)
    blind = ndimage.binary_dilation(clipped)[cells_of(steps.ends, clipped.shape)].any(axis=1)
    owners = _owners(steps, clipped.shape)
    if one_light:
        light = both = np.zeros_like(found.same)
    else:
        light, both = _in_context(found, steps, owners >= 0, blind)
    odds = np.column_stack([found.material, light, both, found.same]) + 1e-300
    odds[blind] = 0, 0, 0, 1
    labels = 1 + odds.argmax(axis=1)
    # Smooth shading is everywhere, and is no border.
    labels[(labels == EdgeLabel.UNDECIDABLE) & (steps.blurs > _SHARP_BLUR)] = EdgeLabel.NONE
    confidence = (labels > 0) * odds.max(axis=1) / odds.sum(axis=1)
    score = (labels > 0) * ~blind * (1 - found.intersection)
    drawn = ((labels, np.uint8), (confidence, np.float32), (score, np.float32))
    return EdgeMaps(*(np.append(values, 0).astype(kind)[owners] for values, kind in drawn))


def _in_context(found: Explanations, steps: Steps, walls: Booleans, blind: Booleans) -> tuple[Floats, Floats]:
    """The odds of a change of light alone and of both changes, once the other borders are heard."""
    light = found.light * np.where(steps.blurs > _SHARP_BLUR, _SOFT_ODDS, 1)[:, None]
    one_light, two_lights = found.same + found.material + 1e-300, light + found.both + 1e-300
    cooler = cooler_sides(
        steps, walls, np.where(blind, 1, one_light), np.where(blind[:, None], 1, two_lights)
    )
    along = cooler & ~cooler[:, ::-1]
    # A cut may pass a step or two either way, and both changes at once are rare: they need it most.
    return (
        (light * np.where(along, _CONTEXT_ODDS, 1 / _CONTEXT_ODDS)).sum(axis=1),
        (found.both * np.where(along, _CONTEXT_ODDS**2, 1 / _CONTEXT_ODDS)).sum(axis=1),
    )


def _owners(steps: Steps, shape: tuple[int, ...]) -> Integers:
    """The step whose middle half covers each pixel, or -1. Sharper steps are drawn over softer ones."""
    owners = np.full(shape, -1)
    for blur in np.unique(steps.blurs)[::-1]:
        chosen = np.flatnonzero(steps.blurs == blur)
        seeds = np.full(shape, -1)
        seeds[cells_of(steps.places[chosen], shape)] = chosen
        nearest = seeds[
            tuple(ndimage.distance_transform_edt(seeds < 0, return_distances=False, return_indices=True))
        ]
        rows, columns = np.indices(shape, sparse=True)
        distances = np.hypot(rows - steps.places[nearest, 0], columns - steps.places[nearest, 1])
        # Less the blur that was added to find it.
        reach = np.sqrt(np.maximum(steps.half_widths**2 - (0.67 * steps.blurs) ** 2, 0) + _THINNEST**2)
        owners = np.where(distances <= np.maximum(reach, blur / 2)[nearest], nearest, owners)
    return owners
