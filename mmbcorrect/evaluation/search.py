"""Searching a family of designs for the one with the smallest bodies.

Exact bodies are too dear to steer by, so the search descends a smooth stand-in for their size. Bodies alone
can shrink while real surfaces get worse, since a body counts a square wave as much as a leaf. So the
stand-in is blended, in several shares, with the same quantity for smooth spectra. Exact bodies and the real
correction then choose among the designs that the descents end at.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeAlias

import numpy as np
from scipy.optimize import minimize

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError, naming
from mmbcorrect.evaluation.indices import body_indices, orthonormal_rows
from mmbcorrect.evaluation.surface_errors import Guesser, real_surfaces
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import Camera, Illuminant, Observer, response_matrix, xyz_from_reflectance

Progress: TypeAlias = Callable[[int, int], None]
"""Told the steps done, and the steps in all."""

_SMOOTH_SHARES = (0.0, 0.1, 0.2, 0.3, 0.45, 0.7)
_RANDOM_STARTS = 3
# A design must cut the error on the density's own surfaces by this much, for the gain to hold on others.
_ERROR_MARGIN = 0.8
_NEAR_BEST = 1.1
# CIELAB's slopes at any grey, but for a factor.
_LAB_FROM_RELATIVE_XYZ = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]])


@dataclass(frozen=True, eq=False)
class Family:
    """Designs as points of the unit cube. `curves` gives one's sensitivities (channels, n).

    `transmissions` gives the shares of light that must each reach the floor.
    """

    start: Floats
    curves: Callable[[Floats], Floats]
    transmissions: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Goal:
    """Small bodies for `observer` under each of `lights`, with at least `transmission` of the light kept."""

    lights: Sequence[Illuminant]
    observer: Observer
    transmission: float
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.transmission < 1:
            raise MmbError(f"the transmission must be at least 0 and below 1, not {self.transmission:g}")
        if self.seed < 0:
            raise MmbError(f"the seed must not be negative, but is {self.seed}")


class _StandIn:
    """The logarithm of how much of the observer a sensor misses, under one light."""

    def __init__(self, light: Illuminant, observer: Observer) -> None:
        psi = xyz_from_reflectance(observer, light, WAVELENGTHS)
        variances, shapes = np.linalg.eigh(real_surfaces().blur.covariance(WAVELENGTHS) + 1)
        self._power = light.power
        self._observer = orthonormal_rows(psi)
        self._smooth = (shapes * np.sqrt(np.maximum(variances, 0)))[:, variances > 1e-9]
        self._lab_of_smooth = _LAB_FROM_RELATIVE_XYZ / psi.sum(axis=1) @ psi @ self._smooth

    def __call__(self, curves: Floats, smooth_share: float) -> float:
        phi = curves * self._power
        spreads = np.maximum(np.linalg.eigvalsh(_missed(self._observer, phi)), 0) + 1e-14
        # Half the volume's counterpart and half the radius's: volume alone is content to flatten a body.
        size = (np.log(spreads).mean() + np.log(spreads.mean())) / 2
        error = np.log(np.trace(_missed(self._lab_of_smooth, phi @ self._smooth)) + 1e-14)
        return float((1 - smooth_share) * size + smooth_share * error)


def _missed(wanted: Floats, rows: Floats) -> Floats:
    """The Gram matrix of what no mix of `rows` gives of `wanted`."""
    basis = np.linalg.qr(rows.T)[0]
    rest = wanted - wanted @ basis @ basis.T
    return np.asarray(rest @ rest.T)


def search(family: Family, goal: Goal, *, before: Camera | None, progress: Progress | None = None) -> Floats:
    """The point of `family` with the least mismatch index, of those that also correct real surfaces well.

    That is: clearly better than `before` does, or nearly as well as the best that was found.
    """
    stand_ins = [_StandIn(light, goal.observer) for light in goal.lights]
    random = np.random.default_rng(goal.seed)
    found: list[tuple[float, float, Floats]] = []
    start = family.start
    for step, share in enumerate(_SMOOTH_SHARES):
        if progress:
            progress(step, len(_SMOOTH_SHARES))
        starts = [start, *random.uniform(0.1, 0.9, (_RANDOM_STARTS, len(start)))]
        ends = [end for point in starts if (end := _descend(family, goal, stand_ins, share, point))]
        if ends:
            start = min(ends, key=lambda end: end[0])[1]
            found.append((*_judge(Camera(WAVELENGTHS, family.curves(start)), goal), start))
    if progress:
        progress(len(_SMOOTH_SHARES), len(_SMOOTH_SHARES))
    if not found:
        raise MmbError(f"no design of this kind passes {goal.transmission:.0%} of the light; ask for less")
    allowed = _NEAR_BEST * min(error for _, error, _ in found)
    if before is not None:
        allowed = max(allowed, _ERROR_MARGIN * _judge(before, goal)[1])
    return min((design for design in found if design[1] <= allowed), key=lambda design: design[0])[2]


def _descend(
    family: Family, goal: Goal, stand_ins: Sequence[_StandIn], share: float, start: Floats
) -> tuple[float, Floats] | None:
    def cost(point: Floats) -> float:
        curves = family.curves(point)
        return fmean(stand_in(curves, share) for stand_in in stand_ins)

    # The solver may end a little on the wrong side of a constraint.
    floor = {"type": "ineq", "fun": lambda point: family.transmissions(point) - goal.transmission - 1e-4}
    options = {"maxiter": 80, "ftol": 1e-5}
    end = minimize(
        cost, start, method="SLSQP", bounds=[(0, 1)] * len(start), constraints=floor, options=options
    )
    point = np.clip(end.x, 0, 1)
    return (cost(point), point) if family.transmissions(point).min() >= goal.transmission else None


def _judge(camera: Camera, goal: Goal) -> tuple[float, float]:
    """The exact mismatch index and the correction's error on real surfaces, each a mean over the lights."""
    indices, errors = [], []
    for light in goal.lights:
        psi = xyz_from_reflectance(goal.observer, light, WAVELENGTHS)
        with naming(light.name):
            indices.append(body_indices(response_matrix(camera, light, WAVELENGTHS), psi)[0])
        errors.append(Guesser(camera, light, goal.observer).errors(real_surfaces().examples).mean())
    return fmean(indices), fmean(errors)
