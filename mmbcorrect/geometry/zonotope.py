"""A colour solid in any dimension, as the sum of one segment a wavelength."""

import itertools
import math

import numpy as np

from mmbcorrect.arrays import Booleans, Floats
from mmbcorrect.compiling import kernel
from mmbcorrect.errors import MmbError
from mmbcorrect.geometry.memory import check_memory
from mmbcorrect.geometry.polytope import independent_rows, row_sizes
from mmbcorrect.threads import spans

MOST_CELLS = 4 * 10**9
"""About a minute's work."""


def solid_volume(columns: Floats) -> float:
    """The volume of the solid of `columns` (k, n): the sum of |det| over every k of them."""
    sizes = row_sizes(columns)
    if len(independent_rows(columns / sizes[:, None])) < len(columns):
        return 0.0
    return _cells(columns / sizes[:, None], len(columns)) * float(sizes.prod())


def solid_area(columns: Floats) -> float:
    """The measure of its boundary, where every k − 1 columns make two opposite cells."""
    return 2 * _cells(columns, len(columns) - 1)


def _cells(columns: Floats, size: int) -> float:
    columns = columns[:, columns.any(axis=0)]
    if math.comb(columns.shape[1], size) > MOST_CELLS:
        raise MmbError(
            f"a colour solid of {len(columns)} channels at {columns.shape[1]} wavelengths has too many cells "
            "to add up; use a coarser grid, or its support function"
        )
    stack = np.empty((size, columns.shape[1], len(columns)))
    stack[0] = columns.T
    return _sum_of_cells(stack)


@kernel
def _sum_of_cells(stack: Floats) -> float:
    """The summed volumes of the parallelotopes of every `len(stack)` vectors in `stack[0]`.

    A volume is a product of heights. Each level of the stack holds the later vectors, at right angles to
    those chosen so far, so cells that start alike share the work.
    """
    size, count, width = stack.shape
    chosen, bases = np.zeros(size, np.int64), np.ones(size)
    total, level = 0.0, 0
    while level >= 0:
        vector = chosen[level]
        if vector > count - size + level:
            level -= 1
            continue
        chosen[level] += 1
        square = 0.0
        for axis in range(width):
            square += stack[level, vector, axis] * stack[level, vector, axis]
        if level == size - 1:
            total += bases[level] * np.sqrt(square)
        elif square > 0:
            for later in range(vector + 1, count):
                along = 0.0
                for axis in range(width):
                    along += stack[level, later, axis] * stack[level, vector, axis]
                along /= square
                for axis in range(width):
                    stack[level + 1, later, axis] = (
                        stack[level, later, axis] - along * stack[level, vector, axis]
                    )
            bases[level + 1], chosen[level + 1] = bases[level] * np.sqrt(square), vector + 1
            level += 1
    return total


def optimal_patterns(columns: Floats) -> Booleans:
    """Which columns are on (v, n) at each vertex of the solid.

    With ties broken, every k − 1 columns span a facet, and the normals of the facets at a vertex add up to
    a direction in which it lies furthest. That direction is then put to the true columns, so that corners
    which only the tie-breaking made drop out.
    """
    spectra = np.linalg.qr(independent_rows(columns / row_sizes(columns)[:, None]).T)[0]
    seen = np.linalg.norm(spectra, axis=1) > 1e-11
    if not seen.any():
        return np.zeros((1, len(seen)), bool)
    units = spectra[seen] / np.linalg.norm(spectra[seen], axis=1, keepdims=True)
    count, size = units.shape
    check_memory(
        min(math.comb(count, size - 1) * (2**size * 40 + 32 * len(seen)), 10**200),
        f"the vertices of a colour solid of {size} channels at {count} wavelengths",
        "use a coarser grid, or its extreme_reflectances",
    )
    directions = _vertex_directions(units)
    packed = []
    for part in spans(len(directions), 16384):
        along = directions[part] @ units.T
        packed.append(np.packbits(along[np.abs(along).min(axis=1) > 1e-12] > 0, axis=1))
    distinct = np.unique(np.vstack(packed).view(f"V{packed[0].shape[1]}")).view(np.uint8)
    patterns = np.zeros((len(distinct) // packed[0].shape[1], len(seen)), bool)
    patterns[:, seen] = np.unpackbits(distinct.reshape(len(patterns), -1), axis=1, count=count)
    return patterns


def _vertex_directions(units: Floats) -> Floats:
    count, size = units.shape
    if size == 1:
        return np.array([[1.0], [-1.0]])
    random = np.random.default_rng(0)
    units = units + 1e-9 * random.standard_normal(units.shape)
    keys = np.asarray(random.integers(2**63, size=count))
    facets = np.fromiter(itertools.combinations(range(count), size - 1), (np.int64, size - 1))
    corners = np.array(list(itertools.product((0, 1), repeat=size - 1)))
    normals, names = np.empty((len(facets), size)), np.empty((len(facets), len(corners)), np.int64)
    for part in spans(len(facets), 16384):
        normals[part] = np.linalg.qr(units[facets[part]].transpose(0, 2, 1), mode="complete")[0][:, :, -1]
        on = normals[part] @ units.T > 0
        np.put_along_axis(on, facets[part], False, axis=1)
        # A vertex is named by the sum, wrapping round, of a random key for each column that is on.
        names[part] = (on @ keys)[:, None] + keys[facets[part]] @ corners.T
    vertex = np.unique(np.concatenate([names, keys.sum() - names]), return_inverse=True)[1].ravel()
    normals = np.vstack([normals, -normals])
    sums = np.column_stack([np.bincount(vertex, np.repeat(axis, len(corners))) for axis in normals.T])
    return np.asarray(sums / np.linalg.norm(sums, axis=1, keepdims=True))
