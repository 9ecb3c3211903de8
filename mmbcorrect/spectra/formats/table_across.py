"""Tables with the wavelengths across a row, and a spectrum in each row below."""

import re
from collections.abc import Sequence

import numpy as np

from mmbcorrect.spectra.formats.cells import Row
from mmbcorrect.spectra.formats.curves import Curves, at_line
from mmbcorrect.spectra.formats.numbers import NO_VALUE, is_number, numbers_in, white_shown_by
from mmbcorrect.spectra.formats.wavelengths import (
    nanometres,
    required_wavelength,
    wavelength_in,
)


def read_across(rows: Sequence[Row], header: Row, unit: float, delimiter: str) -> Curves:
    marked = [
        column
        for column, cell in enumerate(header.cells)
        if wavelength_in(cell) is not None or re.match(r"\d{3}", cell)
    ]
    start, stop = marked[0], marked[-1] + 1
    numbers = [required_wavelength(cell, header.line) for cell in header.cells[start:stop]]
    wavelengths = nanometres(numbers, [header.line] * len(numbers), unit)
    data = _data_rows(rows, header, start, stop)
    # R and MATLAB write no heading above the names of the rows.
    shift = int(start == 0 and all(len(row.cells) == len(header.cells) + 1 for row in data))
    if shift and is_number(data[0][0]):
        raise at_line(data[0].line, f"has {stop + 1} numbers, below {stop} wavelengths")
    for row in data:
        if any(map(is_number, row.cells[len(header.cells) + shift :])):
            raise at_line(row.line, f"has {len(row.cells)} cells, below {len(header.cells)} headings")
        if len(row.cells) < stop + shift:
            raise at_line(row.line, f"has no value for {wavelengths[-1]:g} nm")
    for column in (start - 1, stop):
        if column >= 0 and not shift and _is_damaged_wavelength(header[column], data[0][column]):
            required_wavelength(header[column], header.line)
    lines = [row.line for row in data]
    cells = [row.cells[start + shift : stop + shift] for row in data]
    return Curves(
        wavelengths,
        numbers_in(cells, lines, semicolons=delimiter == ";"),
        labels=_row_labels(data, header, start + shift),
        lines=np.array(lines)[:, None],
        white=white_shown_by(cells),
    )


def _data_rows(rows: Sequence[Row], header: Row, start: int, stop: int) -> list[Row]:
    """The rows below `header` with a number in them or as wide as it. "#1" is a name, not a comment."""
    data = [
        row
        for row in rows
        if row.line > header.line
        and row.cells != header.cells
        and (not row.is_comment or (start and re.fullmatch(r"#\w+", row[0])))
        and (any(map(is_number, row.cells[max(start, 1) :])) or len(row.cells) >= stop)
    ]
    if not data:
        raise at_line(header.line, "there are wavelengths, but no values below them")
    has_totals = len(data) > 2 and data[-1][0].casefold() in ("total", "totals", "sum")
    return data[:-1] if has_totals else data


def _is_damaged_wavelength(heading: str, below: str) -> bool:
    """A damaged first or last wavelength must not pass for the heading of some other column."""
    if heading in ("", "#"):
        return is_number(below) and not below.isdecimal()
    return is_number(below) and bool(NO_VALUE.fullmatch(heading) or re.search(r"\b\d{3}\b", heading))


def _row_labels(data: list[Row], header: Row, count: int) -> tuple[str, ...]:
    """The best of the first `count` columns: one headed "name", else one of words, else the first."""

    def merit(column: int) -> tuple[bool, bool, bool]:
        cell = data[0][column]
        return "name" in header[column].casefold(), bool(cell) and not is_number(cell), bool(cell)

    if not count:
        return ()
    column = max(range(count), key=merit)
    return tuple(row[column] for row in data)
