"""A finished correction, for one camera under one light."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.correction.mapping import Mapper
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.kinds import Camera, Illuminant


@dataclass(frozen=True, eq=False)
class Correction:
    """Made by `build_correction`. `white` is the XYZ that it gives a perfect white reflector."""

    camera: Camera
    illuminant: Illuminant
    method: str
    white: Floats
    _colours: Mapper = field(repr=False)

    def apply(self, rgb: ArrayLike) -> Pixels:
        """XYZ (..., 3) from linear, white-balanced camera values (..., channels), with no adaptation.

        float32 stays float32. A response that no spectrum gives is taken to the nearest that one does, and a
        pixel with NaN or infinity gives NaN.
        """
        return self._colours.image(self._checked(rgb))

    def _checked(self, rgb: ArrayLike) -> Pixels:
        try:
            pixels = np.asarray(rgb)
        except ValueError:
            raise MmbError("rgb must be an array of numbers") from None
        if pixels.dtype.kind not in "fiu":
            raise MmbError(f"rgb must be an array of numbers, not of {pixels.dtype}")
        channels = len(self.camera.channels)
        if pixels.shape[-1:] != (channels,):
            raise MmbError(f"rgb must have the camera's {channels} channels last, not shape {pixels.shape}")
        return pixels if pixels.dtype == np.float32 else pixels.astype(np.float64, copy=False)


def mapper_of(correction: Correction) -> Mapper:
    """For code that streams an image through the correction in strips."""
    return correction._colours
