"""Which white a photo is balanced for, and which spectrum its light is taken to have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, finite_floats
from mmbcorrect.errors import MmbError
from mmbcorrect.files.raw import RawFile
from mmbcorrect.lighting.from_white import light_from_white
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.illuminants import load_illuminant
from mmbcorrect.spectra.kinds import Illuminant, response_matrix
from mmbcorrect.storage import StrPath
from mmbcorrect.workflows.choosing_camera import ChosenCamera

AS_SHOT, AUTO = "as-shot", "auto"


@dataclass(frozen=True, eq=False)
class LightRequest:
    """What the user said about the light, checked before any photo is opened."""

    named: Illuminant | None = None
    estimate: bool = False
    box: tuple[int, ...] | None = None
    gains: Floats | None = None


@dataclass(frozen=True, eq=False)
class ChosenLight:
    illuminant: Illuminant
    white: Floats
    """The camera's unbalanced response to it; the largest is 1."""
    source: str
    warnings: tuple[str, ...] = ()


def light_request(
    illuminant: Illuminant | StrPath = AS_SHOT,
    *,
    tint: float = 0.0,
    white: Sequence[int] | None = None,
    gains: ArrayLike | None = None,
) -> LightRequest:
    mode = illuminant.casefold().replace(" ", "-").replace("_", "-") if isinstance(illuminant, str) else None
    if [white is not None, gains is not None, mode == AUTO].count(True) > 1:
        raise MmbError("give only one of --white, --gains and --illuminant auto")
    if mode in (AS_SHOT, AUTO) and tint:
        raise MmbError("a tint goes only with a temperature, such as --illuminant 4500K")
    if white is not None and len(white) != 4:
        raise MmbError(f"white must be a box of four numbers, X,Y,W,H, not {len(white)}")
    multipliers = None if gains is None else finite_floats(gains, "gains")
    if multipliers is not None and (multipliers.ndim != 1 or not multipliers.size or multipliers.min() <= 0):
        raise MmbError(f"gains must be one number above zero for each channel, not {multipliers.tolist()}")
    named = None if mode in (AS_SHOT, AUTO) else load_illuminant(illuminant, tint=tint)
    return LightRequest(named, mode == AUTO, None if white is None else tuple(white), multipliers)


def choose_light(raw: RawFile, chosen: ChosenCamera, request: LightRequest) -> ChosenLight:
    """A box or gains set the white. A named light sets the spectrum, and otherwise the white too."""
    if request.named and request.box is None and request.gains is None and chosen.kind != "typical":
        white = response_matrix(chosen.camera, request.named, WAVELENGTHS).sum(axis=1)
        if white.min() < 1e-3 * white.max():
            raise MmbError(
                f"one of the camera's channels sees almost nothing of the light {request.named.name}"
            )
        return ChosenLight(request.named, white / white.max(), "as named")
    light = _from_photo(raw, chosen, request)
    if request.named:
        return replace(light, illuminant=request.named, source=f"as named, with the white {light.source}")
    if chosen.kind == "typical":
        # With the channel gains unknown, a white says nothing about the spectrum.
        return replace(
            light, illuminant=load_illuminant("D55"), source=f"assumed, with the white {light.source}"
        )
    return light


def _from_photo(raw: RawFile, chosen: ChosenCamera, request: LightRequest) -> ChosenLight:
    if request.box is not None:
        white, source = raw.mean_in_box(*request.box), f"from the box {','.join(map(str, request.box))}"
    elif request.gains is not None:
        if len(request.gains) != len(raw.metadata.channels):
            names = ",".join(raw.metadata.channels)
            raise MmbError(f"needs a gain for each of {names}, but {len(request.gains)} were given")
        white, source = 1 / request.gains, "from the given gains"
    elif raw.metadata.white is not None and not request.estimate:
        white, source = raw.metadata.white, "as shot"
    else:
        return _estimated(raw, chosen, asked=request.estimate)
    return ChosenLight(light_from_white(chosen.camera, white), white / white.max(), source)


def _estimated(raw: RawFile, chosen: ChosenCamera, *, asked: bool) -> ChosenLight:
    preview = raw.preview()
    white = np.mean(preview.pixels[~preview.clipped].astype(np.float64) ** 6, axis=0) ** (1 / 6)
    warnings = (
        () if asked else ("the file has no white balance, so the light was estimated from the picture",)
    )
    return ChosenLight(light_from_white(chosen.camera, white), white / white.max(), "estimated", warnings)
