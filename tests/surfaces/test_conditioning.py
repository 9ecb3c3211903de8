import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.stats import multivariate_t

from mmbcorrect import CIE_1931, load_camera, load_illuminant
from mmbcorrect.correction.viewing import view
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.surfaces.conditioning import ConditionedDensity
from mmbcorrect.surfaces.density import SurfaceDensity, surface_density
from mmbcorrect.surfaces.realising import realise


@pytest.fixture(scope="module")
def viewing():
    return view(load_camera("Nikon D5100"), load_illuminant("A"), CIE_1931)


@pytest.mark.parametrize("noise", [0.0, 2.0])
def test_moments_are_those_of_the_textbook_formulas(viewing, noise):
    density = SurfaceDensity(WAVELENGTHS, surface_density(WAVELENGTHS).examples[::25])
    phi, psi, blur = viewing.phi, viewing.psi, density.blur
    response, deviations, freedom = np.array([1.5, 0.9, 0.6]), np.array([0.02, 0.0, 0.03]), blur.tail_freedom
    weights, means, spreads = [], [], []
    for example in density.examples:
        centre = example / (phi @ example).mean()
        prior = np.outer(centre + blur.floor, centre + blur.floor) * blur.covariance(WAVELENGTHS) + np.outer(
            centre, centre
        )
        seen, miss = phi @ prior @ phi.T + np.diag((noise * deviations) ** 2), response - phi @ centre
        gain = prior @ phi.T @ np.linalg.inv(seen)
        weights.append(multivariate_t(phi @ centre, seen, freedom).pdf(response))
        means.append(psi @ (centre + gain @ miss))
        widening = (freedom + miss @ np.linalg.solve(seen, miss)) / (freedom + 1)
        spreads.append(widening * psi @ (prior - gain @ phi @ prior) @ psi.T)
    conditioned, arguments = ConditionedDensity(density, phi, deviations), (response[None], np.array([noise]))
    np.testing.assert_allclose(
        psi @ conditioned.mean_reflectances(*arguments)[0], np.average(means, 0, weights), 1e-6
    )
    expected = np.average(spreads, 0, weights) + np.cov(np.transpose(means), aweights=weights, bias=True)
    np.testing.assert_allclose(conditioned.covariances(*arguments, psi)[0], expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_realising_agrees_with_non_negative_least_squares(viewing, seed):
    random = np.random.default_rng(seed)
    guess, phi = random.normal(0.3, 1, 81), viewing.phi
    response = phi @ random.random(81) ** 20
    ours = realise(guess[None], phi, response[None], np.zeros((1, 3)), np.ones(81, bool))[0]
    theirs = nnls(np.vstack([np.eye(81), 1e6 * phi]), np.r_[guess, 1e6 * response], maxiter=5000)[0]
    np.testing.assert_allclose(ours, theirs, atol=1e-5)
