"""Seeded problems, and HiGHS's answers to them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from benchmarks.body_cases import colour_map, grid
from mmbcorrect import mismatch_body


@dataclass
class Problem:
    phi: np.ndarray
    psi: np.ndarray
    response: np.ndarray
    tolerance: np.ndarray
    upper: float = 1.0

    def body(self, **options):
        return mismatch_body(
            self.phi, self.psi, self.response, tolerance=self.tolerance, upper=self.upper, **options
        )

    def directions(self, count):
        """Scaled so that support values are shares of white."""
        drawn = np.random.default_rng(count).standard_normal((count, len(self.psi)))
        return drawn / np.linalg.norm(drawn, axis=1, keepdims=True) / np.abs(self.psi).sum(axis=1)

    def highs_support(self, directions):
        sizes = np.abs(self.phi).sum(axis=1) / 100
        rows = self.phi / sizes[:, None]
        limits = np.concatenate([self.tolerance + self.response, self.tolerance - self.response])
        constraints = np.vstack([rows, -rows]), limits / np.tile(sizes, 2)
        costs = -100 * directions @ self.psi
        return np.array([-linprog(cost, *constraints, bounds=(0, self.upper)).fun / 100 for cost in costs])

    def assert_members(self, spectra):
        assert spectra.min() >= 0
        assert spectra.max() <= self.upper
        excess = np.abs(spectra @ self.phi.T - self.response) - self.tolerance
        assert (excess <= 1e-7 * np.abs(self.phi).sum(axis=1)).all()


def random_problem(seed, *, channels=None, outputs=3):
    """A camera of 3 to 6 bells, a light that may have zeros, any scale, and perhaps a tolerance."""
    random, wavelengths = np.random.default_rng(seed), grid(10)
    channels = channels or random.integers(3, 7)
    peaks = np.linspace(440, 640, channels) + random.uniform(-15, 15, channels)
    widths = random.uniform(25, 50, (channels, 1)) * min(1, 6 / channels)
    light = random.uniform(0.2, 1, len(wavelengths))
    if seed % 2:
        light[np.abs(wavelengths - random.uniform(450, 650)) < 25] = 0
    phi = np.exp(-(((wavelengths - peaks[:, None]) / widths) ** 2) / 2) * light
    phi *= 10.0 ** random.uniform(-5, 5, (channels, 1))
    psi = np.vstack([colour_map("D65", wavelengths), colour_map("FL11", wavelengths)])[:outputs]
    upper = random.choice([1, 1, 1.5, 20])
    tolerance = phi.sum(axis=1) * random.choice([0, 1e-4, 0.02], channels) * (seed % 3 > 0)
    response = phi @ random.uniform(0.05, 0.95, len(wavelengths))
    return Problem(phi, psi * 10.0 ** random.uniform(-5, 5), response, tolerance, upper)
