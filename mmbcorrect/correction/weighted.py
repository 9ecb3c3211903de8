"""The weighted centroid: a metamer set's centre of mass under the density of real reflectances."""

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.correction.viewing import Viewing
from mmbcorrect.surfaces.conditioning import ConditionedDensity
from mmbcorrect.surfaces.density import SurfaceDensity
from mmbcorrect.surfaces.realising import realise
from mmbcorrect.threads import spans

# Few enough that the mixture's arrays stay in the processor's cache.
_BATCH = 128
# A response this far below its tolerance says nothing more by being smaller still.
_LOUDEST_NOISE = 1e3


class WeightedCentroids:
    """Gives each response the colour of a non-negative spectrum that has it, to within the tolerance."""

    def __init__(self, viewing: Viewing, density: SurfaceDensity, tolerance: Floats) -> None:
        self._viewing = viewing
        self._tolerance = tolerance
        # The deviation of noise that is spread evenly over the tolerance.
        self._density = ConditionedDensity(density, viewing.phi, tolerance / np.sqrt(3))

    def __call__(self, responses: Floats) -> Floats:
        colours = np.empty((len(responses), 3))
        for span in spans(len(responses), _BATCH):
            colours[span] = self.reflectances(responses[span]) @ self._viewing.psi.T
        return colours

    def reflectances(self, responses: Floats) -> Floats:
        brightness = (np.abs(responses) / responses.shape[1]).sum(axis=1, keepdims=True)
        unit = responses / np.where(brightness > 0, brightness, 1)
        noise_scales = np.zeros_like(brightness)
        if self._tolerance.any():
            noise_scales = 1 / np.maximum(brightness, self._tolerance.max() / _LOUDEST_NOISE)
        guesses = self._density.mean_reflectances(unit, noise_scales[:, 0])
        tolerances = noise_scales * self._tolerance
        spectra = realise(guesses, self._viewing.phi, unit, tolerances, self._viewing.well_seen)
        return np.asarray(brightness * spectra)
