"""The JSON files of rawtoaces, in schemas 0.1 and 1."""

import re
from typing import Any

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.spectra.formats.curves import Curves, Kind
from mmbcorrect.spectra.formats.json_text import Document, text_at
from mmbcorrect.spectra.formats.wavelengths import nanometres, unit_of, wavelength_in
from mmbcorrect.spectra.names import folded

_CREDITS = ("document_creator", "laboratory", "license")
_SURFACE_UNITS = ("reflectance", "transmittance", "r-factor", "t-factor")


def parse_rawtoaces(document: Document) -> list[Curves]:
    """One set of curves for each entry of the file's index. Nearly every file has just "main"."""
    header = document.need(document.root, "header", dict) if "header" in document.root else {}
    if not re.match(r"$|[01]\b", text_at(header, "schema_version")):
        raise document.error("schema_version", "is later than 1, the last that this release reads")
    spectral = document.need(document.root, "spectral_data", dict)
    index, data = document.need(spectral, "index", dict), document.need(spectral, "data", dict)
    if not index:
        raise document.error("index", "is empty")
    sets = []
    for key in index:
        labels = tuple(str(label) for label in document.need(index, key, list))
        wavelengths, values = _samples(document, document.need(data, key, dict), len(labels))
        sets.append(
            Curves(
                wavelengths,
                values,
                labels=labels,
                name=_name(header),
                sheet=key if len(index) > 1 else "",
                kinds=_kinds(text_at(spectral, "units"), labels),
                notes={credit: text for credit in _CREDITS if (text := text_at(header, credit))},
            )
        )
    return sets


def _samples(document: Document, samples: dict[str, Any], count: int) -> tuple[Floats, Floats]:
    numbers, rows = [], []
    for key, value in samples.items():
        if (number := wavelength_in(key.strip())) is None:
            raise document.error(key, "is not a wavelength")
        row = document.numbers({key: value if isinstance(value, list) else [value]}, key)
        if len(row) != count:
            raise document.error(key, f"has {len(row)} values, and the index names {count}")
        numbers.append(number)
        rows.append(row)
    return nanometres(numbers, [None] * len(numbers), unit_of(np.array(numbers))), np.array(rows).T


def _name(header: dict[str, Any]) -> str:
    make, model = text_at(header, "manufacturer"), text_at(header, "model")
    if not model:
        return text_at(header, "type") or text_at(header, "illuminant")
    return model if folded(model).startswith(folded(make)) else f"{make} {model}"


def _kinds(units: str, labels: tuple[str, ...]) -> tuple[Kind, ...]:
    if units.casefold() in _SURFACE_UNITS:
        return ("reflectance",)
    if labels == ("power",):
        return ("light",)
    if labels == ("R", "G", "B"):
        return ("camera", "observer")
    return ("camera", "observer", "light", "reflectance")
