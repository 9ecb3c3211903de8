"""What one picture says about its light, and the pictures that say too little."""

from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.lighting.candidates import Candidates
from mmbcorrect.lighting.clusters import COLUMNS, ROWS, tallies_of
from mmbcorrect.lighting.common_space import CELL, CHROMA_FROM_LOGS, chroma_of
from mmbcorrect.lighting.scene_model import SceneModel, waves_of
from mmbcorrect.lighting.views import View
from mmbcorrect.lighting.volume import volume_log_likelihoods

_FEWEST_PIXELS = 200
# Standard deviations of chroma: the least that is a picture, and the most that noise gives a well-lit frame.
_LEAST_VARIETY = 0.008
_MOST_NOISE = 0.15
_DARK = 0.01
# Between neighbouring samples of pure noise, as measured in one view.
_CHANCE_CORRELATION = 0.06


@dataclass(frozen=True, eq=False)
class Evidence:
    tallies: Pixels
    """(views, tallies, ROWS, COLUMNS)"""
    mean_colour: Floats
    weakness: str | None
    """Why the picture cannot tell a light from a surface, if so."""

    def log_likelihoods(self, candidates: Candidates, method: str, model: SceneModel) -> Floats:
        if method == "volume":
            scores = volume_log_likelihoods(self.tallies[:, 0].mean(axis=0), candidates)
        elif candidates.given:
            scores = model.log_likelihoods_at(waves_of(self.tallies), candidates.chroma).mean(axis=0)
        else:
            scores = model.log_likelihoods(waves_of(self.tallies)).mean(axis=0, dtype=np.float64)
        if not candidates.given:
            return scores
        # The lattice wraps round, so a light far from every colour in the picture could pass for a near one.
        turns = np.abs(candidates.chroma - chroma_of(self.mean_colour)) / (CELL * (COLUMNS, ROWS))
        return np.asarray(scores - 500 * (np.maximum(turns - 0.3, 0) ** 2).sum(axis=1))


def evidence_of(views: list[View]) -> Evidence:
    view = views[len(views) // 2]
    mean_colour = view.planes.sum(axis=(1, 2)).astype(np.float64)
    return Evidence(np.array([tallies_of(each) for each in views]), mean_colour, _weakness(view))


def _weakness(view: View) -> str | None:
    usable = view.usable.ravel()
    count = np.count_nonzero(usable)
    if count < _FEWEST_PIXELS:
        return "has hardly any pixels that are not black, clipped or masked"
    logs = np.log(view.planes.reshape(3, -1).compress(usable, axis=1))
    chroma = CHROMA_FROM_LOGS.astype(np.float32) @ logs
    chroma -= chroma.mean(axis=1, keepdims=True)
    variance = float(np.vdot(chroma, chroma)) / count
    # Noise is not shared between neighbours, and the colours of things are.
    shared = float(np.vdot(chroma[:, 1:], chroma[:, :-1])) / count
    if shared > _LEAST_VARIETY**2 + _CHANCE_CORRELATION * variance:
        return None
    if variance < _MOST_NOISE**2:
        return "is all of one colour"
    return "is black but for noise" if view.level < _DARK else None
