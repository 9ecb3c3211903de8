"""The two sides of each border, and the step between them."""

from typing import NamedTuple

import cv2
import numpy as np

from mmbcorrect.arrays import Booleans, Floats, Integers, Pixels
from mmbcorrect.lighting.edges.axes import ColourAxes
from mmbcorrect.lighting.edges.pyramid import Variances, planes_of

# In pixels: the gap that keeps a side clear of demosaicing's fringes.
_GAP = 2
# A side is the mean of about so many pixels, after so many rounds of spreading.
_SIDE_PIXELS, _ROUNDS = 80, 24


class Steps(NamedTuple):
    """One for each pixel of the borders, in reading order."""

    sides: tuple[Integers, Integers]
    """The rows and the columns (steps, 2) of a place clear of the border, on either side of it."""
    widths: Floats
    """Of the border, in pixels."""
    changes: Floats
    """(steps, 3): in brightness, coolness and tint, from the first side to the second."""
    colours: Floats
    """(steps, 2): the mean coolness and tint of the sides."""
    noise: Floats
    """The deviation of the change in coolness, or in tint."""

    def part(self, chosen: Booleans) -> "Steps":
        rows, columns = self.sides
        return Steps((rows[chosen], columns[chosen]), *(each[chosen] for each in self[1:]))


def steps_across(borders: Booleans, balanced: Pixels, variances: Variances, axes: ColourAxes) -> Steps:
    sides, widths = _walk_out(borders)
    means = np.maximum(_spread_within(borders, balanced)[sides], 0)
    noise = variances(means) / _SIDE_PIXELS
    planes = planes_of(means, noise, axes)
    # A change of light adds the same to the mean of the logarithms, whatever the surface.
    planes[..., 0] = np.log(means**2 + noise + 1e-12).mean(axis=2) / 2
    changes, colours = planes[:, 1, :3] - planes[:, 0, :3], planes[..., 1:3].mean(axis=1)
    return Steps(sides, widths, changes, colours, np.linalg.norm(planes[..., 4], axis=1))


def _walk_out(borders: Booleans) -> tuple[tuple[Integers, Integers], Floats]:
    depths = cv2.distanceTransform(borders.astype(np.uint8), cv2.DIST_L2, 3).clip(max=max(borders.shape))
    down, across = (cv2.Sobel(depths, cv2.CV_32F, *order) for order in ((0, 1), (1, 0)))
    # Doubling the angle lets the opposite slopes of the two sides agree on a direction.
    sine, cosine = (
        cv2.GaussianBlur(part, (0, 0), 2)[borders] for part in (2 * down * across, across**2 - down**2)
    )
    angles = np.arctan2(sine, cosine) / 2
    normals, limits = np.array([np.sin(angles), np.cos(angles)]), np.array(borders.shape)[:, None] - 1

    def cells(places: Floats) -> Integers:
        return np.asarray(np.rint(places).clip(0, limits), np.int64)

    sides, widths = [], np.full(len(angles), -1.0)
    for direction in (normals, -normals):
        places, walking = np.array(np.nonzero(borders), np.float64), np.arange(len(angles))
        # Bounded, as a walk that starts at a junction can run along the other border.
        for _ in range(int(2 * depths.max()) + 1):
            walking = walking[borders[tuple(cells(places[:, walking]))]]
            places[:, walking] += direction[:, walking]
            widths[walking] += 1
        sides.append(cells(places + _GAP * direction))
    rows, columns = np.stack(sides, axis=2)
    return (rows, columns), widths


def _spread_within(borders: Booleans, balanced: Pixels) -> Pixels:
    """The picture smoothed, but never across a border. What is on or beside one stays as it is."""
    square = np.ones((3, 3), np.uint8)
    clear = 1 - cv2.dilate(borders.astype(np.uint8), square).astype(np.float32)
    shares = (clear / np.maximum(cv2.blur(clear, (3, 3)), 0.1))[..., None]
    means = balanced * clear[..., None]
    for _ in range(_ROUNDS):
        means = cv2.blur(means, (3, 3)) * shares
    return np.where(shares > 0, means, balanced)
