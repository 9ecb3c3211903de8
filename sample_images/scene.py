"""The samples' scene: a ColorChecker and four matt balls on a grey card, as materials and shading."""

from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.spectra.colour_science import import_colour
from mmbcorrect.spectra.grid import WAVELENGTHS, resample
from mmbcorrect.spectra.reflectances import load_reflectances

HEIGHT, WIDTH = 320, 480

_PITCH, _SIDE, _CHART_CORNER = 56, 48, (18, 52)
_BALL_RADIUS, _BALL_COLUMN = 34, 416
# Saturated samples of the Color Quality Scale (Davis and Ohno 2010), which the correction is not fitted on.
_BALLS = {"red ball": "VS1", "lime ball": "VS5", "blue ball": "VS10", "violet ball": "VS13"}
_TOWARDS_LIGHT = np.array([-0.4, -0.5, 0.77])
_AMBIENT = 0.2


@dataclass(frozen=True, eq=False)
class Scene:
    reflectances: Floats
    materials: Integers
    """(height, width) rows of `reflectances`."""
    shading: Floats
    boxes: dict[str, tuple[int, int, int, int]]
    """x, y, width and height of the middle of each patch and ball."""

    def seen_through(self, matrix: Floats) -> Floats:
        """The image (height, width, channels) that `matrix` (channels, n) makes of the scene."""
        return np.asarray((self.reflectances @ matrix.T)[self.materials] * self.shading[..., None])


def build_scene() -> Scene:
    chart = load_reflectances("ColorChecker")
    spectra = [np.full(len(WAVELENGTHS), 0.22), np.full(len(WAVELENGTHS), 0.02)]
    materials, shading, boxes = np.zeros((HEIGHT, WIDTH), np.int64), np.ones((HEIGHT, WIDTH)), {}
    left, top = _CHART_CORNER
    gap = _PITCH - _SIDE
    materials[top - gap : top + 4 * _PITCH, left - gap : left + 6 * _PITCH] = 1
    for index, (name, spectrum) in enumerate(zip(chart.labels, chart.values, strict=True)):
        x, y = left + index % 6 * _PITCH, top + index // 6 * _PITCH
        materials[y : y + _SIDE, x : x + _SIDE] = len(spectra)
        boxes[name] = (x + _SIDE // 4, y + _SIDE // 4, _SIDE // 2, _SIDE // 2)
        spectra.append(spectrum)
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    for index, (name, sample) in enumerate(_BALLS.items()):
        x, y = _BALL_COLUMN, 44 + 76 * index
        across, down = (columns - x) / _BALL_RADIUS, (rows - y) / _BALL_RADIUS
        shadow = np.clip((1.15 - np.hypot(across - 0.25, down - 0.2)) * 3, 0, 1)
        shading *= np.where(materials == 0, 1 - 0.6 * shadow, 1)
        inside = across**2 + down**2 < 1
        normals = np.stack([across, down, np.sqrt(np.maximum(1 - across**2 - down**2, 0))], axis=-1)
        shading[inside] = _AMBIENT + (1 - _AMBIENT) * np.maximum(normals[inside] @ _TOWARDS_LIGHT, 0)
        materials[inside] = len(spectra)
        boxes[name] = (x - 12, y - 12, 16, 16)
        measured = import_colour().quality.SDS_VS["NIST CQS 9.0"][sample]
        spectra.append(resample(measured.wavelengths, measured.values, WAVELENGTHS, ends="hold"))
    return Scene(np.array(spectra), materials, shading, boxes)
