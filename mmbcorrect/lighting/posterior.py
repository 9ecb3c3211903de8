"""Reading a posterior over candidate lights: its spread, and whether it has two peaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.lighting.common_space import GREENNESSES, NODES, WARMTHS
from mmbcorrect.lighting.evidence import Evidence

COVERAGE = 0.9

# Two peaks are two lights when they are this many degrees apart, with a dip between, and the lesser matters.
_LEAST_APART = 9.0
_LEAST_SHARE = 0.1
_DEEPEST_SADDLE = 0.35
# The share of the posterior that is not on the rim of the candidates.
_LEAST_INSIDE = 0.8
# In warmth and greenness: real scenes, once balanced, are seldom so far from grey on average.
_STRONGEST_CAST = np.array([1.2, 0.45])


def normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def degrees_between(directions: Floats, direction: Floats) -> Floats:
    """For vectors of length 1."""
    return np.asarray(np.degrees(np.arccos(np.minimum(directions @ direction, 1))))


@dataclass(frozen=True, eq=False)
class Doubt:
    """What the pictures leave open, as one or more `beliefs`, each a probability for every direction."""

    directions: Floats
    beliefs: tuple[Floats, ...]
    warnings: tuple[str, ...] = ()
    peaks: tuple[int, int] | None = None

    def radius_around(self, direction: Floats) -> float:
        """The angle within which COVERAGE of every belief lies."""
        angles = degrees_between(self.directions, direction)
        order = angles.argsort()
        return max(float(np.interp(COVERAGE, each[order].cumsum(), angles[order])) for each in self.beliefs)


def doubt_of(
    directions: Floats,
    posterior: Floats,
    log_likelihoods: Floats,
    log_prior: Floats,
    pictures: Sequence[Evidence],
) -> Doubt:
    """`log_likelihoods` are of each picture by itself. Where they say too little, any light is possible."""
    if weakness := pictures[0].weakness:
        warning = f"the picture {weakness}, so its light is little more than a guess"
        return Doubt(directions, (posterior, normalised(log_prior)), (warning,))
    beliefs = [posterior]
    if len(log_likelihoods) > 1:
        # Pictures that disagree would give a confident compromise.
        beliefs.append(normalised(log_likelihoods + log_prior).mean(axis=0))
    for belief, subject in zip(beliefs, ("the picture points", "the pictures point"), strict=False):
        if peaks := _two_peaks(directions, belief):
            apart = degrees_between(directions[peaks[0]], directions[peaks[1]])
            warning = f"{subject} to two different lights, {apart:.0f}° apart, and correction assumes one"
            return Doubt(directions, (posterior, belief), (warning,), peaks)
    inside = posterior.reshape(len(GREENNESSES), len(WARMTHS))[1:-1, 1:-1].sum()
    casts = (np.array([each.mean_chroma for each in pictures]) - posterior @ NODES) / _STRONGEST_CAST
    if inside < _LEAST_INSIDE or (casts**2).sum(axis=1).min() > 1:
        warning = "the picture has so strong a cast that its light may be unlike any that was tried"
        return Doubt(directions, (posterior, normalised(log_prior)), (warning,))
    return Doubt(directions, (posterior,))


def _two_peaks(directions: Floats, probabilities: Floats) -> tuple[int, int] | None:
    """The nodes of two separate peaks, the higher first."""
    first = int(probabilities.argmax())
    far = probabilities * (degrees_between(directions, directions[first]) > _LEAST_APART)
    if far.sum() < _LEAST_SHARE:
        return None
    second = int(far.argmax())
    around = probabilities[degrees_between(directions, directions[second]) < _LEAST_APART / 2]
    # Lights lie along a curve, so the way from one peak to the other is not a straight line.
    grid = probabilities.reshape(len(GREENNESSES), len(WARMTHS))
    rows, columns = np.sort(np.unravel_index([first, second], grid.shape), axis=1)
    saddle = min(
        grid.max(axis=0)[columns[0] : columns[1] + 1].min(), grid.max(axis=1)[rows[0] : rows[1] + 1].min()
    )
    if around.sum() < _LEAST_SHARE or saddle > _DEEPEST_SADDLE * probabilities[second]:
        return None
    return first, second
