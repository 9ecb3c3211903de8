"""A developed photo with its correction. Colours are worked out in strips, as an output needs them."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.correction.building import build_correction, matrix_correction
from mmbcorrect.correction.correction import Correction, mapper_of
from mmbcorrect.files.raw import Developed
from mmbcorrect.files.spaces import ColourSpace
from mmbcorrect.rendering.display import Display
from mmbcorrect.rendering.exposure import automatic_stops
from mmbcorrect.rendering.highlights import balanced
from mmbcorrect.spectra.colorimetry import D65_XYZ, bradford
from mmbcorrect.spectra.kinds import Illuminant
from mmbcorrect.threads import map_on_cores
from mmbcorrect.workflows.choosing_camera import ChosenCamera
from mmbcorrect.workflows.settings import Settings

_EXPOSURE_SAMPLES = 100_000
_KEPT_CORRECTIONS = 16

_corrections: dict[Hashable, Correction] = {}
_building = threading.Lock()


def correction_for(chosen: ChosenCamera, light: Illuminant, settings: Settings) -> Correction:
    """One table a camera and light: photos that share both reuse it."""
    spectra = (
        chosen.camera.sensitivities,
        light.power,
        settings.relight.power if settings.relight else np.zeros(0),
    )
    key = (
        *(each.tobytes() for each in spectra),
        chosen.kind,
        settings.method,
        settings.tolerance,
        settings.headroom,
    )
    with _building:
        correction = _corrections.pop(key, None) or _build(chosen, light, settings)
        _corrections[key] = correction
        if len(_corrections) > _KEPT_CORRECTIONS:
            del _corrections[next(iter(_corrections))]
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


@dataclass(frozen=True, eq=False)
class Picture:
    developed: Developed
    correction: Correction

    def linear(self, rgb_from_xyz: Floats, stops: float) -> Pixels:
        """float32, with nothing clipped or compressed."""
        rgb_from_seen = 2.0**stops * rgb_from_xyz @ self._adapted_from_seen
        return self._image(lambda xyz: xyz @ rgb_from_seen.T, np.float32)

    def encoded(self, space: ColourSpace, pixel_type: type[Any], stops: float | None) -> Pixels:
        """Integers for a screen, with an automatic exposure if `stops` is None."""
        if space.name == "xyz":
            # Data, not a picture: it has no gamut, and keeps its scale.
            xyz_from_seen, largest = 2.0 ** (stops or 0.0) * self._adapted_from_seen, np.iinfo(pixel_type).max
            return self._image(
                lambda xyz: space.encode(np.nan_to_num(xyz @ xyz_from_seen.T)) * largest + 0.5, pixel_type
            )
        gain = 2.0 ** (self.automatic_stops() if stops is None else stops)
        display = Display(
            space.rgb_from_xyz,
            space.encode,
            xyz_from_input=self._adapted_from_seen,
            gain=gain,
            largest_code=np.iinfo(pixel_type).max,
        )
        return self._image(display, pixel_type)

    def automatic_stops(self) -> float:
        pixels = self.developed.pixels
        step = 1 + int(np.sqrt(pixels.shape[0] * pixels.shape[1] / _EXPOSURE_SAMPLES))
        sample = np.ascontiguousarray(pixels[::step, ::step]).reshape(-1, pixels.shape[2])
        return automatic_stops(self._seen(sample) @ self._adapted_from_seen[1])

    @property
    def _adapted_from_seen(self) -> Floats:
        return bradford(self.correction.white, D65_XYZ)

    def _seen(self, pixels: Pixels) -> Floats:
        return mapper_of(self.correction).solve(balanced(pixels, self.developed.scale, self.developed.clip))

    def _image(self, finish: Callable[[Floats], Pixels], pixel_type: type[Any]) -> Pixels:
        height, width, channels = self.developed.pixels.shape
        pixels = self.developed.pixels.reshape(-1, channels)
        out = np.empty((len(pixels), 3), pixel_type)

        def fill(strip: slice) -> None:
            out[strip] = finish(self._seen(pixels[strip]))

        map_on_cores(fill, mapper_of(self.correction).strips(len(pixels)))
        return out.reshape(height, width, 3)
