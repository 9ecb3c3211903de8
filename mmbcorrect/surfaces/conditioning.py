"""Conditioning the density of surfaces on a camera's response.

Each measured example, scaled to a mean response of 1, is the centre of a Gaussian. Given Φr = c, a Gaussian's
mean moves linearly with c, and the examples are mixed by how well each explains c. Camera noise adds to the
covariance of Φr. Every example gets the axes in which that covariance is the identity and the noise is
diagonal, so that any amount of noise costs a division and not an inversion.
"""

from typing import NamedTuple

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.surfaces.density import SurfaceDensity

# Keeps the covariance invertible when channels are copies or mixes of each other.
_RIDGE = 1e-11


class _Mixture(NamedTuple):
    weights: Floats
    """Each example's share (pixels, examples)."""
    pulls: Floats
    """The response's pull along each of the example's axes (pixels, m, examples)."""
    distances: Floats
    """Squared, in the example's deviations (pixels, examples)."""


class ConditionedDensity:
    """The density as seen through a white-balanced `phi` (m, n), with noise of `deviations` (m,)."""

    def __init__(self, density: SurfaceDensity, phi: Floats, deviations: Floats) -> None:
        self._blur = density.blur
        channels = len(phi)
        brightness = np.abs(density.examples @ phi.T).mean(axis=1, keepdims=True)
        self._means = density.examples / np.maximum(brightness, 1e-3)
        centres = self._means @ phi.T

        self._noise_kernel = self._blur.covariance(density.wavelengths)
        spread = (self._means + self._blur.floor)[:, None, :]
        response_by_reflectance = (spread * phi) @ self._noise_kernel * spread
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

    def covariances(self, responses: Floats, noise_scales: Floats, psi: Floats) -> Floats:
        """The covariance (pixels, k, k) of `psi` @ r: within each example, and between them."""
        mixture = self._mixture(responses, noise_scales)
        centres, gains = self._means @ psi.T, (self._gains @ psi.T).reshape(*self._centre_scores.shape, -1)
        colours = centres + np.einsum("pme,mek->pek", mixture.pulls, gains, optimize=True)
        apart = colours - mixture.weights[:, None] @ colours
        between = (apart.mT * mixture.weights[:, None]) @ apart

        spread = (self._means + self._blur.floor)[:, None, :] * psi
        before = spread @ self._noise_kernel @ spread.mT + centres[:, :, None] * centres[:, None, :]
        # In a Student-t, a response that is far from an example makes it less sure of everything else.
        freedom = self._blur.tail_freedom
        shares = mixture.weights * (freedom + mixture.distances) / (freedom + len(gains) - 2)
        heeded = shares[:, None] / self._widening(noise_scales)
        learnt = np.tensordot(heeded, gains[..., :, None] * gains[..., None, :], axes=2)
        return np.asarray(between + np.tensordot(shares, before, axes=1) - learnt)

    def likeliest_gains(self, responses: Floats, noise_scales: Floats, channels: slice) -> Floats:
        """What `channels` of each response should be multiplied by, if their brightness is unknown.

        The result (pixels, 2) is that gain, and its deviation.
        """
        loose = np.zeros_like(responses)
        loose[:, channels] = responses[:, channels]
        widening = self._widening(noise_scales)
        scores, direction = self._scores(responses) - self._centre_scores, self._scores(loose)
        size = (direction**2 / widening).sum(axis=1) + 1e-300
        steps = -(scores * direction / widening).sum(axis=1) / size
        distances = ((scores + steps[:, None] * direction) ** 2 / widening).sum(axis=1)
        weights = self._weights(distances, 0.5 * (np.log(widening).sum(axis=1) + np.log(size)))
        step = (weights * steps).sum(axis=1)
        freedom = self._blur.tail_freedom
        within = (freedom + distances) / (freedom + responses.shape[1] - 3) / size
        variance = (weights * (within + (steps - step[:, None]) ** 2)).sum(axis=1)
        return np.column_stack([1 + step, np.sqrt(variance)])

    def _mixture_mean(self, responses: Floats, noise_scales: Floats) -> Floats:
        weights, pulls, _ = self._mixture(responses, noise_scales)
        moves = (weights[:, None, :] * pulls).reshape(len(responses), -1)
        return np.asarray(weights @ self._means + moves @ self._gains)

    def _mixture(self, responses: Floats, noise_scales: Floats) -> _Mixture:
        scores = self._scores(responses)
        scores -= self._centre_scores
        pulls, log_widening = scores, np.zeros(1)
        if noise_scales.any():
            widening = self._widening(noise_scales)
            pulls, log_widening = scores / widening, 0.5 * np.log(widening).sum(axis=1)
        distances = np.einsum("pme,pme->pe", scores, pulls)
        return _Mixture(self._weights(distances, log_widening), pulls, distances)

    def _scores(self, responses: Floats) -> Floats:
        return np.asarray(responses @ self._scores_from_response).reshape(-1, *self._centre_scores.shape)

    def _widening(self, noise_scales: Floats) -> Floats:
        return np.asarray(1 + noise_scales[:, None, None] ** 2 * self._noise_variances)

    def _weights(self, distances: Floats, log_widening: Floats) -> Floats:
        freedom, channels = self._blur.tail_freedom, len(self._centre_scores)
        evidence = np.log(freedom + distances)
        evidence *= -(freedom + channels) / 2
        evidence -= self._log_sizes + log_widening
        weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))
