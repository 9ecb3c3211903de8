"""Spectral files, read as one kind of spectra on the file's own grid."""

from pathlib import Path

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.kinds import Camera, Illuminant, Observer, Reflectances
from mmbcorrect.storage import StrPath, file_error


def read_camera(path: StrPath) -> Camera:
    wavelengths, curves, names = _read_table(path)
    return Camera(wavelengths, curves, name=Path(path).stem, channels=names, source=f"from {path}")


def read_observer(path: StrPath) -> Observer:
    wavelengths, curves, _ = _read_table(path)
    return Observer(wavelengths, curves, name=Path(path).stem)


def read_illuminant(path: StrPath) -> Illuminant:
    wavelengths, curves, _ = _read_table(path)
    if len(curves) != 1:
        raise MmbError(f"{path}: holds {len(curves)} spectra, and a light is one")
    return Illuminant(wavelengths, curves[0], name=Path(path).stem)


def read_reflectances(path: StrPath) -> Reflectances:
    wavelengths, curves, names = _read_table(path)
    return Reflectances(wavelengths, curves, name=Path(path).stem, labels=names)


def _read_table(path: StrPath) -> tuple[Floats, Floats, tuple[str, ...]]:
    """A CSV file with a header, and wavelengths in its first column."""
    try:
        header, *lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
        columns = np.loadtxt(lines, delimiter=",", ndmin=2).T
    except OSError as error:
        raise file_error(path, error) from error
    except ValueError as error:
        raise MmbError(f"{path}: {error}") from error
    return columns[0], columns[1:], tuple(header.split(",")[1:])
