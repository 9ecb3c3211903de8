"""The exact body of a polytope: setting up the walk, and reading its trail."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.errors import MmbError
from mmbcorrect.geometry.hull import NO_TRIANGLES, Hull, placed_hull
from mmbcorrect.geometry.indices import Indices
from mmbcorrect.geometry.interior import Interior, interior_of, view_of
from mmbcorrect.geometry.memory import check_memory
from mmbcorrect.geometry.polytope import Polytope
from mmbcorrect.geometry.trail import Trail, empty_trail, trace_faces
from mmbcorrect.geometry.walk import FULL, Problem, walk
from mmbcorrect.threads import spans

PERTURBATIONS = ((1e-8, 1e-11), (3e-8, 1e-9), *[(1e-7, 1e-8)] * 3, *[(1e-6, 1e-7)] * 3, *[(1e-5, 1e-6)] * 2)
"""The shares by which the outputs and the bounds are perturbed to break ties, at each try.

The first only decides which vertices are visited: they are placed by the true outputs.
"""

NEGLIGIBLE = 1e-11
"""A column that moves the body by less than this share of its size stays at the centre."""


@dataclass(frozen=True, eq=False)
class _Walked:
    columns: Integers
    trail: Trail
    count: int
    triangles: Indices


def exact_hull(polytope: Polytope, psi: Floats) -> Hull:
    """The image of `polytope` under `psi` (k, bands), which must not span more than three dimensions."""
    interior = interior_of(polytope)
    axes, output_from_axes = view_of(polytope, interior, psi)
    origin = psi @ interior.centre[: polytope.bands]
    if not len(axes):
        return placed_hull(np.empty((1, 0)), NO_TRIANGLES, origin, output_from_axes)
    walked = _walk(interior, axes)
    local = walked.trail.points[: walked.count, : len(axes)]
    return placed_hull(local, walked.triangles, origin, output_from_axes)


def exact_spectra(polytope: Polytope, psi: Floats, chosen: Integers) -> Floats:
    """The reflectances of the `chosen` points of `exact_hull`.

    The walk is repeated, since keeping its trail would treble the memory of every body.
    """
    check_memory(
        8.0 * len(chosen) * polytope.bands,
        f"the reflectances of {len(chosen):,} vertices",
        "use body.extreme_reflectances(directions), or a coarser grid",
    )
    return _spectra(polytope, interior_of(polytope), psi, chosen)


def extreme_spectra(polytope: Polytope, objectives: Floats) -> Floats:
    """For each of `objectives` (d, bands), the reflectance in `polytope` that maximises it."""
    interior, top = interior_of(polytope), np.zeros(1, np.int64)
    spectra = [_spectra(polytope, interior, objective[None], top) for objective in objectives]
    return np.reshape(spectra, objectives.shape)


def _spectra(polytope: Polytope, interior: Interior, psi: Floats, chosen: Integers) -> Floats:
    axes, _ = view_of(polytope, interior, psi)
    spectra = np.tile(interior.centre[: polytope.bands], (len(chosen), 1))
    if len(axes):
        walked = _walk(interior, axes)
        columns, trail = walked.columns, walked.trail
        upper, centre, radii = polytope.upper[columns], interior.centre[columns], interior.radii[columns]
        bands = columns[columns < polytope.bands]
        for part in spans(len(chosen), 4096):
            vertices = chosen[part]
            values = upper * np.unpackbits(
                trail.high[vertices], axis=1, count=len(columns), bitorder="little"
            )
            basis = trail.basis[vertices]
            np.put_along_axis(
                values, basis, centre[basis] + radii[basis] * trail.basic_values[vertices], axis=1
            )
            spectra[part, bands] = values[:, : len(bands)]
    return np.clip(spectra, 0, polytope.upper[: polytope.bands], out=spectra)


def _walk(interior: Interior, axes: Floats) -> _Walked:
    rows, dimension = len(interior.normals), len(axes)
    system = np.vstack([interior.normals, axes, np.zeros((3 - dimension, axes.shape[1]))])
    sizes = np.abs(system).max(axis=0)
    columns = np.flatnonzero(sizes > NEGLIGIBLE)
    system, bounds = (
        system.take(columns, axis=1),
        np.array([interior.lower[columns], interior.upper[columns]]),
    )
    capacity = _expected_vertices(rows, len(columns), dimension)
    for attempt, (tilt, squeeze) in enumerate(PERTURBATIONS):
        noise, keys = _random_numbers(len(columns), attempt)
        perturbed = system.copy()
        perturbed[rows : rows + dimension] += tilt * sizes[columns] * (2 * noise[:dimension] - 1)
        # Bounds only ever tighten, so that every vertex is a true member of the set.
        problem = Problem(perturbed, system[rows:], bounds * (1 - squeeze * noise[3:]), keys)
        while True:
            _check_room(rows, len(columns), capacity)
            trail = empty_trail(rows, len(columns), capacity)
            count = walk(problem, dimension, trail)
            if count != FULL:
                break
            capacity *= 3
        if count > dimension and dimension < 3:
            return _Walked(columns, trail, count, NO_TRIANGLES)
        if count > dimension:
            triangles = np.empty((2 * count - 4, 3), np.int32)
            if trace_faces(trail.first_edge[: count + 1], trail.neighbours, triangles):
                return _Walked(columns, trail, count, triangles)
    raise MmbError("phi and psi are too ill-conditioned for the exact body; use method='linear-program'")


def _expected_vertices(rows: int, columns: int, dimension: int) -> int:
    """A generous guess. Memory that the walk does not reach is never touched."""
    free = columns - rows
    crowding = 2 + min(rows, free, 32)
    return 16 + crowding * {1: 0, 2: 4 * columns, 3: columns * free}[dimension]


def _check_room(rows: int, columns: int, capacity: int) -> None:
    check_memory(
        capacity * (120 + 12 * rows + columns / 8),
        f"the exact body of {columns:,} wavelengths",
        "use method='linear-program', or a coarser grid",
    )


@lru_cache(maxsize=64)
def _random_numbers(columns: int, seed: int) -> tuple[Floats, Integers]:
    random = np.random.default_rng(seed)
    return random.random((5, columns)), random.integers(0, 2**63, (3, columns))
