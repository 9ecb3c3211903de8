"""Maps for programs: one number a pixel."""

import tifffile

from mmbcorrect.arrays import Pixels
from mmbcorrect.storage import StrPath, whole_file


def write_plane(path: StrPath, values: Pixels, description: str, *, compressed: bool = True) -> None:
    """A TIFF of `values` (height, width), in their own type. `description` is ASCII."""
    with whole_file(path) as stream:
        tifffile.imwrite(
            stream,
            values,
            photometric="minisblack",
            compression="zlib" if compressed else None,
            description=description,
            metadata=None,
            software="mmbcorrect",
        )
