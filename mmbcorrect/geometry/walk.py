"""Listing every vertex of a body, by walking its edges.

The set {y : Ny = 0, lower ≤ y ≤ upper} is a polytope, and the body is its shadow Py in up to three
dimensions. At a vertex of the polytope every value is at a bound, but for one *basic* value for each row of
N. Moving any other value off its bound, with the basic ones following, runs along an edge, whose shadow is
a *ray*. Eliminating the basic columns from P gives all the rays at once.

Where the vertex is also a corner of the body, its rays span a pointed cone, and the cone's outer rays are
the body's edges. They are found in order, by wrapping a plane around the cone from the edge that the walk
came by. Each ends where some value meets a bound, as in the simplex method, and that is the next vertex.
Vertices are told apart by a hash of which values are low, high and basic.

Every vertex is worked out afresh from N and P, so rounding does not build up. The caller breaks ties by
perturbing P and the bounds. Should rounding still make two vertices disagree about the edge between them,
the walk notices, and the caller tries another perturbation.
"""

from typing import NamedTuple

import numpy as np

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.compiling import kernel
from mmbcorrect.geometry.indices import Indices, as_index
from mmbcorrect.geometry.simplex import BASIC, HIGH, LOW, climb, edge_end, eliminate, solve_basic
from mmbcorrect.geometry.trail import Trail, edge_between, recall, record_pivot, record_point, record_start

LOST = -1
FULL = -2


class Problem(NamedTuple):
    system: Floats
    """(m + 3, n): the rows of N, then those of the perturbed P, padded with zeros."""
    shown: Floats
    """(3, n): P itself."""
    bounds: Floats
    """(2, n): LOW and HIGH."""
    keys: Integers
    """(3, n): a random number for each value being LOW, HIGH or BASIC."""


@kernel
def walk(problem: Problem, dimension: int, trail: Trail) -> int:
    """Fill `trail`, and return the number of vertices, or LOST or FULL. A polygon's come in order."""
    system, shown, bounds, keys = problem
    points, high, bases, basic_values, way_back, hashes, first_edge, neighbours, table = trail
    rows, columns = len(system) - 3, system.shape[1]
    tableau, basis = np.empty((rows + 3, columns)), np.empty(rows, np.int32)
    values, signs, follow = np.empty(columns), np.empty(columns), np.empty(rows)
    outer, flat = np.empty(columns + 1, np.int32), np.empty((2, columns))

    count, edges = 2 if dimension == 1 else 1, 0
    for vertex in range(count):
        if not climb(system, bounds, 1.0 - 2 * vertex, tableau, basis, values, signs, follow):
            return LOST
        record_start(keys, basis, signs, vertex, high, bases, hashes)
    table[hashes[0] & (len(table) - 1)] = 0
    way_back[0] = _first_outer_ray(tableau, signs)

    vertex = as_index(0)
    while vertex < count:
        recall(bounds, high, bases, vertex, basis, values, signs)
        eliminate(system, basis, tableau)
        solve_basic(tableau, basis, values, follow)
        record_point(shown, basis, values, vertex, points, basic_values)
        degree = _outer_rays(tableau, signs, dimension, way_back[vertex], flat, outer)
        if degree < 0:
            return LOST
        if count + degree > len(points) or edges + degree > len(neighbours):
            return FULL
        first_edge[vertex] = edges
        for turn in range(degree):
            entering = as_index(outer[turn])
            place, side = edge_end(tableau, bounds, basis, values, entering, signs[entering], follow)
            leaving = entering if place < 0 else basis[place]
            key = hashes[vertex] ^ keys[LOW if signs[entering] > 0 else HIGH, entering]
            key ^= keys[BASIC, entering] ^ keys[BASIC, leaving] ^ keys[side, leaving]
            slot = key & (len(table) - 1)
            while table[slot] >= 0 and hashes[table[slot]] != key:
                slot = (slot + 1) & (len(table) - 1)
            if table[slot] < 0:
                table[slot], hashes[count], way_back[count] = count, key, leaving
                record_pivot(vertex, entering, place, leaving, side, count, high, bases)
                count += 1
            other = as_index(table[slot])
            if dimension == 3 and other < vertex and edge_between(first_edge, neighbours, other, vertex) < 0:
                return LOST
            neighbours[edges] = other
            edges += 1
        vertex += 1
    first_edge[count] = edges
    return LOST if dimension == 2 and neighbours[edges - 1] != 0 else count


@kernel
def _first_outer_ray(tableau: Floats, signs: Floats) -> int:
    """At the top of the first axis every ray falls, and the one that leans most along the second is outer."""
    best, most = -1, -np.inf
    for column in range(len(signs)):
        if signs[column] != 0:
            lean = signs[column] * tableau[-2, column] / abs(tableau[-3, column])
            if lean > most:
                best, most = column, lean
    return best


@kernel
def _outer_rays(
    tableau: Floats, signs: Floats, dimension: int, start: int, flat: Floats, outer: Indices
) -> int:
    """Fill `outer` with the columns of the edges to follow, and return how many, or -1 if they do not close.

    Seen along one outer ray the others fill less than half a turn, and the most clockwise is the next.
    """
    if dimension == 1:
        return 0
    x, y, z = len(tableau) - 3, len(tableau) - 2, len(tableau) - 1
    axis = start if dimension == 3 else -1
    for turn in range(len(signs)):
        ux, uy, uz, vx, vy, vz = 1.0, 0.0, 0.0, 0.0, 1.0, 0.0
        if axis >= 0:
            sign = signs[axis]
            ax, ay, az = sign * tableau[x, axis], sign * tableau[y, axis], sign * tableau[z, axis]
            ux, uy, uz = (-ay, ax, 0.0) if abs(ax) > abs(az) else (0.0, -az, ay)
            vx, vy, vz = ay * uz - az * uy, az * ux - ax * uz, ax * uy - ay * ux
        for column in range(len(signs)):
            rx, ry, rz = tableau[x, column], tableau[y, column], tableau[z, column]
            flat[0, column] = signs[column] * (ux * rx + uy * ry + uz * rz)
            flat[1, column] = signs[column] * (vx * rx + vy * ry + vz * rz)
        if axis >= 0:
            flat[0, axis] = flat[1, axis] = 0.0
        best = 0
        while best < len(signs) - 1 and flat[0, best] == 0 and flat[1, best] == 0:
            best += 1
        across, up = flat[0, best], flat[1, best]
        for column in range(best + 1, len(signs)):
            if across * flat[1, column] < up * flat[0, column]:
                best, across, up = column, flat[0, column], flat[1, column]
        outer[turn] = axis = best
        if signs[best] == 0:
            break
        if dimension == 2 or best == start:
            return turn + 1
    return -1
