"""Estimating the light of photo files."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mmbcorrect.cameras.estimation import with_gains
from mmbcorrect.errors import MmbError, naming
from mmbcorrect.files.containers import open_container
from mmbcorrect.files.images import read_linear_tiff
from mmbcorrect.files.raw import Preview, open_raw
from mmbcorrect.lighting.estimate import IlluminantEstimate
from mmbcorrect.lighting.estimation import estimate_illuminant
from mmbcorrect.lighting.views import CLIPPED
from mmbcorrect.spectra.illuminants import load_illuminant
from mmbcorrect.spectra.kinds import Camera, Illuminant
from mmbcorrect.workflows.choosing_camera import ChosenCamera, choose_camera

TIFF_EXTENSIONS = frozenset({".tif", ".tiff"})

_LONGEST_SIDE = 512


@dataclass(frozen=True, eq=False)
class Shot:
    """As much of a photo as the light's estimate needs."""

    path: Path
    preview: Preview = field(repr=False)
    chosen: ChosenCamera
    warnings: tuple[str, ...] = ()


def read_shot(path: Path, camera: Camera | None = None, *, white_level: float | None = None) -> Shot:
    """A RAW photo, or a linear TIFF of `camera`'s unbalanced values."""
    with naming(path):
        if _is_plain_tiff(path):
            return _tiff_shot(path, camera)
        with open_raw(path, white_level=white_level) as raw:
            chosen = choose_camera(raw.metadata, camera)
            return Shot(path, raw.preview(_LONGEST_SIDE), chosen, (*raw.warnings, *chosen.warnings))


def _is_plain_tiff(path: Path) -> bool:
    if path.suffix.casefold() not in TIFF_EXTENSIONS:
        return False
    with open_container(path) as container:
        return not container.dng


def _tiff_shot(path: Path, camera: Camera | None) -> Shot:
    if camera is None:
        raise MmbError("a TIFF does not say how its camera sees; give the sensitivities with --camera")
    pixels = read_linear_tiff(path)
    if pixels.shape[2] != len(camera.channels):
        raise MmbError(
            f"has {pixels.shape[2]} channels, but the camera {camera.name} has {len(camera.channels)}"
        )
    step = -(-max(pixels.shape[:2]) // _LONGEST_SIDE)
    pixels = pixels[::step, ::step]
    clipped = (pixels >= CLIPPED).any(axis=2)
    warnings = ("has values far above 1, which count as clipped",) if (pixels > 2).mean() > 0.05 else ()
    preview = Preview(np.nan_to_num(pixels, nan=1).clip(0, 1), clipped)
    return Shot(path, preview, ChosenCamera(camera, "given"), warnings)


def light_of_previews(
    previews: Sequence[Preview],
    chosen: ChosenCamera,
    *,
    candidates: Sequence[Illuminant] | None = None,
    method: str = "weighted",
) -> IlluminantEstimate:
    """One light for all. If `chosen` is only a typical camera, the spectrum and temperature mean nothing."""
    camera = chosen.camera
    if chosen.kind == "typical":
        if candidates is not None:
            raise MmbError(
                "choosing between lights needs the camera's sensitivities; give them with --camera"
            )
        camera = _with_likely_gains(camera, previews)
    images, masks = [each.pixels for each in previews], [each.clipped for each in previews]
    return estimate_illuminant(images, camera, mask=masks, candidates=candidates, method=method)


def _with_likely_gains(camera: Camera, previews: Sequence[Preview]) -> Camera:
    """The gains with which the bright parts look like daylight, so that the prior has something to hold."""
    bright = np.sum(
        [(each.pixels[~each.clipped].astype(np.float64) ** 4).sum(axis=0) for each in previews], axis=0
    )
    if not bright.min() > 0:
        return camera
    return with_gains(camera, bright**0.25 / (camera.sensitivities @ load_illuminant("D50").power))


def light_of_shots(
    shots: Sequence[Shot], *, candidates: Sequence[Illuminant] | None = None, method: str = "weighted"
) -> IlluminantEstimate:
    """One light for photos from one camera. Its warnings include those about the files."""
    first = shots[0]
    for shot in shots:
        if (shot.chosen.camera.name, shot.chosen.camera.channels) != (
            first.chosen.camera.name,
            first.chosen.camera.channels,
        ):
            raise MmbError(
                f"{shot.path}: is from {shot.chosen.camera.name}, and {first.path} from "
                f"{first.chosen.camera.name}; one estimate needs one camera"
            )
    estimate = light_of_previews(
        [shot.preview for shot in shots], first.chosen, candidates=candidates, method=method
    )
    of_files = dict.fromkeys(warning for shot in shots for warning in shot.warnings)
    return replace(estimate, warnings=(*of_files, *estimate.warnings))
