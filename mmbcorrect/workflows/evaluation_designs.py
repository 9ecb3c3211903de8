"""Reading a sensor's parts, and writing a design as curves that the other commands read."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mmbcorrect.errors import MmbError
from mmbcorrect.evaluation.checks import check_range
from mmbcorrect.evaluation.composition import UNITS, Band, band_filters, compose, detector
from mmbcorrect.spectra.formats.camera_file import write_camera
from mmbcorrect.spectra.formats.writing import write_table
from mmbcorrect.spectra.kinds import Camera, Reflectances
from mmbcorrect.spectra.readers import read_camera, read_reflectances

# A spectrophotometer reads clear glass a little above 1.
_CLEAREST = 1.05


def compose_files(
    *,
    efficiency: str | None,
    units: str,
    colour_filters: str | None = None,
    bands: Sequence[Band] = (),
    filters: Sequence[str],
    name: str,
) -> tuple[Camera, list[str]]:
    """The product of the parts, on the fine grid, and warnings about them."""
    if colour_filters is not None and bands:
        raise MmbError("give the colour filters as a file or as bands, not both")
    if units not in UNITS:
        raise MmbError(f"--units must be {' or '.join(UNITS)}, not {units!r}")
    parts = [band_filters(bands)] if bands else []
    if colour_filters is not None:
        # Read as a camera, so that their order is red, green, blue, as the efficiency's is.
        mosaic = read_camera(colour_filters)
        curves = Reflectances(mosaic.wavelengths, mosaic.sensitivities, labels=mosaic.channels)
        parts.append(_transmittances(curves, colour_filters))
    parts += [_transmittances(read_reflectances(path), path) for path in filters]
    if efficiency is None:
        return compose(None, parts, name=name), []
    given = read_camera(efficiency)
    # On the fine grid it is too late to see how little the file covered.
    warnings = check_range(replace(given, name=efficiency))
    return compose(detector(given, units), parts, name=name), [f"{efficiency}: {line}" for line in warnings]


def _transmittances(curves: Reflectances, path: str) -> Reflectances:
    if curves.values.max() > _CLEAREST:
        raise MmbError(
            f"{path}: reaches {curves.values.max():.3g}, and a transmittance is at most 1 or 100%; "
            "put % in the headings if it is a percentage"
        )
    return Reflectances(curves.wavelengths, curves.values, name=path, labels=curves.labels)


def parse_band(text: str) -> Band:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3):
        raise MmbError(f"a band is PEAK,WIDTH or PEAK,WIDTH,HEIGHT, such as 540,90, not {text!r}")
    return Band(*numbers)


def check_design_path(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise MmbError(f"{path}: a design is written as .csv or .json")


def write_design(path: Path, camera: Camera) -> None:
    if path.suffix.lower() == ".json":
        write_camera(path, camera)
    else:
        write_table(path, camera.wavelengths, dict(zip(camera.channels, camera.sensitivities, strict=True)))
