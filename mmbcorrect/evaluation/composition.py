"""Making a sensor's curves from its parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.evaluation.photons import sensitivity_from_efficiency
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import Camera, Reflectances

FINE_GRID = np.arange(370.0, 1101.0)
"""Parts are multiplied on this grid, since steep edges lose something if they are coarsened first."""

UNITS = ("photon", "energy")

# hc / e: a detector that gives one electron a photon gives λ / 1239.84 amperes a watt.
_VOLT_NANOMETRES = 1239.84198


@dataclass(frozen=True)
class Band:
    """A Gaussian colour filter. `width` is the full width at half of `height`, in nanometres."""

    peak: float
    width: float
    height: float = 1.0

    def __post_init__(self) -> None:
        if not WAVELENGTHS[0] <= self.peak <= WAVELENGTHS[-1]:
            raise MmbError(f"a band's peak must be from 380 to 780 nm, not {self.peak:g}")
        if not 2 <= self.width <= 1000:
            raise MmbError(f"a band's width must be from 2 to 1000 nm, not {self.width:g}")
        if not 0 < self.height <= 1:
            raise MmbError(f"a band's height must be above 0 and at most 1, not {self.height:g}")


def gaussians(peaks: Floats, widths: Floats, wavelengths: Floats) -> Floats:
    """One curve (..., n) for each peak and full width at half height."""
    return np.asarray(0.5 ** ((2 * (wavelengths - peaks[..., None]) / widths[..., None]) ** 2))


def band_filters(bands: Sequence[Band]) -> Reflectances:
    """The transmittances of `bands`."""
    peaks, widths, heights = np.array([(band.peak, band.width, band.height) for band in bands]).T
    curves = heights[:, None] * gaussians(peaks, widths, FINE_GRID)
    return Reflectances(FINE_GRID, curves, name="the bands", labels=band_labels(len(bands)))


def band_labels(count: int, taken: Sequence[str] = ()) -> tuple[str, ...]:
    labels = (f"Band {number + 1}" for number in range(count + len(taken)))
    return tuple(label for label in labels if label not in taken)[:count]


def detector(curves: Camera, units: str) -> Camera:
    """Quantum efficiency (`units` "photon") or amperes a watt ("energy"), in the package's own units.

    Curves that would give more than one electron a photon are relative, and get a peak efficiency of 1.
    """
    efficiency = curves.sensitivities
    if units == "energy":
        efficiency = efficiency * _VOLT_NANOMETRES / curves.wavelengths
    sensitivities = efficiency / max(1.0, efficiency.max()) * sensitivity_from_efficiency(curves.wavelengths)
    return Camera(curves.wavelengths, sensitivities, name=curves.name, channels=curves.channels)


def compose(sensor: Camera | None, filters: Sequence[Reflectances], *, name: str) -> Camera:
    """`sensor` behind `filters`, on the fine grid. Without a sensor, every photon gives an electron.

    Each part has one curve, or one for each channel. A filter holds its end values beyond its data.
    """
    curves = sensitivity_from_efficiency(FINE_GRID)[None]
    channels: tuple[str, ...] = ()
    if sensor is not None:
        curves, channels = sensor.resampled(FINE_GRID).sensitivities, sensor.channels
    for part in filters:
        if len(part.values) > 1 and len(curves) not in (1, len(part.values)):
            raise MmbError(
                f"{part.name}: has {len(part.values)} curves, where the parts before it have {len(curves)}"
            )
        if len(part.values) > len(curves):
            channels = part.labels
        curves = curves * np.maximum(part.resampled(FINE_GRID).values, 0)
    return Camera(FINE_GRID, curves, name=name, channels=channels, source="composed from its parts")
