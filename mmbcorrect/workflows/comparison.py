"""A small version of a corrected photo, beside what its colour matrix alone would have made of it."""

from dataclasses import dataclass, replace

import numpy as np

from mmbcorrect.arrays import Pixels
from mmbcorrect.cameras.estimation import colorimetric_camera
from mmbcorrect.correction.building import matrix_correction
from mmbcorrect.files.spaces import colour_space
from mmbcorrect.spectra.colorimetry import D65_XYZ
from mmbcorrect.spectra.differences import delta_e
from mmbcorrect.workflows.choosing_camera import usable_calibrations
from mmbcorrect.workflows.corrected import CorrectedPhoto, workings_of

_MOST_PIXELS = 600_000


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two pictures in 8-bit sRGB at one exposure; and in CIEDE2000, their difference and our 95% radius."""

    by_matrix: Pixels
    ours: Pixels
    difference: Pixels
    likely: Pixels | None
    """None for a camera that has only its matrix."""
    matrix_source: str
    stops: float


def compare_with_matrix(photo: CorrectedPhoto) -> Comparison:
    workings = workings_of(photo)
    stops, step = workings.stops_for("picture.png"), workings.picture.step_for(_MOST_PIXELS)
    ours = workings.picture.thinned(step)
    likely = (
        None
        if ours.correction.method == "matrix"
        else workings.picture.radii("likely", stops)[::step, ::step]
    )
    if known := usable_calibrations(workings.metadata)[0]:
        # As converters do: the matrix made for the light nearest to this one, after white balance.
        balance = np.log(photo.gains)
        nearest = min(known, key=lambda calibration: np.ptp(np.log(calibration.white) + balance))
        camera = colorimetric_camera(nearest, name=photo.camera.name, channels=workings.metadata.channels)
        matrix, source = (
            matrix_correction(camera, nearest.light),
            f"{workings.metadata.matrix_source}, for {nearest.key}",
        )
    else:
        matrix, source = (
            matrix_correction(photo.camera, photo.illuminant),
            "fitted here, as the file has none",
        )
    pictures = replace(ours, correction=matrix, refinement=None), ours
    by_matrix, by_us = (each.encoded(colour_space("srgb"), np.uint8, stops).whole() for each in pictures)
    first, second = (np.nan_to_num(each.linear(np.eye(3), stops).whole()) for each in pictures)
    return Comparison(by_matrix, by_us, delta_e(first, second, D65_XYZ), likely, source, stops)
