"""Tables of spectra, with the wavelengths down a column or across a row.

The wavelengths are found first. The rows or columns that carry them are the data, and must be whole; what
stands above and below is headings, titles and notes.
"""

from collections.abc import Sequence
from dataclasses import replace

from mmbcorrect.spectra.formats.cells import Row
from mmbcorrect.spectra.formats.curves import MOST_CHANNELS, Curves, NoSpectraError, at_line
from mmbcorrect.spectra.formats.headings import declared_camera, without_percent
from mmbcorrect.spectra.formats.numbers import is_number
from mmbcorrect.spectra.formats.table_across import read_across
from mmbcorrect.spectra.formats.table_down import read_down
from mmbcorrect.spectra.formats.wavelengths import (
    Axis,
    axis_in,
    names_wavelengths,
)

_MOST_TITLE_ROWS = 200
_MOST_LEADING_COLUMNS = 8


def parse_table(rows: Sequence[Row], *, delimiter: str = "") -> Curves:
    plain = [row for row in rows if not row.is_comment]
    down, across = _column_of_wavelengths(plain), _row_of_wavelengths(plain)
    if down and across:
        down, across = _one_of(down, across, plain[across.index].line)
    if down:
        curves = read_down(rows, down, delimiter)
    elif across:
        curves = read_across(rows, plain[across.index], across.unit, delimiter)
    else:
        raise NoSpectraError("has no column or row of wavelengths in nm or µm with values beside them")
    return replace(without_percent(curves), name=declared_camera(rows[:_MOST_TITLE_ROWS]))


def _column_of_wavelengths(rows: list[Row]) -> Axis | None:
    rows = [row for row in rows if len(row.cells) > 1]
    titles = (row for row in rows[:_MOST_TITLE_ROWS] if not is_number(row.cells[-1]) or not is_number(row[0]))
    named = {
        column: True
        for row in titles
        for column, cell in enumerate(row.cells[:2000])
        if not is_number(cell) and names_wavelengths(cell)
    }
    last = len(rows[len(rows) // 2].cells) - 1 if rows else 0
    for column in dict.fromkeys([*list(named)[:_MOST_LEADING_COLUMNS], *range(_MOST_LEADING_COLUMNS), last]):
        axis = axis_in([row[column] for row in rows], column, named=column in named)
        # A curve that rises evenly from 0.4 to 0.7 beside other numbers is not in micrometres.
        if axis and (axis.unit == 1 or column in (0, *named) or not any(is_number(row[0]) for row in rows)):
            return axis
    return None


def _row_of_wavelengths(rows: list[Row]) -> Axis | None:
    """The wavelengths stand no lower than the first row that is full of numbers."""
    widest = max((len(row.cells) for row in rows), default=0)
    for index, row in enumerate(rows[:-1][:_MOST_TITLE_ROWS]):
        if axis := axis_in(row.cells, index):
            return axis
        if sum(map(is_number, row.cells)) >= 0.75 * widest:
            break
    return None


def _one_of(down: Axis, across: Axis, line: int) -> tuple[Axis | None, Axis | None]:
    """Settle a table that reads both ways, as one does whose channels are named by their peaks."""
    if (down.length > MOST_CHANNELS) != (across.length > MOST_CHANNELS):
        return (down, None) if down.length > across.length else (None, across)
    if (down.unit == 1) != (across.unit == 1):
        return (down, None) if down.unit == 1 else (None, across)
    raise at_line(line, "both this row and a column could be the wavelengths; give the spectra names")
