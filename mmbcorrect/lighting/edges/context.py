"""Which side of the picture's change of light each place lies on.

One border can mislead: a dark blue surface beside a pale one looks just like a shadow. But a shadow's outline
goes on until it closes or leaves the frame, so that surface would need every one of its other borders to be a
change of light too. The picture is cut into pieces, each takes the warmer light or the cooler, and a minimum
cut finds the choice that explains all the steps best (Kolmogorov and Zabih 2004).
"""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from skimage.measure import label

from mmbcorrect.arrays import Booleans, Floats, Integers
from mmbcorrect.lighting.edges.sides import Steps

_CELL = 12
# The cost, for each pixel of its length, of a change of light where no step shows.
_UNSEEN = 2.0
# Evidence against counts less, or an outline would sooner cross empty ground than follow a material's border.
_AGAINST = 0.45
_STRONGEST_EVIDENCE = 8.0
_COST_UNITS = 256


def cooler_sides(steps: Steps, walls: Booleans, one_light: Floats, two_lights: Floats) -> Booleans:
    """Whether each side (steps, 2) has the cooler light.

    `one_light` and `two_lights` (steps, 2) are the likelihoods that the sides share a light, and that only
    the first or only the second has the cooler one. `walls` marks the pixels that the steps cover.
    """
    rows, columns = np.ogrid[: walls.shape[0], : walls.shape[1]]
    pieces = label(np.where(walls, 0, 1 + rows // _CELL % 2 * 2 + columns // _CELL % 2), connectivity=1)
    count = int(pieces.max()) + 1
    nearest = distance_transform_edt(walls, return_distances=False, return_indices=True)
    sides = pieces[tuple(nearest)][steps.sides]
    evidence = np.log(one_light[:, None] / two_lights).clip(-_STRONGEST_EVIDENCE, _STRONGEST_EVIDENCE)
    evidence[evidence > 0] *= _AGAINST
    evidence /= steps.widths[:, None]
    first, second = _touching(pieces)
    pairs = np.vstack([sides, np.column_stack([first, second])])
    costs = np.vstack([evidence, np.full((len(first), 2), _UNSEEN)])
    return np.asarray(least_costly_choice(count, pairs, costs)[sides])


def least_costly_choice(count: int, pairs: Integers, costs: Floats) -> Booleans:
    """Choose among `count` nodes. A pair pays its first cost if only its first node is chosen, and so on.

    One of a pair's costs may be a gain; the other is then raised, if need be, to at least undo it.
    """
    swapped = costs[:, :1] > costs[:, 1:]
    pairs, costs = np.where(swapped, pairs[:, ::-1], pairs), np.sort(costs, axis=1)
    # A gain for choosing only the first is a gain for the first, and an equal cost for the second.
    gains = np.maximum(-costs[:, 0], 0)
    alone = np.bincount(pairs[:, 1], gains, count) - np.bincount(pairs[:, 0], gains, count)
    nodes, source, sink = np.arange(count), np.full(count, count), np.full(count, count + 1)
    tails = np.concatenate([pairs[:, 0], pairs[:, 1], source, nodes])
    heads = np.concatenate([pairs[:, 1], pairs[:, 0], nodes, sink])
    sizes = np.concatenate([costs[:, 0], costs[:, 1] - gains, -alone, alone])
    capacities = np.rint(_COST_UNITS * np.maximum(sizes, 0) * (tails != heads)).astype(np.int32)
    graph = coo_array(
        (capacities, (tails.astype(np.int32), heads.astype(np.int32))), (count + 2,) * 2
    ).tocsr()
    spare = (graph - maximum_flow(graph, count, count + 1).flow) > 0
    chosen = np.zeros(count + 2, bool)
    chosen[breadth_first_order(spare, count, return_predecessors=False)] = True
    return chosen[:count]


def _touching(pieces: Integers) -> tuple[Integers, Integers]:
    """The two pieces at each place where pixels of different pieces are side by side."""
    first = np.concatenate([pieces[1:].ravel(), pieces[:, 1:].ravel()])
    second = np.concatenate([pieces[:-1].ravel(), pieces[:, :-1].ravel()])
    differ = (first != second) & (first > 0) & (second > 0)
    return first[differ], second[differ]
