"""Sets of unit vectors."""

import itertools

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.qhull import convex_hull


def random_directions(count: int, size: int, random: np.random.Generator) -> Floats:
    """`count` directions, uniform on the sphere. The axes come first, so that their planes close a body."""
    directions = random.standard_normal((max(count, 2 * size), size))
    directions[: 2 * size] = np.vstack([np.eye(size), -np.eye(size)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions


def icosphere(most: int, size: int) -> Floats:
    """The finest subdivided icosahedron with no more than `most` points: 12, 42, 162, 642, 2562 and so on.

    In two dimensions it is a regular polygon.
    """
    if size < 3:
        return _circle(max(most, 4), size)
    golden = (1 + 5**0.5) / 2
    corners = [(0, one, other) for one in (-1, 1) for other in (-golden, golden)]
    points = np.array([np.roll(corner, turn) for corner in corners for turn in range(3)]) / np.hypot(
        1, golden
    )
    while 4 * len(points) - 6 <= most:
        sides = np.sort(convex_hull(points).simplices, axis=1)[:, list(itertools.combinations(range(3), 2))]
        middles = points[np.unique(sides.reshape(-1, 2), axis=0)].sum(axis=1)
        points = np.vstack([points, middles / np.linalg.norm(middles, axis=1, keepdims=True)])
    return np.asarray(points)


def angle_grid(most: int, size: int) -> Floats:
    """The finest grid of azimuths and elevations, in steps of 45° / 2^i, with no more than `most` points."""
    if size < 3:
        return _circle(max(most, 4), size)
    turn = 8
    while 2 * turn * (turn - 1) + 2 <= most:
        turn *= 2
    elevation, azimuth = 2 * np.pi / turn * np.mgrid[1 : turn // 2, :turn].reshape(2, -1)
    rings = [np.cos(azimuth) * np.sin(elevation), np.sin(azimuth) * np.sin(elevation), np.cos(elevation)]
    return np.vstack([[0, 0, 1], np.column_stack(rings), [0, 0, -1]])


def _circle(count: int, size: int) -> Floats:
    if size == 1:
        return np.array([[1.0], [-1.0]])
    angles = 2 * np.pi / count * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])
