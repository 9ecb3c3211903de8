"""The fitted model: how likely a picture's clusters are under each light, and how common each light is.

Under a given light, a cluster's paramer set holds the surfaces whose own chroma is the cluster's less the
light's. So the log of its mass, under any density of surfaces, is one table read at that difference, and the
sum over clusters is a correlation, done here for all lights at once with Fourier waves. Scenes differ, so
there are several densities, and one layer of hinges combines their sums into the log likelihood.
"""

import functools
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.lighting.clusters import COLUMNS, ROWS
from mmbcorrect.lighting.common_space import CELL, GREENNESSES, WARMTHS

MODEL_FILE = Path(__file__).with_name("scene_model.npz")

# In cycles a cell. Finer waves would only fit the lattice's own aliasing.
WARMTH_WAVES = np.arange(18) / COLUMNS
GREENNESS_WAVES = np.arange(-8, 9) / ROWS


def _phases(cells: Floats, waves: Floats) -> Pixels:
    return np.asarray(np.exp(2j * np.pi * np.outer(cells, waves)), np.complex64)


_WAVES_OF_COLUMNS = _phases(-np.arange(COLUMNS, dtype=np.float64), WARMTH_WAVES).view(np.float32)
_WAVES_OF_ROWS = _phases(-np.arange(ROWS, dtype=np.float64), GREENNESS_WAVES).T.copy()
GREENNESS_FROM_WAVES = _phases(GREENNESSES / CELL[1], GREENNESS_WAVES)
WARMTH_FROM_WAVES = _phases(-WARMTHS / CELL[0], WARMTH_WAVES).view(np.float32)
"""Real: it takes the real and imaginary parts side by side, and gives the real part of the sum."""


def waves_of(tallies: Pixels) -> Pixels:
    """The waves (waves, pictures, tallies) in `tallies` (pictures, tallies, ROWS, COLUMNS).

    A cluster counts by a root of its size: a large wall is still one surface.
    """
    along_rows = (np.sqrt(tallies).reshape(-1, COLUMNS) @ _WAVES_OF_COLUMNS).view(np.complex64)
    waves = _WAVES_OF_ROWS @ along_rows.reshape(-1, ROWS, len(WARMTH_WAVES))
    return np.ascontiguousarray(waves.reshape(*tallies.shape[:2], -1).transpose(2, 0, 1))


@dataclass(frozen=True, eq=False)
class SceneModel:
    densities: Pixels
    """The waves of the log densities, complex64 (waves, tallies, densities)."""
    hinge_weights: Pixels
    """(hinges, densities)"""
    hinge_offsets: Pixels
    """(hinges, 1)"""
    score_of_hinge: Pixels
    score_of_density: Pixels
    log_prior: Pixels
    """At each of the common space's NODES."""
    radius_scales: Pixels
    """For each method, from the posterior's 90% radius to one that held on a camera left out of the fit."""

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as stored:
            return cls(**stored)

    def save(self, path: Path) -> None:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        np.savez_compressed(path, allow_pickle=False, **arrays)

    def log_masses(self, waves: Pixels) -> Pixels:
        """Summed over the clusters, for each density: (densities, pictures * nodes)."""
        products = (waves @ self.densities).reshape(len(GREENNESS_WAVES), -1)
        rows = (GREENNESS_FROM_WAVES @ products).reshape(
            len(GREENNESSES), len(WARMTH_WAVES), waves.shape[1], -1
        )
        rows = np.ascontiguousarray(rows.transpose(3, 2, 0, 1)).view(np.float32)
        masses = rows.reshape(-1, 2 * len(WARMTH_WAVES)) @ WARMTH_FROM_WAVES.T
        return np.asarray(masses.reshape(len(rows), -1))

    def hinges(self, log_masses: Pixels) -> Pixels:
        inputs = self.hinge_weights @ log_masses
        inputs += self.hinge_offsets
        return np.asarray(np.maximum(inputs, 0, out=inputs))

    def scores(self, log_masses: Pixels, hinges: Pixels) -> Pixels:
        return np.asarray(self.score_of_hinge @ hinges + self.score_of_density @ log_masses)

    def log_likelihoods(self, waves: Pixels) -> Pixels:
        """(pictures, nodes), each row up to a constant."""
        masses = self.log_masses(waves)
        return self.scores(masses, self.hinges(masses)).reshape(waves.shape[1], -1)

    def log_likelihoods_at(self, waves: Pixels, chroma: Floats) -> Pixels:
        """(pictures, lights), for lights of any `chroma` (lights, 2)."""
        warmth, greenness = (chroma / CELL).T
        phases = _phases(greenness, GREENNESS_WAVES)[:, :, None] * _phases(warmth, WARMTH_WAVES)[:, None]
        masses = ((waves @ self.densities).T @ phases.reshape(len(chroma), -1).T).real
        masses = masses.reshape(len(masses), -1)
        return self.scores(masses, self.hinges(masses)).reshape(waves.shape[1], -1)


@functools.cache
def shipped_model() -> SceneModel:
    return SceneModel.load(MODEL_FILE)
