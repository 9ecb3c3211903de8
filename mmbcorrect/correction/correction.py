"""A finished correction, for one camera under one light."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.correction.mapping import Mapper
from mmbcorrect.correction.uncertainty import Uncertainty, measure
from mmbcorrect.correction.viewing import Viewing
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.kinds import Camera, Illuminant

if TYPE_CHECKING:
    from mmbcorrect.correction.radii import Radii


@dataclass(frozen=True, eq=False)
class Correction:
    """Made by `build_correction`. Of several captures, `camera` and `illuminant` are the first's."""

    camera: Camera
    illuminant: Illuminant
    method: str
    _viewing: Viewing = field(repr=False)
    _colours: Mapper = field(repr=False)
    _tolerance: Floats = field(repr=False)
    _headroom: float = field(repr=False)

    @property
    def white(self) -> Floats:
        """The XYZ of a perfect white reflector, with Y = 1."""
        return self._viewing.white

    def apply(self, rgb: ArrayLike) -> Pixels:
        """XYZ (..., 3) from linear, white-balanced camera values (..., channels), with no adaptation.

        float32 stays float32. A response that no spectrum gives is taken to the nearest that one does, and a
        pixel with NaN or infinity gives NaN.
        """
        return self._colours.image(self._checked(rgb))

    def uncertainty(self, rgb: ArrayLike) -> Uncertainty:
        """How far the colours that `apply` gives may be from the true ones, seen against `white`."""
        return Uncertainty(partial(measure, radii_of(self), self._checked(rgb).copy()))

    def _checked(self, rgb: ArrayLike) -> Pixels:
        try:
            pixels = np.asarray(rgb)
        except ValueError:
            raise MmbError("rgb must be an array of numbers") from None
        if pixels.dtype.kind not in "fiu":
            raise MmbError(f"rgb must be an array of numbers, not of {pixels.dtype}")
        channels = len(self._viewing.phi)
        if pixels.shape[-1:] != (channels,):
            raise MmbError(f"rgb must have the camera's {channels} channels last, not shape {pixels.shape}")
        return pixels if pixels.dtype == np.float32 else pixels.astype(np.float64, copy=False)


def mapper_of(correction: Correction) -> Mapper:
    """For code that streams an image through the correction in strips."""
    return correction._colours


def radii_of(correction: Correction) -> "Radii":
    if correction.method == "matrix":
        raise MmbError(f"error bars need the curves of {correction.camera.name}; give them with --camera")
    # Imported here to keep the exact solver off the path of a plain correction.
    from mmbcorrect.correction.radii import Radii

    return Radii(correction._viewing, correction._colours.solve, correction._tolerance, correction._headroom)
