"""The changes of light that a picture may hold, and which of them it does.

A change makes the light cooler by a shift in mireds, adds a tint, and darkens it by a depth. Shadows, lit by
the sky alone, are cooler and darker. A second light may be anything, so one border says little about it. But
a light's border crosses many surfaces with the same change, and two surfaces' border does not. So each
border is judged by what the borders of *other* colours say about the picture's change.
"""

from collections.abc import Callable

import numpy as np

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.temperature import black_body
from mmbcorrect.threads import spans

_SHIFTS = 14 * 1.2 ** np.arange(18)
TINTS = np.linspace(-0.6, 0.6, 9)
"""Across the shift, as shares of it."""
DEPTHS = np.arange(-2.5, 4.1, 0.25)
"""Natural logarithms."""
SHADOW_DEPTH = 1.3

_SHADOW_SHIFT, _SECOND_LIGHT_SHIFT, _SHIFT_SPREAD = 55.0, 110.0, 0.6
USUAL_SHADOW = int(np.abs(_SHIFTS - _SHADOW_SHIFT).argmin())
_SHADOW_TINT, _SECOND_LIGHT_TINT = 0.09, 0.25
_SHADOW_DEPTH_SPREAD, _SECOND_LIGHT_DEPTH_SPREAD = 0.5, 0.8
_SHADOW_SHARE = 0.75
# Of the changes of light in a picture, the share that are its main one.
_MAIN_SHARE = 0.7
# Colours this far apart are different surfaces; a surface counts fully once its borders are this long.
_KIND_GRAIN, _FULL_LENGTH = 0.3, 40
_CROSSED_SHARE = 0.4
_BATCH = 1024


def normal(values: Floats, deviation: float) -> Floats:
    return np.asarray(np.exp(-0.5 * (values / deviation) ** 2) / (np.sqrt(2 * np.pi) * deviation))


def light_filters() -> Floats:
    """What each shift multiplies a light by (1 + shifts, n), after a first row for no shift."""
    powers = np.array([black_body(1e6 / (500 - shift), WAVELENGTHS) for shift in (0, *_SHIFTS)])
    return np.asarray(powers / powers[0])


def light_likelihoods(
    colours: Floats, fits: Callable[[Integers], tuple[Floats, Floats]], otherwise: Floats
) -> Floats:
    """Each step's likelihood as a change of light, where `otherwise` is its likelihood as anything else.

    `fits` gives some steps' likelihoods under each shift and tint, and under each depth.
    """
    places, kinds, lengths = np.unique(
        np.rint(colours / _KIND_GRAIN), axis=0, return_inverse=True, return_counts=True
    )
    members = np.split(np.argsort(kinds), np.cumsum(lengths)[:-1])
    prior = _prior()
    support = np.zeros((len(places), *prior.shape), np.float32)
    for kind, steps in enumerate(members):
        sample = steps[:: 1 + len(steps) // _BATCH]
        colour, depth = fits(sample)
        ratios = (colour / (otherwise[sample, None] + 1e-6)).T @ depth
        share = _CROSSED_SHARE * min(len(steps) / _FULL_LENGTH, 1)
        support[kind] = np.log1p(share * (ratios / len(sample) - 1))
    log_odds = np.log(prior) + support.sum(axis=0)
    likelihoods = np.empty(len(colours))
    for place, steps in zip(places, members, strict=True):
        # Noise scatters one surface over the neighbouring grains, which must not vouch for each other.
        by_others = log_odds - support[np.abs(places - place).max(axis=1) <= 1].sum(axis=0)
        main = np.exp(by_others - by_others.max())
        weights = _MAIN_SHARE * main / main.sum() + (1 - _MAIN_SHARE) * prior
        for span in spans(len(steps), _BATCH):
            colour, depth = fits(steps[span])
            likelihoods[steps[span]] = ((colour @ weights) * depth).sum(axis=1)
    return likelihoods


def _prior() -> Floats:
    """(shifts * tints, depths), summing to 1."""

    def shares(shift: float, tint: float, depths: Floats) -> Floats:
        colours = np.outer(normal(np.log(_SHIFTS / shift), _SHIFT_SPREAD), normal(TINTS, tint))
        weights = np.outer(colours, depths)
        return np.asarray(weights / weights.sum())

    darker = np.maximum(DEPTHS, 0.01)
    shadows = shares(
        _SHADOW_SHIFT, _SHADOW_TINT, normal(np.log(darker / SHADOW_DEPTH), _SHADOW_DEPTH_SPREAD) / darker
    )
    second_lights = shares(
        _SECOND_LIGHT_SHIFT, _SECOND_LIGHT_TINT, normal(DEPTHS, _SECOND_LIGHT_DEPTH_SPREAD)
    )
    return _SHADOW_SHARE * shadows + (1 - _SHADOW_SHARE) * second_lights
