"""Conditioning the density of surfaces on a camera's response.

Each measured example, scaled to a mean response of 1, is the centre of a Gaussian. Given Φr = c, a Gaussian's
mean moves linearly with c, and the examples are mixed by how well each explains c. Camera noise adds to the
covariance of Φr. Every example gets the axes in which that covariance is the identity and the noise is
diagonal, so that any amount of noise costs a division and not an inversion.
"""

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.surfaces.density import SurfaceDensity

# Keeps the covariance invertible when channels are copies or mixes of each other.
_RIDGE = 1e-11


class ConditionedDensity:
    """The density as seen through a white-balanced `phi` (m, n), with noise of `deviations` (m,)."""

    def __init__(self, density: SurfaceDensity, phi: Floats, deviations: Floats) -> None:
        self._blur = density.blur
        channels = len(phi)
        brightness = np.abs(density.examples @ phi.T).mean(axis=1, keepdims=True)
        self._means = density.examples / np.maximum(brightness, 1e-3)
        centres = self._means @ phi.T

        spread = (self._means + self._blur.floor)[:, None, :]
        response_by_reflectance = (spread * phi) @ self._blur.covariance(density.wavelengths) * spread
        # A wide term along the example itself: its brightness says nothing.
        response_by_reflectance += centres[:, :, None] * self._means[:, None, :]
        root = np.linalg.cholesky(response_by_reflectance @ phi.T + _RIDGE * np.eye(channels))
        whitening = np.linalg.inv(root)
        variances, axes = np.linalg.eigh((whitening * deviations**2) @ whitening.mT)
        scores_from_response = axes.mT @ whitening

        # Examples run along the last axis of every large array, where NumPy is fastest.
        self._noise_variances = np.maximum(variances.T, 0)
        self._log_sizes = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
        self._scores_from_response = scores_from_response.transpose(2, 1, 0).reshape(channels, -1)
        self._centre_scores = (scores_from_response @ centres[:, :, None])[..., 0].T
        self._gains = (
            (scores_from_response @ response_by_reflectance).swapaxes(0, 1).reshape(-1, phi.shape[1])
        )

    def mean_reflectances(self, responses: Floats, noise_scales: Floats) -> Floats:
        """The expected reflectance (pixels, n) of `responses` whose mean size is 1. It may dip below zero.

        `noise_scales` (pixels,) multiply the deviations. A grey response gives exactly a flat spectrum.
        """
        scales, level = np.unique(noise_scales, return_inverse=True)
        flattening = 1 - self._mixture_mean(np.ones((len(scales), responses.shape[1])), scales)
        nearness = np.exp(-1.5 * ((responses - 1) ** 2).mean(axis=1) / self._blur.neutral_reach**2)
        return np.asarray(self._mixture_mean(responses, noise_scales) + nearness[:, None] * flattening[level])

    def _mixture_mean(self, responses: Floats, noise_scales: Floats) -> Floats:
        weights, pulls = self._mixture(responses, noise_scales)
        moves = (weights[:, None, :] * pulls).reshape(len(responses), -1)
        return np.asarray(weights @ self._means + moves @ self._gains)

    def _mixture(self, responses: Floats, noise_scales: Floats) -> tuple[Floats, Floats]:
        """Each example's share (pixels, examples), and the response's pull on it (pixels, m, examples)."""
        scores = (responses @ self._scores_from_response).reshape(-1, *self._centre_scores.shape)
        scores -= self._centre_scores
        pulls, log_sizes = scores, self._log_sizes
        if noise_scales.any():
            widening = 1 + noise_scales[:, None, None] ** 2 * self._noise_variances
            pulls, log_sizes = scores / widening, log_sizes + 0.5 * np.log(widening).sum(axis=1)
        freedom = self._blur.tail_freedom
        distances = np.einsum("pme,pme->pe", scores, pulls)
        evidence = -log_sizes - (freedom + responses.shape[1]) / 2 * np.log(1 + distances / freedom)
        weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True), pulls
