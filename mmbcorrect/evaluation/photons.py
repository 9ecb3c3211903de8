"""Counting photons: from a sensor's curves and an exposure to its noise.

Curves are in energy units, scaled so that a sensitivity of 1 at 550 nm is one electron a photon. An exposure
is the number of photons from 400 to 700 nm that a perfect white sends to one full-colour pixel, whose area
the channels share equally. So a darker filter, or one more channel, leaves fewer electrons in each.
"""

from dataclasses import dataclass, replace

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.grid import WAVELENGTHS, bandwidths
from mmbcorrect.spectra.kinds import Camera, Illuminant, response_matrix

EXPOSURES = (1e3, 1e4, 1e5, 1e6)
READ_NOISE = 2.0
COUNTED = (WAVELENGTHS >= 400) & (WAVELENGTHS <= 700)

_UNIT_WAVELENGTH = 550.0
# Just above what one electron a photon gives at the end of the grid.
_HIGHEST_ABSOLUTE = 1.5
_LOWEST_LIKELY = 0.02


def sensitivity_from_efficiency(wavelengths: Floats) -> Floats:
    """The factor from electrons a photon to the package's energy units."""
    return wavelengths / _UNIT_WAVELENGTH


def on_absolute_scale(camera: Camera) -> Camera:
    """The camera itself, unless its curves are too high to be absolute: then they get a peak of 1."""
    peak = np.abs(camera.sensitivities).max()
    return camera if peak <= _HIGHEST_ABSOLUTE else _scaled(camera, 1 / peak)


def with_peak_efficiency(camera: Camera, efficiency: float) -> Camera:
    efficiencies = camera.sensitivities / sensitivity_from_efficiency(camera.wavelengths)
    return _scaled(camera, efficiency / np.abs(efficiencies).max())


def scale_warnings(camera: Camera) -> tuple[str, ...]:
    """A line if the curves do not look absolute, which matters only to noise."""
    peak = np.abs(camera.sensitivities).max()
    if peak > _HIGHEST_ABSOLUTE:
        return (f"{camera.name}: the curves peak at {peak:.3g}, so for noise they are scaled to peak at 1",)
    if peak < _LOWEST_LIKELY:
        return (
            f"{camera.name}: the curves peak at only {peak:.3g}; if that is relative, give a peak efficiency",
        )
    if np.allclose(camera.sensitivities.max(axis=1), 1, atol=0.005):
        return (f"{camera.name}: every channel peaks at 1, so noise cannot allow for their true heights",)
    return ()


def _scaled(camera: Camera, factor: float) -> Camera:
    return replace(camera, sensitivities=camera.sensitivities * factor, doubt=None)


@dataclass(frozen=True, eq=False)
class Exposure:
    electrons_from_reflectance: Floats
    read_noise: float

    def deviations(self, reflectances: Floats) -> Floats:
        """The noise (..., channels), in electrons, on the responses to `reflectances` (..., n)."""
        return np.sqrt(reflectances @ np.abs(self.electrons_from_reflectance).T + self.read_noise**2)


def expose(camera: Camera, light: Illuminant, photons: float, read_noise: float) -> Exposure:
    energies = light.resampled(WAVELENGTHS).power * bandwidths(WAVELENGTHS)
    counted = (energies * sensitivity_from_efficiency(WAVELENGTHS))[COUNTED].sum()
    if counted <= 0:
        raise MmbError(f"{light.name}: has no power from 400 to 700 nm, where an exposure is counted")
    share = photons / counted / len(camera.channels)
    return Exposure(share * response_matrix(on_absolute_scale(camera), light, WAVELENGTHS), read_noise)
