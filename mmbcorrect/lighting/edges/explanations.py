"""Whether one reflectance explains a step: under two lights, or, up to shading, under one.

On the axes of colour neither depends on the surface. A change of light is a step in coolness with next to
none in tint, and in a shadow the cooler side is the darker. A change of material may be any step at all.
"""

import numpy as np
from scipy import stats

from mmbcorrect.arrays import Floats
from mmbcorrect.lighting.edges.sides import Steps

# White paint and grey paint are not quite one chromaticity, and flare tints the dark side of a stark step.
_SLACK, _SLACK_PER_DEPTH = 0.02, 0.012
# Two lights differ by at least the first in coolness, and in tint by up to the second share of that.
_LEAST_COOLING, _TINT_OF_LAMPS = 0.1, 0.25
# Between sun and sky: the usual steps in brightness and coolness, the deviation of their logarithms, and that
# of the step in tint, by itself and as a share of the step in coolness.
_SHADOW_DEPTH, _SHADOW_COOLING, _SHADOW_SPREAD, _SHADOW_TINT = 1.3, 0.28, 0.5, (0.01, 0.07)
# The deviations of the steps in brightness, coolness and tint between real surfaces.
_MATERIAL_STEPS = np.array([0.9, 0.5, 0.16])
_TAIL_FREEDOM = 5


def overlaps(steps: Steps) -> Floats:
    """How much the sides' paramer sets overlap under one light, up to shading: from 0 to 1.

    Scaling a reflectance scales its response, so that is the overlap of two Gaussians in chromaticity.
    """
    variances = steps.noise**2 + _SLACK**2 + (_SLACK_PER_DEPTH * steps.changes[:, 0]) ** 2
    return np.asarray(np.exp(-(steps.changes[:, 1:] ** 2).sum(axis=1) / (4 * variances)))


def fit_of_two_lights(steps: Steps) -> Floats:
    """From 0 to 1: how well any two lights of plainly different warmth explain each step."""
    _, coolness, tint = steps.changes.T
    misfit = (tint / _TINT_OF_LAMPS) ** 4 + (_LEAST_COOLING + 3 * steps.noise) ** 4
    return np.asarray(coolness**4 / (coolness**4 + misfit))


def shadow_over_material(steps: Steps) -> Floats:
    """How many times likelier each step is from sun to sky than from one surface to another."""
    brightness, coolness, tint = (steps.changes * np.where(steps.changes[:, :1] > 0, -1, 1)).T
    # Noise can hide a small step in coolness.
    cooling = np.maximum(coolness, np.minimum(coolness + steps.noise, _SHADOW_COOLING))
    tint_spread = np.sqrt(steps.noise**2 + _SHADOW_TINT[0] ** 2 + (_SHADOW_TINT[1] * coolness) ** 2)
    shadow = (
        stats.lognorm.pdf(-brightness, _SHADOW_SPREAD, scale=_SHADOW_DEPTH)
        * stats.lognorm.pdf(cooling, _SHADOW_SPREAD, scale=_SHADOW_COOLING)
        * stats.t.pdf(tint, _TAIL_FREEDOM, scale=tint_spread)
    )
    # Twice, as either surface may be the darker.
    return np.asarray(
        shadow / (2 * stats.t.pdf(steps.changes, _TAIL_FREEDOM, scale=_MATERIAL_STEPS).prod(axis=1))
    )
