"""Excel workbooks: a table on each sheet."""

import io
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.cells import MOST_ROWS, Row, row_of
from mmbcorrect.spectra.formats.curves import Curves, NoSpectraError, about, quoted
from mmbcorrect.spectra.formats.table import parse_table
from mmbcorrect.spectra.formats.text import MEGABYTE, too_large

LARGEST_UNPACKED = 128 * MEGABYTE
MOST_CELLS = 4_000_000


def parse_workbook(content: bytes) -> list[Curves]:
    """The table on each visible sheet that has one."""
    tables = []
    for title, rows in _sheets(content).items():
        try:
            with about(f"sheet {quoted(title)}"):
                tables.append(replace(parse_table(rows), sheet=title))
        except NoSpectraError:
            continue
    if not tables:
        raise NoSpectraError("no sheet has a column or row of wavelengths with values beside them")
    return tables


def _sheets(content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
                raise too_large("unpacked", LARGEST_UNPACKED)
        with warnings.catch_warnings():
            # openpyxl remarks on every feature that it would lose if it saved the file.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    except MmbError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise MmbError("is damaged, or is an archive but not an .xlsx workbook") from error


def _rows(sheet: Any) -> list[Row]:
    # Some programs state a wrong size for the sheet.
    sheet.reset_dimensions()
    rows: list[Row] = []
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        count += len(cells)
        if count > MOST_CELLS or len(rows) > MOST_ROWS or line > 2**20:
            raise MmbError(f"has more than the limit of {MOST_CELLS} cells or {MOST_ROWS} rows on a sheet")
        if (row := row_of(line, [_text(cell) for cell in cells])).cells:
            rows.append(row)
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and "%" in cell.number_format and '"' not in cell.number_format:
        return f"{value * 100:.15e}%"
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        # A fourth decimal shows that 1.234 is no thousand, should other cells be text with commas.
        return f"{value!r}0"
    return "" if value is None else str(value)
