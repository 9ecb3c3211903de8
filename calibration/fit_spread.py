"""Fit the constants of `mmbcorrect.surfaces.spread`: ``python -m calibration.fit_spread``."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

from calibration.datasets import collections, measured_cameras
from mmbcorrect import CIE_1931, Camera, Reflectances, load_illuminant
from mmbcorrect.arrays import Floats
from mmbcorrect.correction.radii import Radii
from mmbcorrect.correction.viewing import view
from mmbcorrect.correction.weighted import WeightedCentroids
from mmbcorrect.spectra.differences import delta_e
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.surfaces.density import surface_density
from mmbcorrect.surfaces.spread import Spread, features

LIGHTS = ("D65", "A", "LED-B3", "FL11")
# Above 95, because a kind of material that the fit has not seen is covered a little less often.
PERCENTILE = 96.5


def evenly(surfaces: Reflectances) -> Floats:
    """A hundred of a collection, so that each counts equally."""
    return np.asarray(surfaces.values[np.linspace(0, len(surfaces.values) - 1, 100).astype(int)])


def fitting_cameras() -> list[Camera]:
    return measured_cameras()[::6]


def observations(surfaces: Floats, cameras: Sequence[Camera]) -> Floats:
    """Rows of a surface's features, then its error over the radius that the bare density gives."""
    rows = []
    for camera, light in product(cameras, LIGHTS):
        viewing = view(camera, load_illuminant(light), CIE_1931)
        centroids = WeightedCentroids(viewing, surface_density(WAVELENGTHS), np.zeros(3))
        responses = surfaces @ viewing.phi.T
        radii = Radii(viewing, centroids, np.zeros(3), 1.0, spread=Spread(0, 0, 0, 0)).likely(responses)[:, 0]
        errors = delta_e(centroids(responses), surfaces @ viewing.psi.T, viewing.white)
        rows.append(np.column_stack([features(centroids.reflectances(responses)), errors / radii]))
    return np.vstack(rows)


def fit(observed: Floats) -> Spread:
    """The powers by maximum likelihood with exponential errors; then the scale from the percentile."""
    inputs, ratios = observed[:, :-1], observed[:, -1]
    start = np.zeros(inputs.shape[1])
    powers = minimize(lambda guess: np.mean(inputs @ guess + ratios * np.exp(-inputs @ guess)), start).x
    needed = np.percentile(ratios * np.exp(-inputs @ powers), PERCENTILE)
    return replace(Spread(*powers.round(3).tolist()), log_scale=round(float(powers[0] + np.log(needed)), 3))


def main() -> None:
    print(fit(observations(np.vstack([evenly(each) for each in collections()]), fitting_cameras())))


if __name__ == "__main__":
    main()
