"""What one picture says about its light, and the pictures that say too little."""

from collections.abc import Sequence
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
_NEARLY_GREY = 0.2
# Between neighbouring samples of pure noise, as measured in one view.
_CHANCE_CORRELATION = 0.06


@dataclass(frozen=True, eq=False)
class Evidence:
    tallies: Pixels
    """(views, tallies, ROWS, COLUMNS)"""
    view: View
    mean_chroma: Floats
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
        turns = np.abs(candidates.chroma - self.mean_chroma) / (CELL * (COLUMNS, ROWS))
        return np.asarray(scores - 500 * (np.maximum(turns - 0.3, 0) ** 2).sum(axis=1))


def evidence_of(views: list[View], common_from_camera: Floats) -> Evidence:
    view = max(views, key=lambda each: int(np.count_nonzero(each.usable)))
    mean = common_from_camera @ view.values.sum(axis=1)
    mean_chroma = chroma_of(np.maximum(mean, 0.01 * np.abs(mean).max()))
    return Evidence(np.array([tallies_of(each) for each in views]), view, mean_chroma, _weakness(view))


def camera_from_common_near(white: Floats, pictures: Sequence[Evidence], usual: Candidates) -> Floats:
    """With more than three channels, the common space leaves a light's response open; the greyest pixels
    close it, since they carry the light's own peaks and dips.
    """
    values = np.hstack([each.view.values[:, each.view.usable.ravel()] for each in pictures]).astype(
        np.float64
    )
    colours = np.maximum(usual.common_from_camera @ values, 1e-30)
    apart = chroma_of(colours.T) - chroma_of(usual.common_from_camera @ white)
    weights = 1 / (colours[1] * (1 + (apart**2).sum(axis=1) / _NEARLY_GREY**2) ** 2)
    among_colours = (colours * weights) @ colours.T
    # Where the picture has no colours to tell, the usual lights do.
    ridge = 1e-6 * np.trace(among_colours) + 1e-30
    with_values = (values * weights) @ colours.T + ridge * usual.camera_from_common
    return np.asarray(with_values @ np.linalg.inv(among_colours + ridge * np.eye(3)))


def _weakness(view: View) -> str | None:
    usable = view.usable.ravel()
    count = int(np.count_nonzero(usable))
    if count < _FEWEST_PIXELS:
        return "has hardly any usable pixels"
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
    return "is black but for noise" if view.values.sum() < _DARK * count * len(view.values) else None
