"""How far the density's own spread is to be believed.

The density was tuned to put centroids in the right place, and is wider than real errors are. It is also
blind to three facts: a bright surface has less room to vary under its ceiling, a flat one seldom has bumps,
and a vivid one is mostly held at its floor or its ceiling.
"""

from dataclasses import astuple, dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.spectra.grid import WAVELENGTHS

_WELL_SEEN = (WAVELENGTHS >= 420) & (WAVELENGTHS <= 680)


@dataclass(frozen=True)
class Spread:
    """A law in the logarithms of a spectrum's peak and contrast: ``python -m calibration.fit_spread``."""

    log_scale: float = -0.61
    peak_power: float = -0.158
    contrast_power: float = -0.541
    contrast_bend: float = -0.573

    def factors(self, spectra: Floats) -> Floats:
        """What the deviations are multiplied by, for expected `spectra` on a scale where white is 1."""
        return np.asarray(np.exp(features(spectra) @ astuple(self)))


def features(spectra: Floats) -> Floats:
    middle = spectra[:, _WELL_SEEN]
    peak = middle.max(axis=1).clip(0.04, 1)
    # Few real surfaces have more contrast than 1, so the bend is not followed beyond it.
    contrast = np.log(np.minimum(middle.std(axis=1) / np.maximum(middle.mean(axis=1), 1e-300), 1) + 0.1)
    return np.column_stack([np.ones(len(spectra)), np.log(peak), contrast, contrast**2])
