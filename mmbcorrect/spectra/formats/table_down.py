"""Tables with the wavelengths down a column, and a spectrum in each other one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mmbcorrect.spectra.formats.cells import Row
from mmbcorrect.spectra.formats.curves import Curves, at_line, quoted
from mmbcorrect.spectra.formats.headings import headings_above
from mmbcorrect.spectra.formats.numbers import NO_VALUE, is_number, numbers_in, white_shown_by
from mmbcorrect.spectra.formats.wavelengths import (
    Axis,
    nanometres,
    required_wavelength,
    wavelength_in,
)

_REMARKS = re.compile(r"not[eai]|comm?ent|remar|merk|descr|flag|unnamed|^column ?\d", re.I)


def read_down(rows: Sequence[Row], axis: Axis, delimiter: str) -> Curves:
    above, data = _data_rows(rows, axis.index)
    from_meter = re.fullmatch(r"spectral data.*|\d+nm", data[0][axis.index], re.I) and len(above) > 10
    if data[0][axis.index].casefold().startswith("spectral data"):
        data = _finest_section(data, axis.index)
    lines = [row.line for row in data]
    wavelengths = nanometres(
        [required_wavelength(row[axis.index], row.line) for row in data], lines, axis.unit
    )
    columns = _value_columns(data, axis.index)
    headings = headings_above(above, data[0], axis.index, columns)
    _refuse_empty_columns(data, headings)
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
        white=white_shown_by(cells),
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
    _refuse_lost_end(rows[:first][:-3:-1], rows[first], column)
    _refuse_lost_end(rows[last + 1 : last + 3], rows[last], column)
    return rows[:first], data


def _refuse_lost_end(beyond: Sequence[Row], end: Row, column: int) -> None:
    """Several wavelengths without values are a range that was not measured. Just one is damage."""
    reached = wavelength_in(end[column]) or 0
    rows = [row for row in beyond if abs((wavelength_in(row[column]) or np.inf) - reached) < 0.2 * reached]
    if rows and rows[0] is beyond[0]:
        others = [cell for at, cell in enumerate(rows[0].cells) if at != column and cell]
        if len(rows) == 1 or not all(map(NO_VALUE.fullmatch, others)):
            numbers_in([others or [""]], [rows[0].line])


def _is_remark(row: Row) -> bool:
    return len(row.cells) == 1 and not re.search(r"\d", row[0])


def _finest_section(data: list[Row], column: int) -> list[Row]:
    """Sekonic meters give each spectrum twice, at 5 nm and at 1 nm."""
    starts = [index for index, row in enumerate(data) if row[column] == data[0][column]]
    sections = [data[start:stop] for start, stop in zip(starts, [*starts[1:], len(data)], strict=True)]
    return max(sections, key=lambda section: (wavelength_in(section[-1][column]) or 0, len(section)))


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
        and (any(is_number(row[column]) for row in data) or NO_VALUE.fullmatch(data[0][column]))
    ]


def _refuse_empty_columns(data: list[Row], headings: dict[int, str]) -> None:
    for column, heading in headings.items():
        if heading and not _REMARKS.search(heading) and not any(row[column] for row in data):
            raise at_line(data[0].line, f"has no value below the heading {quoted(heading)}")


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
