"""Sensitivities for a camera that nobody has measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats
from mmbcorrect.cameras.curve_model import CurveModel, shipped_model
from mmbcorrect.cameras.matrices import Calibration, at_d65_and_a, calibrations, warming_between
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.illuminants import load_illuminant, white_of
from mmbcorrect.spectra.kinds import Camera, response_matrix
from mmbcorrect.spectra.observers import CIE_1931


def estimate_camera(matrices: Mapping[str, ArrayLike], *, name: str = "estimated camera") -> Camera:
    """The likeliest sensitivities of a three-channel camera, from its XYZ-to-camera matrices.

    `matrices` are keyed by their lights, as in ``{"D65": ..., "A": ...}``; any light that `load_illuminant`
    knows will do, and one is enough. The channel gains follow the matrix that is nearest to daylight.
    """
    return estimate_with(shipped_model(), matrices, name=name)


def estimate_with(model: CurveModel, matrices: Mapping[str, ArrayLike], *, name: str) -> Camera:
    known = calibrations(matrices)
    if any(len(calibration.camera_from_xyz) != 3 for calibration in known):
        raise MmbError(f"{name}: sensitivities can be estimated from 3 x 3 matrices only")
    white = white_of(load_illuminant("D65"))
    daylight, tungsten = at_d65_and_a(known, model.typical_warming, white)
    warming = None if tungsten is None else warming_between(daylight, tungsten, white)
    balanced = daylight / (daylight @ white)[:, None]
    curves = _curves(model, balanced, warming)
    source = f"sensitivities estimated from the matrix for {' and '.join(each.light.name for each in known)}"
    camera = Camera(WAVELENGTHS, curves, name=name, source=source, doubt=balanced @ model.doubt)
    return with_gains(camera, gains_to_match(camera, known[0]))


def _curves(model: CurveModel, balanced: Floats, warming: Floats | None) -> Floats:
    published = model.as_published(balanced)
    familiar = published @ model.canonical_curves(published, warming)
    familiar = _without_negative_lobes(familiar, model.matrix_from_curves)
    # A matrix unlike any known is taken at its word, even if that needs negative lobes.
    literal = balanced @ np.linalg.solve(model.mean @ model.matrix_from_curves, model.mean)
    return literal + model.familiarity(balanced) * (familiar - literal)


def _without_negative_lobes(curves: Floats, matrix_from_curves: Floats) -> Floats:
    """Curves with the same best matrix, and non-negative if that allows, by alternating projections."""
    matrix = curves @ matrix_from_curves
    curves_from_matrix = np.linalg.pinv(matrix_from_curves)
    for _ in range(200):
        curves = np.maximum(curves + (matrix - curves @ matrix_from_curves) @ curves_from_matrix, 0)
    mixed = matrix @ np.linalg.solve(curves @ matrix_from_curves, curves)
    return curves if mixed.min() > -0.005 * mixed.max() else np.asarray(mixed)


def typical_camera() -> Camera:
    """The average of the measured cameras, for a file that says nothing about its own."""
    camera = estimate_camera({"D65": shipped_model().typical_matrix}, name="a typical camera")
    whites = camera.sensitivities @ load_illuminant("D65").power
    doubt = (
        shipped_model().typical_doubt
        * whites[:, None]
        / (CIE_1931.sensitivities[1] @ load_illuminant("D65").power)
    )
    return replace(camera, source="the sensitivities of a typical camera", doubt=doubt)


def colorimetric_camera(calibration: Calibration, *, name: str, channels: tuple[str, ...]) -> Camera:
    """The camera of which the matrix would be exactly true: a mix of the observer's curves."""
    curves = calibration.camera_from_xyz @ CIE_1931.sensitivities
    return Camera(WAVELENGTHS, curves, name=name, channels=channels, source="its colour matrix alone")


def gains_to_match(camera: Camera, calibration: Calibration) -> Floats:
    """The channel gains, the middle one about 1, with which `camera` sees the white that the matrix does."""
    gains = calibration.white / response_matrix(camera, calibration.light, WAVELENGTHS).sum(axis=1).clip(
        1e-300
    )
    return np.asarray(gains / np.median(gains))


def with_gains(camera: Camera, gains: Floats) -> Camera:
    """`camera` with each channel scaled, and its highest peak at 1."""
    scales = gains[:, None] / (camera.sensitivities * gains[:, None]).max()
    doubt = None if camera.doubt is None else camera.doubt * scales
    return replace(camera, sensitivities=camera.sensitivities * scales, doubt=doubt)
