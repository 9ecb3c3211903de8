"""A corrected photo, and saving it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.files.exif import Exif
from mmbcorrect.files.images import write_image
from mmbcorrect.files.spaces import colour_space
from mmbcorrect.spectra.kinds import Camera, Illuminant
from mmbcorrect.storage import StrPath, check_output
from mmbcorrect.workflows.settings import Settings
from mmbcorrect.workflows.stamp import stamp_of

if TYPE_CHECKING:
    from mmbcorrect.workflows.picture import Picture


@dataclass(frozen=True, eq=False)
class CorrectedPhoto:
    """Made by `correct_photo`. `camera.source` and `light_source` say where the spectra came from."""

    path: Path
    camera: Camera
    illuminant: Illuminant
    light_source: str
    gains: Floats
    """What each channel was multiplied by to balance it; the least is 1."""
    warnings: tuple[str, ...]
    _picture: "Picture" = field(repr=False)
    _exif: Exif = field(repr=False)
    _settings: Settings = field(repr=False)
    _digest: str = field(repr=False)

    @cached_property
    def xyz(self) -> Pixels:
        """Linear float32 (height, width, 3), adapted to D65. A grey that fills the sensor has Y = 1.

        It is brightened only by an `exposure` given to `correct_photo`.
        """
        return self._picture.linear(np.eye(3), self._settings.output.exposure or 0.0)

    def save(
        self,
        path: StrPath,
        *,
        space: str | None = None,
        depth: str | int | None = None,
        exposure: float | None = None,
        quality: int | None = None,
        overwrite: bool | None = None,
    ) -> None:
        """Write a TIFF, JPEG or PNG, whole or not at all. Options replace those given to `correct_photo`."""
        given: dict[str, Any] = {
            "space": space,
            "depth": depth,
            "exposure": exposure,
            "quality": quality,
            "overwrite": overwrite,
        }
        output = replace(
            self._settings.output, **{name: value for name, value in given.items() if value is not None}
        )
        check_output(path, overwrite=output.overwrite, inputs=[self.path])
        target = colour_space(output.space)
        pixel_type = output.pixel_type(path)
        if pixel_type is np.float32:
            pixels = self._picture.linear(target.rgb_from_xyz, output.exposure or 0.0)
        else:
            pixels = self._picture.encoded(target, pixel_type, output.exposure)
        stamp = stamp_of(self._digest, replace(self._settings, output=output))
        description = f"Corrected for {self.camera.name} under {self.illuminant.name} {stamp}"
        write_image(
            path, pixels, space=target, exif=self._exif, description=description, quality=output.quality
        )
