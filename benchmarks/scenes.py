"""Scenes of known spectra, and the Bayer DNGs that a camera would make of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from calibration.datasets import DATA
from mmbcorrect.arrays import Floats, Integers, Pixels
from mmbcorrect.spectra.grid import WAVELENGTHS, resample
from mmbcorrect.spectra.kinds import Camera, Illuminant, response_matrix, xyz_from_reflectance
from mmbcorrect.spectra.observers import CIE_1931
from sample_images.dng import BAYER, mosaic, write_dng

READ_PHOTONS = 2.0
"""The deviation of the read noise."""

_BLACK, _WHITE = 1024, 65535


@dataclass(frozen=True, eq=False)
class Scene:
    """A pixel reflects ``amounts @ spectra``; with `surfaces`, ``amounts * spectra[surfaces]``."""

    spectra: Floats
    amounts: Pixels
    surfaces: Integers | None = None

    def seen(self, response_from_reflectance: Floats) -> Floats:
        responses = self.spectra @ response_from_reflectance.T
        if self.surfaces is None:
            return np.asarray(self.amounts @ responses)
        return np.asarray(self.amounts[..., None] * responses[self.surfaces])

    def xyz(self, light: Illuminant) -> Floats:
        """The true colours, with Y = 1 for a perfect white."""
        return self.seen(xyz_from_reflectance(CIE_1931, light, WAVELENGTHS))

    def responses(self, camera: Camera, light: Illuminant) -> Floats:
        """Unbalanced and free of noise. A perfect white fills the keenest channel."""
        phi = response_matrix(camera, light, WAVELENGTHS)
        return self.seen(phi / phi.sum(axis=1).max())


def white_response(camera: Camera, light: Illuminant) -> Floats:
    white = response_matrix(camera, light, WAVELENGTHS).sum(axis=1)
    return np.asarray(white / white.max())


def stuffed_toy() -> Scene:
    """A 512 x 512 image of the CAVE database (Yasuma, Mitsunaga, Iso and Nayar), measured in 31 bands."""
    with np.load(DATA / "scenes" / "cave_chart_and_stuffed_toy.npz") as stored:
        bands = stored["wavelengths"].astype(np.float64)
        spectra = resample(bands, np.eye(len(bands)), WAVELENGTHS, ends="hold")
        return Scene(spectra, stored["reflectance"].astype(np.float32))


def patchwork(
    reflectances: Floats, *, size: int = 256, patch: int = 32, shaded: bool = True, seed: int = 0
) -> Scene:
    """Sharp-edged cells about `patch` pixels wide, each of one of `reflectances` (surfaces, n)."""
    random = np.random.default_rng(seed)
    count = max((size // patch) ** 2, 2)
    seeds = np.full((size, size), -1)
    seeds[tuple(random.integers(size, size=(2, count)))] = np.arange(count)
    nearest = ndimage.distance_transform_edt(seeds < 0, return_distances=False, return_indices=True)
    spectra = reflectances[random.choice(len(reflectances), count, replace=count > len(reflectances))]
    shading = (
        0.65 + 0.3 * np.tanh(smooth_field(size, size / 8, random)) if shaded else np.full(seeds.shape, 0.9)
    )
    return Scene(spectra.clip(0, 1), shading, seeds[tuple(nearest)])


def smooth_field(size: int, scale: float, random: np.random.Generator) -> Floats:
    """Random hills about `scale` pixels wide, with a deviation of 1."""
    spectrum = ndimage.fourier_gaussian(np.fft.fft2(random.normal(size=(size, size))), scale)
    field = np.fft.ifft2(spectrum).real
    return np.asarray((field - field.mean()) / field.std())


def write_capture(
    path: Path,
    responses: Pixels,
    white: Sequence[float] | Floats,
    *,
    photons: float | None,
    profile: bool = True,
    pattern: str | None = BAYER,
    seed: int = 0,
) -> Path:
    """A DNG of `responses`, with the noise of a sensor that `photons` fill; None gives no noise.

    With `profile` the file states its noise. Without a `pattern` it holds every channel at every pixel.
    """
    values = mosaic(responses, pattern) if pattern else responses
    noise_profile = None
    if photons is not None:
        random = np.random.default_rng(seed)
        counted = random.poisson(np.maximum(values, 0) * photons)
        values = (counted + random.normal(0, READ_PHOTONS, values.shape)) / photons
        noise_profile = [1 / photons, (READ_PHOTONS / photons) ** 2] if profile else None
    write_dng(
        path,
        values,
        pattern=pattern,
        white=white,
        black_level=_BLACK,
        white_level=_WHITE,
        noise_profile=noise_profile,
    )
    return path
