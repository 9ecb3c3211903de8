"""Telling a file's format from its contents. Extensions mislead: UPRtek's .xls is text."""

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.camera_file import FORMAT, parse_camera_file
from mmbcorrect.spectra.formats.camspec import looks_like_camspec, parse_camspec
from mmbcorrect.spectra.formats.cells import rows_of
from mmbcorrect.spectra.formats.cgats import looks_like_cgats, parse_cgats
from mmbcorrect.spectra.formats.curves import Curves, NoSpectraError
from mmbcorrect.spectra.formats.dcamprof import parse_dcamprof_camera, parse_dcamprof_spectrum
from mmbcorrect.spectra.formats.json_text import Document, looks_like_json, parse_json
from mmbcorrect.spectra.formats.rawtoaces import parse_rawtoaces
from mmbcorrect.spectra.formats.spdx import looks_like_xml, parse_spdx
from mmbcorrect.spectra.formats.table import parse_table
from mmbcorrect.spectra.formats.text import decoded
from mmbcorrect.spectra.formats.workbook import parse_workbook


def parse_spectra(content: bytes) -> list[Curves]:
    """Every set of curves in a file: one, unless it has several sheets, tables or cameras."""
    if content.startswith(b"PK\x03\x04"):
        return parse_workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise MmbError("is an Excel 97 workbook or has a password; save it as plain .xlsx or CSV")
    text = decoded(content)
    if looks_like_json(text):
        return _parse_document(parse_json(text))
    if looks_like_xml(text):
        return [parse_spdx(text)]
    if looks_like_cgats(text):
        return parse_cgats(text)
    if looks_like_camspec(text):
        return parse_camspec(text)
    rows, delimiter = rows_of(text)
    return [parse_table(rows, delimiter=delimiter)]


def _parse_document(document: Document) -> list[Curves]:
    keys = document.root
    if keys.get("format") == FORMAT:
        return [parse_camera_file(document)]
    if "spectral_data" in keys:
        return parse_rawtoaces(document)
    if "ssf_bands" in keys or "red_ssf" in keys:
        return [parse_dcamprof_camera(document)]
    if "bands" in keys or "spectrum" in keys:
        return [parse_dcamprof_spectrum(document)]
    raise NoSpectraError("is JSON, but holds no spectra as rawtoaces, dcamprof or mmbcorrect write them")
