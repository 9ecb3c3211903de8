"""How a corrected photo is to be written."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmbcorrect.errors import MmbError
from mmbcorrect.files.images import image_format
from mmbcorrect.files.spaces import colour_space
from mmbcorrect.storage import StrPath

_TYPES: dict[str, type[Any]] = {"8": np.uint8, "16": np.uint16, "float": np.float32}
_DEPTHS = {"jpeg": ("8",), "png": ("8", "16"), "tiff": ("16", "8", "float")}
"""By format, the default first."""
_MOST_STOPS = 20


def names_an_image(path: StrPath) -> bool:
    try:
        return bool(image_format(path))
    except MmbError:
        return False


@dataclass(frozen=True)
class Output:
    space: str = "srgb"
    depth: str | int | None = None
    exposure: float | None = None
    quality: int = 95
    overwrite: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "space", colour_space(self.space).name)
        if self.depth is not None and str(self.depth) not in _TYPES:
            raise MmbError(f"depth must be 8, 16 or float, not {self.depth!r}")
        if self.exposure is not None and not abs(self.exposure) <= _MOST_STOPS:
            raise MmbError(
                f"exposure must be from -{_MOST_STOPS} to {_MOST_STOPS} stops, not {self.exposure:g}"
            )
        if not 1 <= self.quality <= 100:
            raise MmbError(f"quality must be from 1 to 100, not {self.quality}")

    def pixel_type(self, path: StrPath) -> type[Any]:
        """The type of the pixels in a file of that name."""
        kind = image_format(path)
        depths = _DEPTHS[kind]
        if self.depth is None:
            return np.float32 if kind == "tiff" and self.space == "xyz" else _TYPES[depths[0]]
        if str(self.depth) not in depths:
            raise MmbError(f"{path}: {kind.upper()} has a depth of {' or '.join(depths)}, not {self.depth}")
        return _TYPES[str(self.depth)]
