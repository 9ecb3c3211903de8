"""Where a sensor fails: the spectra it confuses, the wavelengths it leans on, and its tolerance to making."""

from dataclasses import dataclass, replace

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.evaluation.indices import body_indices, grey_body
from mmbcorrect.evaluation.ranking import FOUR_INDICES
from mmbcorrect.evaluation.trials import Trial, classic_indices
from mmbcorrect.spectra.differences import delta_e
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.threads import map_on_cores

BAND_WIDTH = 20
BAND_STARTS = tuple(range(390, 701, 10))

_COPIES = 24
_RIPPLE_LENGTH = 30


@dataclass(frozen=True, eq=False)
class Pair:
    """Two `reflectances` (2, n), with their `xyz` (2, 3) to the eye, and `rendered` from the sensor."""

    reflectances: Floats
    xyz: Floats
    rendered: Floats
    white: Floats

    @property
    def eye_difference(self) -> float:
        return float(delta_e(self.xyz[0], self.xyz[1], self.white))

    @property
    def sensor_difference(self) -> float:
        return float(delta_e(self.rendered[0], self.rendered[1], self.white))


@dataclass(frozen=True)
class CurveTolerance:
    """Standard deviations for each channel: of a `shift` in nanometres, and of a smooth relative `ripple`."""

    shift: float = 2.0
    ripple: float = 0.02

    def __post_init__(self) -> None:
        if not 0 <= self.shift <= 30:
            raise MmbError(f"the curves' shift must be from 0 to 30 nm, not {self.shift:g}")
        if not 0 <= self.ripple <= 0.5:
            raise MmbError(f"the curves' ripple must be from 0 to 50%, not {100 * self.ripple:g}%")


@dataclass(frozen=True, eq=False)
class Diagnosis:
    confused: Pair
    """The greys that the sensor confuses and the eye tells apart most."""
    split: Pair
    """The greys that the eye confuses and the sensor tells apart most."""
    mistaken: Pair
    """The surface that is corrected worst, and the likely spectrum that it is taken for."""
    mistaken_label: str
    band_indices: Floats
    """The mismatch index of a sensor that is blind from each of `BAND_STARTS`, for `BAND_WIDTH`."""
    tolerance: CurveTolerance
    spreads: dict[str, Floats]
    """The 5th, 50th and 95th percentile of each index, over copies of the sensor within the tolerance."""

    def vital_bands(self, count: int = 3) -> list[tuple[int, float]]:
        """The starts and indices of the bands whose loss costs most, with none beside another."""
        chosen: list[tuple[int, float]] = []
        for index in np.argsort(-self.band_indices):
            if all(abs(BAND_STARTS[index] - start) > BAND_WIDTH for start, _ in chosen):
                chosen.append((BAND_STARTS[index], float(self.band_indices[index])))
        return chosen[:count]


def diagnose(trial: Trial, tolerance: CurveTolerance) -> Diagnosis:
    phi, psi, guesser = trial.phi, trial.psi, trial.guesser()
    surfaces = trial.study.reflectances
    hardest = int(np.argmax(guesser.errors(surfaces)))
    guess = guesser.reflectances(surfaces[hardest][None])[0]
    return Diagnosis(
        confused=confused_pair(phi, psi),
        split=split_pair(phi, psi),
        mistaken=_pair(np.array([surfaces[hardest], guess]), phi, psi),
        mistaken_label=trial.study.surfaces.labels[hardest],
        band_indices=zeroed_band_indices(phi, psi),
        tolerance=tolerance,
        spreads=index_spreads(trial, tolerance),
    )


def best_fit(phi: Floats, psi: Floats) -> Floats:
    """The mixes (3, n) of the sensor's curves that are nearest the observer's, by least squares."""
    scaled = phi / np.maximum(np.abs(phi).max(axis=1, keepdims=True), 1e-300)
    return np.asarray(np.linalg.lstsq(scaled.T, psi.T, rcond=1e-10)[0].T @ scaled)


def confused_pair(phi: Floats, psi: Floats) -> Pair:
    return _pair(_furthest_metamers(phi, psi), phi, psi)


def split_pair(phi: Floats, psi: Floats) -> Pair:
    return _pair(_furthest_metamers(psi, _rendering(phi, psi)), phi, psi)


def _rendering(phi: Floats, psi: Floats) -> Floats:
    """The best fit, balanced so that white is right: what the sensor's differences look like."""
    fit = best_fit(phi, psi)
    reached = fit.sum(axis=1)
    return np.asarray(fit * (psi.sum(axis=1) / np.where(reached > 0, reached, 1))[:, None])


def _pair(reflectances: Floats, phi: Floats, psi: Floats) -> Pair:
    return Pair(reflectances, reflectances @ psi.T, reflectances @ _rendering(phi, psi).T, psi.sum(axis=1))


def _furthest_metamers(blind: Floats, seeing: Floats) -> Floats:
    """Of the opposite corners of the grey's body, r and 1 − r, the two that are furthest apart."""
    body, white = grey_body(blind, seeing), seeing.sum(axis=1)
    furthest = body.reflectances[np.argmax(delta_e(body.vertices, white - body.vertices, white))]
    return np.array([furthest, 1 - furthest])


def zeroed_band_indices(phi: Floats, psi: Floats) -> Floats:
    """The sweep of Stiebel and Merhof 2018, with a band of one width at every wavelength."""

    def index_without(start: int) -> float:
        kept = (start > WAVELENGTHS) | (start + BAND_WIDTH <= WAVELENGTHS)
        return body_indices(phi * kept, psi)[0]

    return np.array(map_on_cores(index_without, BAND_STARTS))


def index_spreads(trial: Trial, tolerance: CurveTolerance) -> dict[str, Floats]:
    """Each copy is scored as if its own curves were known, as they are after calibration."""
    random = np.random.default_rng(0)

    def indices(curves: Floats) -> tuple[float, ...]:
        copy = replace(trial, camera=replace(trial.camera, sensitivities=curves, doubt=None))
        return (*body_indices(copy.phi, copy.psi), *classic_indices(copy))

    copies = [_perturbed(trial.camera.sensitivities, tolerance, random) for _ in range(_COPIES)]
    percentiles = np.percentile(map_on_cores(indices, copies), [5, 50, 95], axis=0)
    return {measure.key: spread for measure, spread in zip(FOUR_INDICES, percentiles.T, strict=True)}


def _perturbed(curves: Floats, tolerance: CurveTolerance, random: np.random.Generator) -> Floats:
    shifts = tolerance.shift * random.standard_normal(len(curves))
    moved = [
        np.interp(WAVELENGTHS - shift, WAVELENGTHS, row) for shift, row in zip(shifts, curves, strict=True)
    ]
    blur = np.exp(-(((WAVELENGTHS[:, None] - WAVELENGTHS) / _RIPPLE_LENGTH) ** 2))
    ripples = random.standard_normal(curves.shape) @ (blur / np.linalg.norm(blur, axis=0))
    return np.asarray(moved * np.exp(tolerance.ripple * ripples))
