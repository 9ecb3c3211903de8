"""A finished correction, for one camera under one light."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.kinds import Camera, Illuminant
from mmbcorrect.threads import map_on_cores, spans

STRIP = 1 << 16
"""Pixels handled at a time: few enough for the processor's cache, and enough to hide Python's overhead."""


@dataclass(frozen=True)
class Mapper:
    """Writes three values for each of a list of pixels, and NaN for a pixel that is not finite."""

    write: Callable[[Pixels, Pixels], None]
    pixelwise: bool = True
    """False if it clusters the pixels it is given, and so must see a whole image at once."""

    def strips(self, count: int) -> list[slice]:
        return spans(count, STRIP if self.pixelwise else max(count, 1))

    def __call__(self, pixels: Pixels) -> Pixels:
        flat = pixels.reshape(-1, pixels.shape[-1])
        out = np.empty((len(flat), 3), pixels.dtype)
        # A copy a strip: kernels are then compiled for one memory layout, whatever the caller's.
        map_on_cores(
            lambda strip: self.write(flat[strip].astype(np.float64), out[strip]), self.strips(len(flat))
        )
        return out.reshape(*pixels.shape[:-1], 3)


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
        return self._colours(self._checked(rgb))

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
