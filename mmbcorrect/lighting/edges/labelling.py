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

# Materials meet sharply wherever they are in focus: the half width, in pixels, from which a step is soft, and
# the share of material borders that are.
_SHARPEST_SOFT, _OUT_OF_FOCUS = 1.8, 1 / 60
_WIDEST_BORDER, _LEAST_WIDE_COLOUR_STEP = 4.0, 0.4
# How much the odds of a change of light rise along the outline of the picture's own, and fall elsewhere.
_CONTEXT_ODDS, _BOTH_CONTEXT_ODDS = 15.0, 150.0
# The least half width of a drawn border, and the gap that a soft one leaves around a sharp one.
_THINNEST, _CLEARANCE = 1.0, 1.5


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
    """`variances` gives n times the variance of a mean over n pixels; `phi` is balanced too."""
    steps = find_steps(balanced, variances)
    if not len(steps.places):
        return EdgeMaps(*(np.zeros(clipped.shape, kind) for kind in (np.uint8, np.float32, np.float32)))
    found = Explainer(phi)(steps)
    in_focus = 1 / (1 + (steps.half_widths / _SHARPEST_SOFT) ** 4) + _OUT_OF_FOCUS
    found = found._replace(material=found.material * in_focus, both=found.both * in_focus[:, None] ** 2)
    blind = ndimage.binary_dilation(clipped)[cells_of(steps.ends, clipped.shape)].any(axis=1)
    owners = _owners(steps, clipped.shape)
    if one_light:
        light = both = np.zeros_like(found.same)
    else:
        light, both = _in_context(found, steps, owners >= 0, blind)
    odds = np.column_stack([found.material, light, both, found.same]) + 1e-300
    odds[blind] = 0, 0, 0, 1
    labels = 1 + odds.argmax(axis=1)
    labels[_mere_shading(steps, labels)] = EdgeLabel.NONE
    confidence = (labels > 0) * odds.max(axis=1) / odds.sum(axis=1)
    score = (labels > 0) * ~blind * (1 - found.intersection)
    drawn = ((labels, np.uint8), (confidence, np.float32), (score, np.float32))
    return EdgeMaps(*(np.append(values, 0).astype(kind)[owners] for values, kind in drawn))


def _wide(steps: Steps) -> Booleans:
    return np.asarray(np.maximum(steps.half_widths, steps.blurs) > _WIDEST_BORDER)


def _mere_shading(steps: Steps, labels: Integers) -> Booleans:
    """Wide steps with little or no change of colour. Smooth shading is everywhere, and is no border."""
    faint = (labels == EdgeLabel.UNDECIDABLE) | (np.ptp(steps.ratios, axis=1) < _LEAST_WIDE_COLOUR_STEP)
    return np.asarray(_wide(steps) & faint & (labels != EdgeLabel.ILLUMINATION))


def _in_context(found: Explanations, steps: Steps, walls: Booleans, blind: Booleans) -> tuple[Floats, Floats]:
    """The odds of a change of light alone and of both changes, once the other borders are heard."""
    one_light, two_lights = found.same + found.material + 1e-300, found.light + found.both + 1e-300
    cooler = cooler_sides(
        steps, walls, np.where(blind, 1, one_light), np.where(blind[:, None], 1, two_lights)
    )
    along = cooler & ~cooler[:, ::-1]
    # Smooth shading passes for a faint shadow too easily to be swayed.
    swayed = np.where(_wide(steps), (found.material * _CONTEXT_ODDS + found.same) / one_light, _CONTEXT_ODDS)
    return (
        (found.light * np.where(along, swayed[:, None], 1 / _CONTEXT_ODDS)).sum(axis=1),
        (found.both * np.where(along, _BOTH_CONTEXT_ODDS, 1 / _CONTEXT_ODDS)).sum(axis=1),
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
        reach = np.hypot(steps.half_widths, _THINNEST)
        outside = distances - np.maximum(reach, blur / 3)[nearest]
        if blur < _SHARPEST_SOFT:
            owners[outside <= _CLEARANCE] = -1
        owners = np.where(outside <= 0, nearest, owners)
    return owners
