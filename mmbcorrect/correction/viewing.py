"""One camera and one observer looking at the same surfaces."""

from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Booleans, Floats
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import (
    Camera,
    Illuminant,
    Observer,
    camera_from_reflectance,
    xyz_from_reflectance,
)

# Below this share of its peak, a measured curve is mostly the instrument's noise.
_FAINTEST = 0.004
# Where one of camera and eye is this much keener than the other, a little noise would be read as a spark
# of light, or as a hole.
_GREATEST_IMBALANCE = 12


@dataclass(frozen=True, eq=False)
class Viewing:
    phi: Floats
    """Reflectance to white-balanced camera values (m, n), on the default grid."""
    psi: Floats
    """Reflectance to XYZ (3, n)."""
    well_seen: Booleans
    """The wavelengths that the camera sees well enough for an extreme response to be put down to them."""
    visible: Booleans
    """The wavelengths that the camera does not see far better than the eye."""

    @property
    def white(self) -> Floats:
        return np.asarray(self.psi.sum(axis=1))


def view(camera: Camera, light: Illuminant, observer: Observer, relight: Illuminant | None = None) -> Viewing:
    """The camera sees under `light`; the observer does too, unless there is a `relight`."""
    phi = camera_from_reflectance(camera, light, WAVELENGTHS)
    psi = xyz_from_reflectance(observer, light if relight is None else relight, WAVELENGTHS)
    curves = np.abs(camera.resampled(WAVELENGTHS).sensitivities)
    above_noise = (curves / curves.max(axis=1, keepdims=True)).max(axis=0) >= _FAINTEST
    to_camera, to_eye = np.abs(phi).mean(axis=0), np.abs(psi).mean(axis=0)
    well_seen = above_noise & (to_camera > 1e-7) & (to_eye <= _GREATEST_IMBALANCE * to_camera)
    return Viewing(phi, psi, well_seen, visible=to_camera <= _GREATEST_IMBALANCE * to_eye)
