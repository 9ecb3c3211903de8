"""How well each cause explains a step.

Given the warmer side, each cause predicts the cooler one:

- *shading or a grey step*: the two paramer sets intersect, up to shading, under the photo's light;
- *a change of light*: one reflectance explains both. The reflectance is the warmer side's expected one, and
  the other light is the photo's, made cooler;
- *a change of material*: another surface, drawn from the density of real ones or resembling the first;
- *both*: another surface, in shadow.

Colours are logarithms of chromaticity, on two axes along which real surfaces have a deviation of 1. So the
constants here hold for any camera, with any number of channels.
"""

from typing import NamedTuple

import numpy as np

from mmbcorrect.arrays import Booleans, Floats, Integers
from mmbcorrect.lighting.edges.light_changes import (
    DEPTHS,
    SHADOW_DEPTH,
    TINTS,
    USUAL_SHADOW,
    light_filters,
    light_likelihoods,
    normal,
)
from mmbcorrect.lighting.edges.steps import Steps
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.surfaces.conditioning import ConditionedDensity
from mmbcorrect.surfaces.density import surface_density
from mmbcorrect.threads import spans

# The shares of sharp borders that each cause has, before anything is measured.
_SAME, _LIGHT, _MATERIAL, _BOTH = 0.2, 0.25, 0.53, 0.02
_MATERIAL_DEPTHS, _STARK_SHARE = (0.8, 2.0), 0.25
# White paint and grey paint are not quite one chromaticity, and no measurement across a border is exact.
_SLACK, _SLACK_PER_DEPTH = 0.035, 0.025
# How far a surface's metamers disagree about the other light, as a share of the change.
_MISMATCH = 0.1
_DEPTH_SLACK = 0.18
_SURFACE_BLUR, _RESEMBLANCE, _RESEMBLING_SHARE = 0.35, 0.4, 0.3
_TAIL_FREEDOM = 5
_BATCH = 1024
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


class _Crossings(NamedTuple):
    """Steps, each taken from its warmer side to its cooler."""

    colours: Floats
    moves: Floats
    depths: Floats
    """The logarithm of how much darker the cooler side is."""
    noise: Floats
    """The covariance of the move."""
    grains: Integers

    def part(self, rows: Integers) -> "_Crossings":
        return _Crossings(
            self.colours[rows], self.moves[rows], self.depths[rows], self.noise[rows], self.grains[rows]
        )


class Explainer:
    """For one white-balanced `phi` (channels, n)."""

    def __init__(self, phi: Floats) -> None:
        density = surface_density(WAVELENGTHS)
        self._density = ConditionedDensity(density, phi, np.zeros(len(phi)))
        logs = np.log(np.maximum(density.examples @ phi.T, 1e-3))
        variances, axes = np.linalg.eigh(np.cov((logs - logs.mean(axis=1, keepdims=True)).T))
        self._colour_from_logs = (axes[:, -2:] / np.sqrt(np.maximum(variances[-2:], 1e-4))).T
        self._surfaces = logs @ self._colour_from_logs.T
        # Measured curves can dip below zero, which a logarithm cannot.
        self._phis = light_filters()[:, None] * np.abs(phi)

    def __call__(self, steps: Steps) -> Explanations:
        crossings, changes, forward = self._crossings(steps)
        same = _SAME * _heavy_tailed(crossings.moves, crossings.noise, 0.0) * _either_way(crossings.depths)
        material = _MATERIAL * self._other_surface(crossings, crossings.moves) * _either_way(crossings.depths)

        def fits(rows: Integers) -> tuple[Floats, Floats]:
            return _fits(crossings.part(rows), changes)

        light = _LIGHT * light_likelihoods(crossings.colours, fits, (same + material) / (_SAME + _MATERIAL))
        shadow = changes[crossings.grains, USUAL_SHADOW]
        both = [
            _BOTH
            / 2
            * self._other_surface(crossings, crossings.moves - side * shadow)
            * _either_way(crossings.depths - side * SHADOW_DEPTH, 1.3)
            for side in (-1, 1)
        ]
        by_side = (np.column_stack(each) for each in ((0 * light, light), both))
        light, both_ways = (np.where(forward[:, None], each, each[:, ::-1]) for each in by_side)
        intersection = np.exp(-_chi_squared(crossings.moves, crossings.noise, 0.0)[0] / 4)
        return Explanations(same, material, light, both_ways, intersection)

    def _crossings(self, steps: Steps) -> tuple[_Crossings, Floats, Booleans]:
        """Also how each shift of the light moves each grain of colour, and which steps run warm to cool."""
        axes = self._colour_from_logs
        cooling = self._changes(np.zeros((1, axes.shape[1])))[0, USUAL_SHADOW]
        forward = steps.ratios @ axes.T @ cooling > 0
        ratios = np.where(forward[:, None], steps.ratios, -steps.ratios)
        warmer, depths = steps.middles - ratios / 2, -ratios.mean(axis=1)
        noise = (axes * steps.variances[:, None]) @ axes.T
        noise += (_SLACK**2 + (_SLACK_PER_DEPTH * depths) ** 2)[:, None, None] * np.eye(2)
        rounded = np.rint((warmer - warmer.mean(axis=1, keepdims=True)) / _GRAIN)
        distinct, grains = np.unique(rounded, axis=0, return_inverse=True)
        changes = np.concatenate(
            [self._changes(distinct[span] * _GRAIN) for span in spans(len(distinct), _BATCH)]
        )
        return _Crossings(warmer @ axes.T, ratios @ axes.T, depths, noise, grains), changes, forward

    def _changes(self, logs: Floats) -> Floats:
        """How each shift of the light would move the colour of each response (responses, shifts, 2)."""
        responses = np.exp(logs) / np.exp(logs).mean(axis=1, keepdims=True)
        spectra = np.maximum(self._density.mean_reflectances(responses, np.zeros(len(logs))), 1e-3)
        colours = np.log(np.tensordot(spectra, self._phis, (1, 2))) @ self._colour_from_logs.T
        return np.asarray(colours[:, 1:] - colours[:, :1])

    def _other_surface(self, crossings: _Crossings, moves: Floats) -> Floats:
        places, surfaces = (crossings.colours + moves).astype(np.float32), self._surfaces.astype(np.float32)
        widths = (_SURFACE_BLUR**2 + np.trace(crossings.noise, axis1=1, axis2=2) / 2).astype(np.float32)
        drawn = np.empty(len(places))
        for span in spans(len(places), _BATCH):
            apart = (places[span, :1] - surfaces[:, 0]) ** 2 + (places[span, 1:] - surfaces[:, 1]) ** 2
            # Student's t with two degrees of freedom, so that no colour is ruled out.
            drawn[span] = (1 / (1 + apart / (2 * widths[span, None])) ** 2).mean(axis=1)
        resembling = _heavy_tailed(moves, crossings.noise, _RESEMBLANCE**2)
        return np.asarray(
            (1 - _RESEMBLING_SHARE) * drawn / (2 * np.pi * widths) + _RESEMBLING_SHARE * resembling
        )


def _fits(crossings: _Crossings, changes: Floats) -> tuple[Floats, Floats]:
    """The likelihoods of the moves under each shift and tint, and of the depths under each of `DEPTHS`."""
    along = changes[crossings.grains, :, None]
    expected = along + TINTS[:, None] * along[..., ::-1] * (1, -1)
    widening = _MISMATCH**2 * (along**2).sum(axis=-1)
    colour = _heavy_tailed(
        crossings.moves[:, None, None] - expected, crossings.noise[:, None, None], widening
    )
    return colour.reshape(len(colour), -1), normal(crossings.depths[:, None] - DEPTHS, _DEPTH_SLACK)


def _either_way(depths: Floats, widening: float = 1.0) -> Floats:
    """The density of a step in brightness between surfaces: twice, as either side may be the warmer."""
    usual, stark = (normal(depths, widening * deviation) for deviation in _MATERIAL_DEPTHS)
    return 2 * ((1 - _STARK_SHARE) * usual + _STARK_SHARE * stark)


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
