"""Measured sensitivities, by name or from a file."""

from numpy.typing import ArrayLike

from mmbcorrect.cameras.names import camera_key
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.colour_science import camera_tables
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import Camera
from mmbcorrect.spectra.names import means_file, suggestion
from mmbcorrect.spectra.readers import read_camera
from mmbcorrect.storage import StrPath


def load_camera(source: StrPath | Camera, *, wavelengths: ArrayLike = WAVELENGTHS) -> Camera:
    """A measured camera by name ("Nikon D5100") or from a file. Near names are suggested, never taken."""
    if isinstance(source, Camera):
        return source.resampled(wavelengths)
    if isinstance(source, str) and (camera := measured_camera(source)):
        return camera.resampled(wavelengths)
    if means_file(source):
        return read_camera(source).resampled(wavelengths)
    raise MmbError(
        f"no measured camera or file is called {source!r}{suggestion(str(source), camera_tables())}"
    )


def measured_camera(name: str) -> Camera | None:
    """The measured camera of that name or one of its aliases, on its own grid."""
    for known, table in camera_tables().items():
        if camera_key(known) == camera_key(name):
            return Camera(
                table[0], table[1:], name=known, source="measured sensitivities from colour-science"
            )
    return None
