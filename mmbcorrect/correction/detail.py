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

    def widen(rows: slice) -> None:
        first = max(rows.start - _HALO, 0)
        band = pixels[first : rows.stop + _HALO]
        strays, expected = np.zeros((2, *band.shape[:2]), np.float32)
        for channel, factor in enumerate(factors):
            values = np.fmax(band[..., channel] * factor, 0)
            # NumPy's own cube root is not vectorised.
            roots = np.exp(np.log(values + _DARKEST) / 3)
            strays += (roots - cv2.blur(roots, _WINDOW)) ** 2
            expected += (shot[channel] * values + read[channel]) / (3 * roots**2) ** 2
        rough = (cv2.blur(strays, _WINDOW) - expected)[rows.start - first : rows.stop - first] / len(scale)
        radii[rows] = np.sqrt(radii[rows] ** 2 + (116 * _RADIUS_PER_ROUGHNESS) ** 2 * np.fmax(rough, 0))

    map_on_cores(widen, spans(len(radii), 24))
