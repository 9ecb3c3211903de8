"""Bending a light's spectrum, smoothly, until a sensor sees a given white."""

import numpy as np

from mmbcorrect.arrays import Floats

_MOST_STEPS = 60
_STRONGEST = 12


def tilt_to_white(
    powers: Floats, sensor: Floats, white: Floats, wavelengths: Floats
) -> tuple[Floats, Floats]:
    """Filter each of `powers` (lights, n) so that ``sensor @ power`` is `white`.

    The filter is the exponential of a slope (warm to cool) and a bow (green to magenta), so the result stays
    positive. A white that no such filter reaches, as with more than three channels, is met as nearly as
    possible. Returns the spectra, and the slope and bow (lights, 2) that each took.
    """
    position = np.clip((wavelengths - 550) / 100, -1.5, 1.5)
    shapes = np.array([np.ones_like(position), position, position**2])
    relative = sensor / white[:, None]
    amounts = np.zeros((len(powers), 3))
    for _ in range(_MOST_STEPS):
        tilted = powers * np.exp(amounts @ shapes)
        # Curves with negative lobes can see less than nothing on the way.
        seen = np.maximum(tilted @ relative.T, 0.01 * tilted @ np.abs(relative).T + 1e-300)
        slopes = (tilted[:, None, :] * relative) @ shapes.T / seen[..., None]
        normal = slopes.mT @ slopes + 1e-9 * np.eye(3)
        step = np.linalg.solve(normal, slopes.mT @ -np.log(seen)[..., None])[..., 0]
        bend = np.abs(step[:, 1:]).max(axis=1, keepdims=True)
        amounts += step / np.maximum(bend, 1)
        amounts[:, 1:] = amounts[:, 1:].clip(-_STRONGEST, _STRONGEST)
        if np.abs(step).max() < 1e-9:
            break
    return powers * np.exp(amounts @ shapes), amounts[:, 1:]
