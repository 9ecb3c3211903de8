"""One RAW photo, from its file to its colours."""

from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from mmbcorrect.correction.building import build_correction, matrix_correction
from mmbcorrect.errors import naming
from mmbcorrect.files.raw import open_raw
from mmbcorrect.spectra.illuminants import load_illuminant
from mmbcorrect.spectra.kinds import Camera, Illuminant
from mmbcorrect.storage import StrPath
from mmbcorrect.workflows.choosing_camera import choose_camera
from mmbcorrect.workflows.choosing_light import AS_SHOT, choose_light, light_request
from mmbcorrect.workflows.corrected import CorrectedPhoto
from mmbcorrect.workflows.output import Output
from mmbcorrect.workflows.picture import Picture


def correct_photo(
    path: StrPath,
    *,
    camera: Camera | StrPath | None = None,
    illuminant: Illuminant | StrPath = AS_SHOT,
    tint: float = 0.0,
    white: Sequence[int] | None = None,
    gains: ArrayLike | None = None,
    method: str = "weighted",
    tolerance: ArrayLike = 0.0,
    headroom: float = 4.0,
    relight: Illuminant | StrPath | None = None,
    white_level: float | None = None,
    demosaic: str = "ahd",
    half_size: bool = False,
    space: str = "srgb",
    depth: str | int | None = None,
    exposure: float | None = None,
    quality: int = 95,
    overwrite: bool = False,
) -> CorrectedPhoto:
    """The whole of ``mmbcorrect correct``, with the same options. Those from `space` on are for `save`."""
    output = Output(space, depth, exposure, quality, overwrite)
    request = light_request(illuminant, tint=tint, white=white, gains=gains)
    relit = None if relight is None else load_illuminant(relight)
    with naming(path), open_raw(path, white_level=white_level) as raw:
        chosen = choose_camera(raw.metadata, camera)
        light = choose_light(raw, chosen, request)
        if chosen.kind == "matrix":
            correction = matrix_correction(chosen.camera, light.illuminant, relight=relit)
        else:
            correction = build_correction(
                chosen.camera,
                light.illuminant,
                method=method,
                tolerance=tolerance,
                headroom=headroom,
                relight=relit,
            )
        developed = raw.develop(light.white, demosaic=demosaic, half_size=half_size)
    warnings = (*raw.warnings, *chosen.warnings, *light.warnings)
    return CorrectedPhoto(
        Path(path),
        chosen.camera,
        light.illuminant,
        light.source,
        1 / light.white,
        warnings,
        Picture(developed, correction),
        raw.metadata.exif,
        output,
    )
