"""How well each cause explains a step.

Given the brighter side, each cause predicts the darker one:

- *shading or a grey step*: the two paramer sets intersect, up to shading, under the photo's light;
- *a change of light*: one reflectance explains both. The reflectance is the brighter side's expected one, and
  the other light is the photo's, made cooler or warmer;
- *a change of material*: another surface, drawn from the density of real ones or resembling the first;
- *both*: another surface, in shadow.

Colours are logarithms of chromaticity, on two axes along which real surfaces have a deviation of 1. So the
constants here hold for any camera, with any number of channels.
"""

from typing import NamedTuple

import numpy as np

from mmbcorrect.arrays import Booleans, Floats
from mmbcorrect.lighting.edges.steps import Steps
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.temperature import black_body
from mmbcorrect.surfaces.conditioning import ConditionedDensity
from mmbcorrect.surfaces.density import surface_density
from mmbcorrect.threads import spans

# The shares of sharp borders that each cause has, before anything is measured.
_SAME, _SHADOW, _SECOND_LIGHT, _MATERIAL, _BOTH = 0.2, 0.2, 0.05, 0.53, 0.02
# How many mireds cooler the darker side's light is.
_SHIFTS = np.array([sign * 12 * 1.22**step for sign in (-1, 1) for step in range(17)])
_SHADOW_SHIFT, _SHADOW_SHIFT_SPREAD = 55.0, 0.6
_SECOND_LIGHT_SHIFT, _SECOND_LIGHT_SHIFT_SPREAD = 110.0, 0.6
# The logarithm of how much darker a shadow is, and the spread of the logarithm of that.
_SHADOW_DEPTH, _SHADOW_DEPTH_SPREAD = 1.3, 0.5
_SECOND_LIGHT_DEPTH, _MATERIAL_DEPTH = 0.8, 0.9
# White paint and grey paint are not quite one chromaticity, and no measurement across a border is exact.
_SLACK, _SLACK_PER_DEPTH = 0.035, 0.01
# What the brighter side leaves open about the darker, as a share of the change: the metamers' mismatch, and
# the other light's tint.
_SHADOW_MISMATCH, _SECOND_LIGHT_MISMATCH = 0.12, 0.2
_SURFACE_BLUR, _RESEMBLANCE, _RESEMBLING_SHARE = 0.35, 0.4, 0.3
_TAIL_FREEDOM = 5
_BATCH = 2048
# Responses this near in their logarithms share one expected reflectance.
_GRAIN = 0.12


class Explanations(NamedTuple):
    """For each step, how likely each cause makes it, times how common the cause is.

    Those that change the light have two columns: the step's first side is the cooler, or its second is.
    """

    same: Floats
    material: Floats
    light: Floats
    both: Floats
    intersection: Floats
    """How much the two sides' sets overlap under the photo's light, up to shading: from 0 to 1."""


class Explainer:
    """For one white-balanced `phi` (channels, n)."""

    def __init__(self, phi: Floats) -> None:
        density = surface_density(WAVELENGTHS)
        self._phi = phi
        self._density = ConditionedDensity(density, phi, np.zeros(len(phi)))
        logs = np.log(np.maximum(density.examples @ phi.T, 1e-3))
        variances, axes = np.linalg.eigh(np.cov((logs - logs.mean(axis=1, keepdims=True)).T))
        self._colour_from_logs = (axes[:, -2:] / np.sqrt(np.maximum(variances[-2:], 1e-4))).T
        self._surfaces = logs @ self._colour_from_logs.T
        base = black_body(2000, WAVELENGTHS)
        self._filters = np.array([black_body(1e6 / (500 - shift), WAVELENGTHS) / base for shift in _SHIFTS])

    def __call__(self, steps: Steps) -> Explanations:
        darkening = np.where(steps.ratios.mean(axis=1, keepdims=True) > 0, -1.0, 1.0)
        ratios = darkening * steps.ratios
        brighter = steps.middles - ratios / 2
        grains, kinds = np.unique(
            np.rint((brighter - brighter.mean(axis=1, keepdims=True)) / _GRAIN), axis=0, return_inverse=True
        )
        changes = np.concatenate(
            [self._changes(grains[span] * _GRAIN) for span in spans(len(grains), _BATCH)]
        )
        parts = [
            self._explain(brighter[span], ratios[span], steps.variances[span], changes[kinds[span]])
            for span in spans(len(ratios), _BATCH)
        ]
        found = Explanations(*(np.concatenate(each) for each in zip(*parts, strict=True)))
        light, both = (np.where(darkening > 0, each, each[:, ::-1]) for each in (found.light, found.both))
        return found._replace(light=light, both=both)

    def _changes(self, logs: Floats) -> Floats:
        """How each shift of the light would move the colour of each response (responses, shifts, 2)."""
        responses = np.exp(logs) / np.exp(logs).mean(axis=1, keepdims=True)
        spectra = np.maximum(self._density.mean_reflectances(responses, np.zeros(len(logs))), 1e-3)
        under_each = np.einsum(
            "pn,smn->psm", spectra, self._filters[:, None] * np.abs(self._phi), optimize=True
        )
        return np.asarray(
            np.log(under_each / (spectra @ np.abs(self._phi).T)[:, None]) @ self._colour_from_logs.T
        )

    def _explain(self, brighter: Floats, ratios: Floats, variances: Floats, changes: Floats) -> Explanations:
        """With the columns for the brighter side being the cooler, and the darker."""
        axes = self._colour_from_logs
        depth, moves, start = -ratios.mean(axis=1), ratios @ axes.T, brighter @ axes.T
        noise = (axes * variances[:, None]) @ axes.T
        noise += (_SLACK**2 + (_SLACK_PER_DEPTH * depth) ** 2)[:, None, None] * np.eye(2)
        step_depth = _half_normal(depth, _MATERIAL_DEPTH)

        misses, sizes = moves[:, None] - changes, (changes**2).sum(axis=2)
        cooler = _SHIFTS > 0
        shadow = _heavy_tailed(misses, noise[:, None], _SHADOW_MISMATCH**2 * sizes) @ _shares(
            _SHADOW_SHIFT, _SHADOW_SHIFT_SPREAD, cooler
        )
        second = _heavy_tailed(misses, noise[:, None], _SECOND_LIGHT_MISMATCH**2 * sizes)
        light = np.column_stack(
            [
                second @ _shares(_SECOND_LIGHT_SHIFT, _SECOND_LIGHT_SHIFT_SPREAD, side)
                for side in (~cooler, cooler)
            ]
        )
        light *= _SECOND_LIGHT / 2 * _half_normal(depth, _SECOND_LIGHT_DEPTH)[:, None]
        light[:, 1] += _SHADOW * shadow * _log_normal(depth, _SHADOW_DEPTH, _SHADOW_DEPTH_SPREAD)

        usual = changes[:, np.abs(_SHIFTS - _SHADOW_SHIFT).argmin()]
        spread = np.hypot(_MATERIAL_DEPTH, _SHADOW_DEPTH * _SHADOW_DEPTH_SPREAD)
        both = [
            _BOTH
            / 2
            * self._other_surface(start, moves - side * usual, noise)
            * _half_normal(depth - side * _SHADOW_DEPTH, spread)
            for side in (-1, 1)
        ]
        return Explanations(
            _SAME * _heavy_tailed(moves, noise, 0.0) * step_depth,
            _MATERIAL * self._other_surface(start, moves, noise) * step_depth,
            light,
            np.column_stack(both),
            np.exp(-_chi_squared(moves, noise, 0.0)[0] / 4),
        )

    def _other_surface(self, start: Floats, moves: Floats, noise: Floats) -> Floats:
        places = (start + moves).astype(np.float32)
        surfaces = self._surfaces.astype(np.float32)
        apart = (places**2).sum(axis=1)[:, None] + (surfaces**2).sum(axis=1) - 2 * places @ surfaces.T
        widths = (_SURFACE_BLUR**2 + np.trace(noise, axis1=1, axis2=2) / 2).astype(np.float32)
        # Student's t with two degrees of freedom, so that no colour is ruled out.
        drawn = ((1 + apart / (2 * widths[:, None])) ** -2).mean(axis=1) / (2 * np.pi * widths)
        return np.asarray(
            (1 - _RESEMBLING_SHARE) * drawn + _RESEMBLING_SHARE * _heavy_tailed(moves, noise, _RESEMBLANCE**2)
        )


def _chi_squared(misses: Floats, covariances: Floats, widening: Floats | float) -> tuple[Floats, Floats]:
    """And the determinant, for 2 x 2 `covariances` with `widening` added to their diagonals."""
    a, b, c = covariances[..., 0, 0] + widening, covariances[..., 0, 1], covariances[..., 1, 1] + widening
    x, y, determinant = misses[..., 0], misses[..., 1], a * c - b * b
    return (c * x * x - 2 * b * x * y + a * y * y) / determinant, determinant


def _heavy_tailed(misses: Floats, covariances: Floats, widening: Floats | float) -> Floats:
    chi_squared, determinant = _chi_squared(misses, covariances, widening)
    return np.asarray(
        (1 + chi_squared / _TAIL_FREEDOM) ** (-_TAIL_FREEDOM / 2 - 1) / (2 * np.pi * np.sqrt(determinant))
    )


def _half_normal(values: Floats, deviation: float) -> Floats:
    return np.asarray(np.sqrt(2 / np.pi) / deviation * np.exp(-0.5 * (values / deviation) ** 2))


def _log_normal(values: Floats, median: float, spread: float) -> Floats:
    positive = np.maximum(values, 1e-6)
    return np.asarray(_half_normal(np.log(positive / median), spread) / (2 * positive))


def _shares(median: float, spread: float, chosen: Booleans) -> Floats:
    weights = chosen * _half_normal(np.log(np.abs(_SHIFTS) / median), spread)
    return np.asarray(weights / weights.sum())
