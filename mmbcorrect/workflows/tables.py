"""One table a camera and light: photos that share both reuse it."""

import threading
from collections.abc import Hashable

from mmbcorrect.correction.building import build_correction, matrix_correction
from mmbcorrect.correction.correction import Correction
from mmbcorrect.spectra.kinds import Illuminant
from mmbcorrect.workflows.choosing_camera import ChosenCamera
from mmbcorrect.workflows.settings import Settings

_MOST_KEPT = 16

_kept: dict[Hashable, Correction] = {}
"""The least recently used first."""
_building = threading.Lock()


def correction_for(chosen: ChosenCamera, light: Illuminant, settings: Settings) -> Correction:
    relit = settings.relight.power if settings.relight else None
    spectra = chosen.camera.sensitivities, chosen.camera.doubt, light.power, relit
    options = chosen.kind == "matrix", settings.method, settings.tolerance, settings.headroom
    key = (*(None if each is None else each.tobytes() for each in spectra), *options)
    with _building:
        correction = _kept.pop(key) if key in _kept else _build(chosen, light, settings)
        _kept[key] = correction
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return correction


def _build(chosen: ChosenCamera, light: Illuminant, settings: Settings) -> Correction:
    if chosen.kind == "matrix":
        return matrix_correction(chosen.camera, light, relight=settings.relight)
    return build_correction(
        chosen.camera,
        light,
        method=settings.method,
        tolerance=settings.tolerance,
        headroom=settings.headroom,
        relight=settings.relight,
    )
