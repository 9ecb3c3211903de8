"""The fitted model that turns a camera's colour matrices into curves.

A camera's curves, taken through the inverse of its own D65 matrix, are nearly the observer's. The model
predicts those *canonical* curves, so an estimate stands to any matrix as real cameras stand to theirs.
``calibration/fit_cameras.py`` fits it.
"""

import functools
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from mmbcorrect.arrays import Floats

MODEL_FILE = Path(__file__).with_name("curve_model.npz")

# Matrices further than this many deviations from the measured cameras' are read as if they were this far.
_FARTHEST_EXTRAPOLATION = 5.0
# Between these distances from the population of all cameras, a matrix goes from ordinary to unheard-of.
_ORDINARY, _UNHEARD_OF = 5.0, 7.5


@dataclass(frozen=True, eq=False)
class Regression:
    """From features of the matrices to amounts of the basis curves."""

    centre: Floats
    scores_from_features: Floats
    amounts_from_scores: Floats

    def __call__(self, features: Floats) -> Floats:
        scores = self.scores_from_features @ (features - self.centre)
        reach = max(float(np.linalg.norm(scores)) / _FARTHEST_EXTRAPOLATION, 1)
        return self.amounts_from_scores @ scores / reach


@dataclass(frozen=True, eq=False)
class CurveModel:
    mean: Floats
    """(3, n) canonical curves."""
    basis: Floats
    """(modes, 3, n)."""
    doubt: Floats
    """(modes, 3, n): how cameras left out of the fit differed from their estimates."""
    matrix_from_curves: Floats
    """(n, 3): ``curves @ matrix_from_curves`` is the least-squares matrix of those curves under D65."""
    typical_matrix: Floats
    """XYZ to camera under D65."""
    typical_doubt: Floats
    """(modes, 3, n): how the balanced curves of all cameras differ from their mean."""
    typical_warming: Floats
    """What the D65 matrix is multiplied by, on the right, to give the matrix for A."""
    lean: Floats
    """How a published matrix differs, on average, from its camera's least-squares matrix. Both balanced."""
    log_odds_of_lean: Floats
    """(10,): weights of a balanced matrix's entries, and a constant."""
    population_centre: Floats
    population_scores: Floats
    from_one_matrix: Regression
    from_two_matrices: Regression

    def familiarity(self, balanced_matrix: Floats) -> float:
        """1 for a matrix like those of the thousand known cameras, falling to 0 for one unlike any."""
        distance = np.linalg.norm(self.population_scores @ (balanced_matrix.ravel() - self.population_centre))
        return float(np.interp(distance, [_ORDINARY, _UNHEARD_OF], [1, 0]))

    def as_published(self, balanced_matrix: Floats) -> Floats:
        """The matrix as Adobe would have made it. Others' matrices are plain fits, and can be told apart."""
        log_odds = self.log_odds_of_lean @ np.append(balanced_matrix, 1)
        return np.asarray(balanced_matrix + (1 - np.tanh(log_odds / 2)) / 2 * self.lean)

    def canonical_curves(self, balanced_matrix: Floats, warming: Floats | None) -> Floats:
        amounts = self.from_one_matrix(balanced_matrix.ravel())
        if warming is not None:
            # Some makers repeat one matrix, or derive the second by a formula; then it tells nothing.
            features = np.concatenate([balanced_matrix.ravel(), warming.ravel()])
            regression = self.from_two_matrices
            distance = np.linalg.norm(regression.scores_from_features @ (features - regression.centre))
            trust = np.interp(distance, [_FARTHEST_EXTRAPOLATION, 2 * _FARTHEST_EXTRAPOLATION], [1, 0])
            amounts = amounts + trust * (regression(features) - amounts)
        return np.asarray(self.mean + np.tensordot(amounts, self.basis, axes=1))

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {}
        for name, value in vars(self).items():
            parts = vars(value) if isinstance(value, Regression) else {"": value}
            arrays |= {f"{name}.{part}".rstrip("."): array for part, array in parts.items()}
        np.savez_compressed(path, **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as stored:
            parts: dict[str, Any] = {
                field.name: Regression(*(stored[f"{field.name}.{part.name}"] for part in fields(Regression)))
                if field.type is Regression
                else stored[field.name]
                for field in fields(cls)
            }
        return cls(**parts)


@functools.cache
def shipped_model() -> CurveModel:
    return CurveModel.load(MODEL_FILE)
