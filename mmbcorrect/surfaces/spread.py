"""How far the density's own spread is to be believed.

The density was tuned to put centroids in the right place, and is wider than real errors are. It is also
blind to two facts: a bright surface has less room to vary under its ceiling, and a flat one seldom has bumps.
"""

from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.spectra.grid import WAVELENGTHS

_WELL_SEEN = (WAVELENGTHS >= 420) & (WAVELENGTHS <= 680)


@dataclass(frozen=True)
class Spread:
    """A power law in a spectrum's peak and contrast, fitted by ``python -m calibration.fit_spread``."""

    log_scale: float = -0.161
    peak_power: float = -0.196
    contrast_power: float = 0.646

    def factors(self, spectra: Floats) -> Floats:
        """What the deviations are multiplied by, for expected `spectra` on a scale where white is 1."""
        return np.asarray(np.exp(features(spectra) @ [self.log_scale, self.peak_power, self.contrast_power]))


def features(spectra: Floats) -> Floats:
    middle = spectra[:, _WELL_SEEN]
    peak = middle.max(axis=1).clip(0.04, 1)
    contrast = np.minimum(middle.std(axis=1) / np.maximum(middle.mean(axis=1), 1e-300), 2) + 0.1
    return np.column_stack([np.ones(len(spectra)), np.log(peak), np.log(contrast)])
