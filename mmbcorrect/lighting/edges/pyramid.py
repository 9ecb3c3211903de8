"""What the network is shown: a picture's steps in brightness, coolness and tint, at five sizes."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

import cv2
import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.lighting.edges.axes import ColourAxes

Variances: TypeAlias = Callable[[Pixels], Floats]
"""For balanced values, n times the variance of a mean over n pixels."""

HALVINGS = 5
BLOCK = 2**HALVINGS
"""A picture's sides must be multiples of this."""

# A channel that is below this share of the others holds only their crosstalk.
_FAINTEST_CHANNEL = 0.004
_LEAST_NOISE, _USUAL_NOISE = 0.002, 0.03
# Steps in brightness, coolness and tint that are plain to see. Larger ones are compressed.
_PLAIN_STEPS = np.array([0.12, 0.06, 0.04], np.float32)


def pyramid(balanced: Pixels, variances: Variances, axes: ColourAxes) -> list[Pixels]:
    """The planes (rows, columns, 5) at full size and after each halving, as float32.

    Each size is averaged before the logarithm is taken, so that noise in deep shadow does not tint it.
    """
    levels: list[Pixels] = []
    values: Pixels = balanced.astype(np.float32)
    for halvings in range(HALVINGS + 1):
        if halvings:
            values = (values[::2, ::2] + values[::2, 1::2] + values[1::2, ::2] + values[1::2, 1::2]) / 4
        levels.append(
            planes_of(np.maximum(values, 0), variances(values).astype(np.float32) / 4**halvings, axes)
        )
        levels[-1][..., 3:] = np.log((levels[-1][..., 3:] ** 2 + _LEAST_NOISE**2) / _USUAL_NOISE**2) / 4
    return levels


def planes_of(values: Pixels, variances: Pixels, axes: ColourAxes) -> Pixels:
    """Log brightness, coolness and tint, and then the deviations of brightness and of colour (..., 5)."""
    evenly = np.full(values.shape[-1], 1 / values.shape[-1], np.float32)
    mean, mean_variance = values @ evenly, variances @ evenly**2
    # Adding the variance undoes the bias that noise gives a logarithm, and keeps black finite.
    brightness = mean**2 + mean_variance + 1e-12
    squares = values**2 + variances + (_FAINTEST_CHANNEL**2 * brightness)[..., None]
    colour_variance = (variances / squares) @ (axes.colour_from_logs**2).mean(axis=0).astype(np.float32)
    deviations = np.sqrt(np.stack([mean_variance / brightness, colour_variance], axis=-1))
    return np.concatenate(
        [np.log(brightness)[..., None] / 2, axes.colours(np.log(squares) / 2), deviations], axis=-1
    )


def network_inputs(levels: Sequence[Pixels]) -> list[Pixels]:
    """One array (rows, columns, features) for each halved level. None depends on the exposure."""
    surroundings = cv2.blur(np.ascontiguousarray(levels[-1][..., 0]), (5, 5))
    inputs = []
    for finer, level in pairwise(levels):
        a, b, c, d = (finer[row::2, column::2, :3] for row in (0, 1) for column in (0, 1))
        around = np.pad(level[..., :3], ((0, 1), (0, 1), (0, 0)), mode="edge")
        within = (a + b - c - d) / 2, (a - b + c - d) / 2, (a - b - c + d) / 2
        between = around[1:, :-1] - level[..., :3], around[:-1, 1:] - level[..., :3]
        steps = np.concatenate([*within, *between], axis=2) / np.tile(_PLAIN_STEPS, 5)
        lightness = level[..., 0] - cv2.resize(surroundings, level.shape[1::-1])
        inputs.append(np.dstack([steps / np.sqrt(1 + np.abs(steps)), lightness, level[..., 1:]]))
    return inputs
