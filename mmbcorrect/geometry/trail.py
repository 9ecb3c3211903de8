"""What the walk keeps of each vertex, and the surface that its edges make."""

from typing import NamedTuple

import numpy as np

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.compiling import kernel
from mmbcorrect.geometry.indices import Bytes, Indices, as_index
from mmbcorrect.geometry.simplex import BASIC, HIGH, LOW


class Trail(NamedTuple):
    """Room for what the walk finds, a row a vertex."""

    points: Floats
    high: Bytes
    """A bit for each value that is at its upper bound."""
    basis: Indices
    basic_values: Floats
    way_back: Indices
    """The column whose ray leads back to where the vertex was found from."""
    hashes: Integers
    first_edge: Indices
    """Where the vertex's run in `neighbours` starts."""
    neighbours: Indices
    """The far ends of each vertex's edges, in turn around it."""
    table: Indices
    """An open hash table of vertex numbers, -1 where empty. Its length is a power of two."""


def empty_trail(rows: int, columns: int, capacity: int) -> Trail:
    return Trail(
        points=np.empty((capacity, 3)),
        high=np.empty((capacity, (columns + 7) // 8), np.uint8),
        basis=np.empty((capacity, rows), np.int32),
        basic_values=np.empty((capacity, rows)),
        way_back=np.empty(capacity, np.int32),
        hashes=np.empty(capacity, np.int64),
        first_edge=np.empty(capacity + 1, np.int32),
        neighbours=np.empty(6 * capacity + columns, np.int32),
        table=np.full(2 << capacity.bit_length(), -1, np.int32),
    )


@kernel
def recall(
    bounds: Floats,
    high: Bytes,
    bases: Indices,
    vertex: int,
    basis: Indices,
    values: Floats,
    signs: Floats,
) -> None:
    for column in range(len(values)):
        side = (high[vertex, column >> 3] >> (column & 7)) & 1
        values[column] = bounds[side, column]
        signs[column] = 1.0 - 2.0 * side
    for place in range(len(basis)):
        basis[place] = bases[vertex, place]
        signs[basis[place]] = 0.0


@kernel
def record_start(
    keys: Integers,
    basis: Indices,
    signs: Floats,
    vertex: int,
    high: Bytes,
    bases: Indices,
    hashes: Integers,
) -> None:
    hashes[vertex] = 0
    for byte in range(high.shape[1]):
        high[vertex, byte] = 0
    for column in range(len(signs)):
        side = BASIC if signs[column] == 0 else LOW if signs[column] > 0 else HIGH
        hashes[vertex] ^= keys[side, column]
        high[vertex, column >> 3] |= (side & 1) << (column & 7)
    for place in range(len(basis)):
        bases[vertex, place] = basis[place]


@kernel
def record_pivot(
    vertex: int,
    entering: int,
    place: int,
    leaving: int,
    side: int,
    found: int,
    high: Bytes,
    bases: Indices,
) -> None:
    for byte in range(high.shape[1]):
        high[found, byte] = high[vertex, byte]
    high[found, entering >> 3] &= ~(1 << (entering & 7))
    high[found, leaving >> 3] |= side << (leaving & 7)
    for other in range(bases.shape[1]):
        bases[found, other] = entering if other == place else bases[vertex, other]


@kernel
def record_point(
    shown: Floats, basis: Indices, values: Floats, vertex: int, points: Floats, basic_values: Floats
) -> None:
    x = y = z = 0.0
    for column in range(len(values)):
        x += shown[0, column] * values[column]
        y += shown[1, column] * values[column]
        z += shown[2, column] * values[column]
    points[vertex, 0], points[vertex, 1], points[vertex, 2] = x, y, z
    for place in range(len(basis)):
        basic_values[vertex, place] = values[basis[place]]


@kernel
def edge_between(first_edge: Indices, neighbours: Indices, start: int, end: int) -> int:
    """The index in `neighbours` of the edge from `start` to `end`, or -1."""
    for edge in range(first_edge[start], first_edge[start + 1]):
        if neighbours[edge] == end:
            return edge
    return -1


@kernel
def trace_faces(first_edge: Indices, neighbours: Indices, triangles: Indices) -> bool:
    """Fill `triangles` (2v − 4, 3), facing outwards. False unless the edges make one closed surface."""
    vertices, made = len(first_edge) - 1, 0
    traced = np.zeros(first_edge[vertices], np.uint8)
    for corner in range(vertices):
        for first in range(first_edge[corner], first_edge[corner + 1]):
            here, edge = corner, first
            while not traced[edge]:
                traced[edge] = 1
                there = as_index(neighbours[edge])
                if here != corner and there != corner:
                    if made == len(triangles):
                        return False
                    triangles[made, 0], triangles[made, 1], triangles[made, 2] = corner, here, there
                    made += 1
                back = edge_between(first_edge, neighbours, there, here)
                if back < 0:
                    return False
                here, edge = there, back + 1 if back + 1 < first_edge[there + 1] else first_edge[there]
    return made == len(triangles)
