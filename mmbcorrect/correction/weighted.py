"""The weighted centroid: a metamer set's centre of mass under the density of real reflectances."""

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.correction.viewing import Viewing
from mmbcorrect.surfaces.conditioning import ConditionedDensity
from mmbcorrect.surfaces.density import SurfaceDensity
from mmbcorrect.surfaces.realising import realise
from mmbcorrect.threads import spans

# Few enough that the mixture's arrays stay in the processor's cache.
BATCH = 128
# A response this far below its tolerance says nothing more by being smaller still.
_LOUDEST_NOISE = 1e3


class WeightedCentroids:
    """Gives each response the colour of a non-negative spectrum that has it, to within the tolerance."""

    def __init__(self, viewing: Viewing, density: SurfaceDensity, tolerance: Floats) -> None:
        self._viewing = viewing
        self._tolerance = tolerance
        # The deviation of noise that is spread evenly over the tolerance.
        self._density = ConditionedDensity(density, viewing.phi, tolerance / np.sqrt(3))

    def __call__(self, responses: Floats, noisiness: Floats | None = None) -> Floats:
        """XYZ (pixels, 3). `noisiness` (pixels,) multiplies the tolerance."""
        colours = np.empty((len(responses), 3))
        for span in spans(len(responses), BATCH):
            spectra = self.reflectances(responses[span], None if noisiness is None else noisiness[span])
            colours[span] = spectra @ self._viewing.psi.T
        return colours

    def reflectances(self, responses: Floats, noisiness: Floats | None = None) -> Floats:
        brightness, unit, noise_scales = self._normalised(responses, noisiness)
        guesses = self._density.mean_reflectances(unit, noise_scales)
        tolerances = noise_scales[:, None] * self._tolerance
        spectra = realise(guesses, self._viewing.phi, unit, tolerances, self._viewing.well_seen)
        return np.asarray(brightness[:, None] * spectra)

    def covariances(self, responses: Floats, noisiness: Floats | None = None) -> Floats:
        """Of the true XYZ (pixels, 3, 3), under the density."""
        brightness, unit, noise_scales = self._normalised(responses, noisiness)
        return np.asarray(
            brightness[:, None, None] ** 2 * self._density.covariances(unit, noise_scales, self._viewing.psi)
        )

    def likeliest_gains(self, responses: Floats, noisiness: Floats, channels: slice) -> Floats:
        """The gain that makes `channels` of unknown brightness agree with the rest, and its deviation."""
        gains = np.empty((len(responses), 2))
        for span in spans(len(responses), BATCH):
            _, unit, noise_scales = self._normalised(responses[span], noisiness[span])
            gains[span] = self._density.likeliest_gains(unit, noise_scales, channels)
        return gains

    def _normalised(self, responses: Floats, noisiness: Floats | None) -> tuple[Floats, Floats, Floats]:
        """Each response's brightness, the response at a brightness of 1, and the tolerance's factor there."""
        brightness = (np.abs(responses) / responses.shape[1]).sum(axis=1)
        unit = responses / np.where(brightness > 0, brightness, 1)[:, None]
        if not self._tolerance.any():
            return brightness, unit, np.zeros_like(brightness)
        noise_scales = 1 / np.maximum(brightness, self._tolerance.max() / _LOUDEST_NOISE)
        if noisiness is not None:
            # Rounded, as each distinct scale costs as much as a pixel does.
            noise_scales = np.exp(np.log(noise_scales * noisiness).round(1))
        return brightness, unit, noise_scales
