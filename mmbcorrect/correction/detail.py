"""The error that demosaicing makes where a picture has fine detail, which no model of one pixel can see."""

import cv2
import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.correction.noise import PixelNoise
from mmbcorrect.threads import map_on_cores, spans

# With this, 95% of all pixels are covered in rendered patchworks of small cells, both sharp and blurred.
_RADIUS_PER_ROUGHNESS = 5.0
_DARKEST = np.float32(0.004)
_WINDOW, _HALO = (3, 3), 2


def widen_for_detail(radii: Pixels, pixels: Pixels, scale: Floats, noise: PixelNoise, gain: float) -> None:
    """Add to `radii` (height, width), in quadrature. The picture is ``pixels * scale * gain``.

    Roughness is how far lightness strays from its neighbours' mean, beyond what noise explains.
    """
    read, full = noise.deviations(np.outer([0, 1], np.ones(len(scale)))) ** 2
    shot, read, factors = (
        each.astype(np.float32) for each in (gain * (full - read), gain**2 * read, gain * scale)
    )
    mean_of_channels = np.full(len(scale), 1 / len(scale), np.float32)

    def widen(rows: slice) -> None:
        first = max(rows.start - _HALO, 0)
        values = np.fmax(pixels[first : rows.stop + _HALO] * factors, 0)
        roots = np.cbrt(values + _DARKEST)
        rough = cv2.blur((roots - cv2.blur(roots, _WINDOW)) ** 2 @ mean_of_channels, _WINDOW)
        rough -= (shot * values + read) / (3 * roots**2) ** 2 @ mean_of_channels
        added = (116 * _RADIUS_PER_ROUGHNESS) ** 2 * np.fmax(rough[rows.start - first : rows.stop - first], 0)
        radii[rows] = np.sqrt(radii[rows] ** 2 + added)

    map_on_cores(widen, spans(len(radii), 48))
