"""Tables of spectra, with the wavelengths down a column or across a row.

The wavelengths are found first. The rows or columns that carry them are the data, and must be whole; what
stands above and below is headings, titles and notes.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mmbcorrect.spectra.formats.cells import Row
from mmbcorrect.spectra.formats.curves import MOST_CHANNELS, Curves, NoSpectraError, at_line, quoted
from mmbcorrect.spectra.formats.headings import declared_camera, headings_above, without_percent
from mmbcorrect.spectra.formats.numbers import is_number, numbers_in
from mmbcorrect.spectra.formats.wavelengths import (
    Axis,
    axis_in,
    names_wavelengths,
    nanometres,
    wavelength_in,
)

_MOST_TITLE_ROWS = 200
_MOST_LEADING_COLUMNS = 8
_NO_VALUE = re.compile(r"nan|[-+]?inf\w*|n/?a|null|none|-+|#.*", re.I)


def parse_table(rows: Sequence[Row], *, delimiter: str = "") -> Curves:
    plain = [row for row in rows if not row.is_comment]
    down, across = _column_of_wavelengths(plain), _row_of_wavelengths(plain)
    if down and across:
        down, across = _one_of(down, across, plain[across.index].line)
    if down:
        curves = _read_down(rows, down, delimiter)
    elif across:
        curves = _read_across(rows, plain[across.index], across.unit, delimiter)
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


def _read_down(rows: Sequence[Row], axis: Axis, delimiter: str) -> Curves:
    above, data = _data_rows(rows, axis.index)
    from_meter = re.fullmatch(r"spectral data.*|\d+nm", data[0][axis.index], re.I) and len(above) > 10
    if data[0][axis.index].casefold().startswith("spectral data"):
        data = _finest_section(data)
    lines = [row.line for row in data]
    wavelengths = nanometres([_wavelength(row[axis.index], row.line) for row in data], lines, axis.unit)
    columns = _value_columns(data, axis.index)
    headings = headings_above(above, data[0], axis.index, columns)
    columns = [column for column in columns if not _is_bookkeeping(data, column, axis.index, headings)]
    if not columns:
        raise at_line(lines[0], "there are wavelengths, but no values beside them")
    cells = [[row[column] for column in columns] for row in data]
    if delimiter == "," and not headings:
        _refuse_split_decimals(cells, lines[0])
    curves = Curves(
        wavelengths,
        numbers_in(cells, lines, semicolons=delimiter == ";").T,
        labels=tuple(headings[column] for column in columns) if headings else (),
        lines=np.array(lines),
        white=_white_of(cells),
    )
    return replace(curves, kinds=("light",)) if from_meter and len(columns) == 1 else curves


def _data_rows(rows: Sequence[Row], column: int) -> tuple[Sequence[Row], list[Row]]:
    """The rows above the data, and the data: from the first row with a wavelength and a value to the last."""

    def is_data(row: Row) -> bool:
        cell = row[column]
        if row.is_comment or not any(is_number(other) for at, other in enumerate(row.cells) if at != column):
            return False
        if wavelength_in(cell) is not None:
            return True
        # A damaged first or last row must not pass for a heading or a note.
        is_damaged = not cell or re.match(r"[-+]?\d", cell)
        return bool(is_damaged) and all(
            re.search(r"\d[.,]\d|^0?$", other) for other in row.cells[column + 1 :]
        )

    first = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        line = next(row.line for row in rows if wavelength_in(row[column]) is not None)
        raise at_line(line, "there are wavelengths, but no numbers beside them")
    last = next(index for index in reversed(range(len(rows))) if is_data(rows[index]))
    repeated = [row.cells for row in rows[:first][-3:]]
    data = [
        row
        for row in rows[first : last + 1]
        if not row.is_comment and row.cells not in repeated and not _is_remark(row)
    ]
    for row in (*rows[:first][-1:], *rows[last + 1 : last + 2]):
        if wavelength_in(row[column]) is not None and len(row.cells) == len(rows[first].cells):
            raise at_line(row.line, f"{quoted(row.cells[-1 if column == 0 else 0])} is not a number")
    return rows[:first], data


def _is_remark(row: Row) -> bool:
    return len(row.cells) == 1 and not re.search(r"\d", row[0])


def _finest_section(data: list[Row]) -> list[Row]:
    """Sekonic meters give each spectrum twice, at 5 nm and at 1 nm."""
    starts = [index for index, row in enumerate(data) if row[0] == data[0][0]]
    sections = [data[start:stop] for start, stop in zip(starts, [*starts[1:], len(data)], strict=True)]
    sections = [
        [row for row in section if "spectral" in row[0].casefold()] or section for section in sections
    ]
    return max(sections, key=lambda section: (wavelength_in(section[-1][0]) or 0, len(section)))


def _wavelength(cell: str, line: int) -> float:
    number = wavelength_in(cell)
    if number is None:
        raise at_line(line, f"{quoted(cell)} is not a wavelength" if cell else "the wavelength is missing")
    return number


def _value_columns(data: list[Row], wavelength_column: int) -> list[int]:
    """The columns with a number in them. Empty ones and remarks are left out."""
    usual = int(np.median([len(row.cells) for row in data]))
    for row in data:
        if any(map(is_number, row.cells[usual:])):
            raise at_line(row.line, f"has {len(row.cells)} cells, where most rows have {usual}")
    return [
        column
        for column in range(usual)
        if column != wavelength_column
        and (any(is_number(row[column]) for row in data) or _NO_VALUE.fullmatch(data[0][column]))
    ]


def _is_bookkeeping(data: list[Row], column: int, axis: int, headings: dict[int, str]) -> bool:
    """Whether a column numbers the rows, or gives the wavelengths again."""
    if all(row[column] == row[axis] for row in data):
        return True
    heading = headings.get(column, "")
    if heading and heading.partition(".")[0] == headings[axis].partition(".")[0] != "":
        line = next(row.line for row in data if row[column] != row[axis])
        raise at_line(line, "the columns of wavelengths differ; give all the spectra on one grid")
    start = data[0][column]
    may_count = column < axis or re.fullmatch(r"(?i)id|index|no\.?|nr\.?|#|row|pixel", heading)
    return bool(may_count and start.isdecimal() and len(start) < 9) and all(
        row[column] == str(int(start) + index) for index, row in enumerate(data)
    )


def _refuse_split_decimals(cells: list[list[str]], line: int) -> None:
    """Unquoted decimal commas between commas would read as twice as many spectra."""
    if len(cells[0]) % 2 == 0 and all(cell.isdecimal() for row in cells for cell in row):
        wholes_are_small = all(cell in ("0", "1") for row in cells for cell in row[::2])
        if any(len(cell) > 1 and (wholes_are_small or cell[0] == "0") for row in cells for cell in row[1::2]):
            raise at_line(line, "commas seem to mark both cells and decimals; save it with semicolons")


def _read_across(rows: Sequence[Row], header: Row, unit: float, delimiter: str) -> Curves:
    marked = [
        column
        for column, cell in enumerate(header.cells)
        if wavelength_in(cell) is not None or re.match(r"\d{3}", cell)
    ]
    start, stop = marked[0], marked[-1] + 1
    numbers = [_wavelength(cell, header.line) for cell in header.cells[start:stop]]
    wavelengths = nanometres(numbers, [header.line] * len(numbers), unit)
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
    # R and MATLAB write no heading above the names of the rows.
    shift = int(start == 0 and all(len(row.cells) == len(header.cells) + 1 for row in data))
    if shift and is_number(data[0][0]):
        raise at_line(data[0].line, f"has {stop + 1} numbers, below {stop} wavelengths")
    for row in data:
        if any(map(is_number, row.cells[len(header.cells) + shift :])):
            raise at_line(row.line, f"has {len(row.cells)} cells, below {len(header.cells)} headings")
        if len(row.cells) < stop + shift:
            raise at_line(row.line, f"has no value for {wavelengths[-1]:g} nm")
    lines = [row.line for row in data]
    cells = [row.cells[start + shift : stop + shift] for row in data]
    return Curves(
        wavelengths,
        numbers_in(cells, lines, semicolons=delimiter == ";"),
        labels=_row_labels(data, header, start + shift),
        lines=np.array(lines)[:, None],
        white=_white_of(cells),
    )


def _white_of(cells: Sequence[Sequence[str]]) -> float | None:
    """Cells with percent signs leave no doubt about the scale."""
    return 1.0 if any(cell.endswith("%") for cell in cells[0]) else None


def _row_labels(data: list[Row], header: Row, count: int) -> tuple[str, ...]:
    """The best of the first `count` columns: one headed "name", else one of words, else the first."""

    def merit(column: int) -> tuple[bool, bool, bool]:
        cell = data[0][column]
        return "name" in header[column].casefold(), bool(cell) and not is_number(cell), bool(cell)

    if not count:
        return ()
    column = max(range(count), key=merit)
    return tuple(row[column] for row in data)
