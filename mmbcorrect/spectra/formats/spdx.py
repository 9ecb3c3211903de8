"""IES TM-27-14 spectral data (.spdx), which colour-science reads."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.colour_science import import_colour
from mmbcorrect.spectra.formats.curves import Curves, Kind, NoSpectraError, at_line
from mmbcorrect.spectra.formats.numbers import numbers_in
from mmbcorrect.spectra.formats.text import line_of
from mmbcorrect.spectra.formats.wavelengths import nanometres

_SAMPLE = re.compile(r"""<(?:\w+:)?SpectralData\s++wavelength\s*+=\s*+["']([^"'<]*+)["']\s*+>([^<&]*+)</""")


def looks_like_xml(text: str) -> bool:
    return re.match(r"(?i)\s*+<(?:[?!]|html|(?:\w+:)?IESTM)", text) is not None


def parse_spdx(text: str) -> Curves:
    if "IESTM2714" not in text:
        raise NoSpectraError("is XML or HTML, but not an IES TM-27-14 spectrum")
    if line := line_of(text, "<!ENTITY"):
        raise at_line(line, "XML entities are not allowed")
    try:
        spectrum = _read_with_colour(text)
    except ParseError as error:
        raise at_line(error.position[0], f"not valid XML: {str(error).partition(':')[0]}") from None
    except Exception as error:  # colour-science checks by assertion, conversion and look-up.
        _name_bad_sample(text)
        raise MmbError(
            f"is not a valid IES TM-27-14 spectrum: {' '.join(str(error).split())[:120]}"
        ) from error
    values = np.array(spectrum.values, dtype=np.float64, ndmin=2)
    if not (np.abs(values) < 1e100).all():
        _name_bad_sample(text)
        raise MmbError("a SpectralData element has no value")
    wavelengths = nanometres(spectrum.wavelengths, [None] * values.size, None)
    return Curves(wavelengths, values, kinds=_kinds(str(spectrum.spectral_quantity).casefold()))


def _read_with_colour(text: str) -> Any:
    """colour-science wants a path, so it gets a copy in UTF-8 without the declaration of another encoding."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        copy = Path(folder) / "spectrum.spdx"
        copy.write_text(re.sub(r"<\?xml\s[^>]{0,200}>", "", text, count=1), encoding="utf-8")
        return import_colour().SpectralDistribution_IESTM2714(str(copy))


def _name_bad_sample(text: str) -> None:
    line, position, previous = 1, 0, -np.inf
    for sample in _SAMPLE.finditer(text):
        line, position = line + text.count("\n", position, sample.start()), sample.start()
        wavelength = numbers_in([sample.groups()], [line])[0, 0]
        if "," in "".join(sample.groups()):
            raise at_line(line, "numbers in XML need a decimal point, not a comma")
        if wavelength < previous:
            raise at_line(line, f"wavelengths must rise in this format, and {wavelength:g} nm does not")
        previous = wavelength


def _kinds(quantity: str) -> tuple[Kind, ...]:
    if quantity in ("reflectance", "transmittance", "r-factor", "t-factor"):
        return ("reflectance",)
    if quantity == "absorptance":
        raise MmbError("holds absorptance, which is neither a light nor a reflectance")
    return ("light", "reflectance") if quantity in ("relative", "other", "none") else ("light",)
