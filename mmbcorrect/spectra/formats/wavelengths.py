"""Recognising wavelengths, and their unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.curves import at_line, quoted
from mmbcorrect.spectra.grid import MOST_WAVELENGTHS, WAVELENGTHS

SHORTEST, LONGEST = 100.0, 3000.0

# Nanometres in a nanometre, a micrometre, an ångström and a metre.
_UNITS = (1.0, 1e3, 0.1, 1e9)

_PREFIX = r"(?:spectral[ _]?(?:data|nm)?|spec|nm|wl|wavelength|band|λ|[rx])[ _]?(?=\d{3})"
_UNIT = r"\s?[\[(]?(?:nm|[uµμ]m|å)[\])]?"
_WAVELENGTH = re.compile(rf"(?:{_PREFIX})?\+?((?:\d*+[.,])?\d++(?:e[-+]?\d++)?)\.?(?:{_UNIT})?", re.I)
_HEADING = re.compile(
    r"wave|wellenl|longueur|longitud|lunghezza|comprimento|golflengte|vaglangd|dlugosc|lambda|λ"
    r"|длина|波长|波長|^\W*(?:wl|wvl|nm|[uμ]m)\b|[\[(](?:nm|[uμ]m)[\])]"
)


def unaccented(text: str) -> str:
    """`text` in lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def names_wavelengths(heading: str) -> bool:
    return _HEADING.search(unaccented(heading)) is not None


def wavelength_in(cell: str) -> float | None:
    """The number in "380", "0,38", "380 nm", "SPEC_380" or "Spectral Data 380[nm]"."""
    found = _WAVELENGTH.fullmatch(cell) if len(cell) < 40 else None
    return float(found[1].replace(",", ".")) if found else None


def unit_of(numbers: Floats) -> float | None:
    """What turns `numbers` into nanometres: the first unit that makes nearly all of them light."""
    numbers = np.minimum(numbers, 1e9)
    for unit in _UNITS:
        scaled = numbers * unit
        inside = scaled[(scaled >= SHORTEST) & (scaled <= LONGEST)]
        if len(inside) >= max(2, 0.75 * len(numbers)) and inside.min() < 780 and inside.max() > 380:
            return unit
    return None


@dataclass(frozen=True)
class Axis:
    """A row or column of a table that reads as wavelengths."""

    index: int
    unit: float
    length: int


def axis_in(cells: Sequence[str], index: int, *, named: bool = False) -> Axis | None:
    """Whether `cells` are wavelengths, allowing for titles and for a few damaged cells.

    Unless a heading has `named` them so, they must be in order.
    """
    numbers = np.array([number for cell in cells if (number := wavelength_in(cell)) is not None])
    is_a_count = list(numbers[:3]) in ([0, 1, 2], [1, 2, 3])
    if is_a_count or not (unit := unit_of(numbers)):
        return None
    if not named:
        steps = np.diff(np.minimum(numbers, 1e9)) * unit
        in_order = max((steps > 0).mean(), (steps < 0).mean()) >= 0.8
        # Reflectances and sensitivities look like micrometres, so those have more to prove.
        is_smooth = np.median(np.abs(np.diff(steps, append=steps[-1]))) <= 0.02 * np.median(np.abs(steps))
        if not in_order or len(numbers) < 3 or (unit != 1 and not is_smooth):
            return None
    return Axis(index, unit, len(numbers))


def nanometres(numbers: Sequence[float] | Floats, lines: Sequence[int | None], unit: float | None) -> Floats:
    """`numbers`, which stand on `lines`, as distinct wavelengths in nanometres."""
    if not 2 <= len(numbers) <= MOST_WAVELENGTHS:
        raise MmbError(f"a spectrum needs 2 to {MOST_WAVELENGTHS} wavelengths, and this has {len(numbers)}")
    wavelengths = np.round(np.clip(numbers, -1e9, 1e9) * (unit or 1.0), 9)
    seen: dict[float, int | None] = {}
    for number, wavelength, line in zip(numbers, wavelengths.tolist(), lines, strict=True):
        if not SHORTEST <= wavelength <= LONGEST:
            raise at_line(line, f"{number:g} is not a wavelength from {SHORTEST:g} to {LONGEST:g} nm")
        if wavelength in seen:
            first = f", first on line {seen[wavelength]}" if seen[wavelength] != line else ""
            raise at_line(line, f"{wavelength:g} nm is given twice{first}")
        seen[wavelength] = line
    if wavelengths.min() >= WAVELENGTHS[-1] or wavelengths.max() <= WAVELENGTHS[0]:
        raise MmbError(f"{wavelengths.min():g} to {wavelengths.max():g} nm holds no visible light")
    return np.asarray(wavelengths)


def required_wavelength(cell: str, line: int) -> float:
    number = wavelength_in(cell)
    if number is None:
        raise at_line(line, f"{quoted(cell)} is not a wavelength" if cell else "the wavelength is missing")
    return number
