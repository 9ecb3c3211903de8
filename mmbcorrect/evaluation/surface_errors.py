"""Colour errors on given surfaces: what the correction makes of them, and the worst that could be true."""

from dataclasses import replace
from functools import cache

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.correction.viewing import view
from mmbcorrect.correction.weighted import WeightedCentroids
from mmbcorrect.errors import MmbError
from mmbcorrect.evaluation.photons import Exposure
from mmbcorrect.geometry.body import Body, hull_of
from mmbcorrect.geometry.mismatch import mismatch_body
from mmbcorrect.spectra.differences import delta_e
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import Camera, Illuminant, Observer, response_matrix
from mmbcorrect.surfaces.density import SurfaceDensity, surface_density
from mmbcorrect.threads import map_on_cores

_NOISY_SAMPLES = 1000


@cache
def real_surfaces() -> SurfaceDensity:
    return surface_density(WAVELENGTHS)


class Guesser:
    """The spectra that the default correction takes surfaces for, when `camera` sees them under `light`."""

    def __init__(
        self, camera: Camera, light: Illuminant, observer: Observer, relight: Illuminant | None = None
    ) -> None:
        # A light may leave a narrow channel dark, or a mixed one below zero. Neither can be white-balanced.
        phi = response_matrix(camera, light, WAVELENGTHS)
        white, sizes = phi.sum(axis=1), np.abs(phi).sum(axis=1)
        self._lit = np.abs(white) > 1e-6 * sizes
        if not self._lit.any():
            raise MmbError(f"{camera.name}: sees nothing of the light {light.name}")
        curves = (camera.sensitivities * np.sign(white)[:, None])[self._lit]
        lit = replace(camera, sensitivities=curves, channels=(), doubt=None)
        self._viewing = view(lit, light, observer, relight)

    def reflectances(self, surfaces: Floats) -> Floats:
        centroids = WeightedCentroids(self._viewing, real_surfaces(), np.zeros(self._lit.sum()))
        return centroids.reflectances(surfaces @ self._viewing.phi.T)

    def errors(self, surfaces: Floats, exposure: Exposure | None = None) -> Floats:
        """The ΔE00 of each surface's corrected colour: with an `exposure`, the mean over its noise."""
        viewing = self._viewing
        responses = (surfaces @ viewing.phi.T)[None]
        tolerance = np.zeros(len(viewing.phi))
        if exposure is not None:
            white = np.abs(exposure.electrons_from_reflectance.sum(axis=1))
            deviations = exposure.deviations(surfaces)[:, self._lit] / white[self._lit]
            # Every design meets the same draws, so that chance does not decide between near ones.
            draws = max(1, _NOISY_SAMPLES // len(surfaces))
            noise = np.random.default_rng(0).standard_normal((len(viewing.phi), len(surfaces), draws)).T
            responses = responses + deviations * noise
            # The correction reads a tolerance as noise that is spread evenly over it.
            tolerance = np.sqrt(3) * np.median(deviations, axis=0)
        centroids = WeightedCentroids(viewing, real_surfaces(), tolerance)
        colours = centroids(responses.reshape(-1, len(viewing.phi))).reshape(-1, len(surfaces), 3)
        return np.asarray(delta_e(colours, surfaces @ viewing.psi.T, viewing.white).mean(axis=0))


def surface_body(phi: Floats, psi: Floats, surface: Floats, tolerance: Floats | float = 0.0) -> Body:
    """A fluorescent surface's bound is its own peak, so that every body holds its surface."""
    return mismatch_body(phi, psi, phi @ surface, tolerance=tolerance, upper=max(1.0, surface.max()))


def worst_errors(phi: Floats, psi: Floats, surfaces: Floats, tolerances: Floats) -> Floats:
    """The greatest ΔE00 from each surface to a corner of its body. `tolerances` are (surfaces, m)."""

    def worst(index: int) -> float:
        corners = hull_of(surface_body(phi, psi, surfaces[index], tolerances[index])).points
        return float(delta_e(corners, psi @ surfaces[index], psi.sum(axis=1)).max())

    return np.array(map_on_cores(worst, range(len(surfaces))))
