"""What the text around a table's numbers says: names, units and the camera."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mmbcorrect.spectra.formats.cells import Row, row_of
from mmbcorrect.spectra.formats.curves import Curves, at_line
from mmbcorrect.spectra.formats.numbers import is_number
from mmbcorrect.spectra.formats.wavelengths import names_wavelengths
from mmbcorrect.spectra.formats.writing import unescaped_cell

# "18% grey" is a name, and "grey (%)" has a unit.
_PERCENT = re.compile(
    r"[\[(](?:in )?(?:%|percent)[\])]|(?<!\d)(?<!\d )%$|^%(?= ?[RT]\b)|[ _](?:percent|pct)$", re.I
)
_UNIT = re.compile(r"[\[(].*[\])]|%|-|nm|[uµμ]m|a\.? ?u\.?|rel\.?|relative|counts|[mµμu]?W/.*|", re.I)


def headings_above(above: Sequence[Row], first: Row, axis: int, columns: Sequence[int]) -> dict[int, str]:
    """The heading of each column by its index, with the unit from a row of units. Empty if there are none."""
    wanted = [axis, *columns]
    plain = [row for row in above if not row.is_comment and not re.fullmatch(r"[-=_: ]+", "".join(row.cells))]
    titles = [row for row in plain if row[0].casefold() == "title" and len(row.cells) == len(first.cells)]
    if titles and first[axis].casefold().startswith("spectral data"):
        return {column: titles[0][column] for column in wanted}
    units = None
    if len(plain) > 1 and len(plain[-1].cells) > 1 and all(map(_UNIT.fullmatch, plain[-1].cells)):
        units = plain.pop()
    comments = [_uncommented(row) for row in above[-1:] if row.is_comment]
    header = _header_among(plain[-2:], max(wanted) + 1, axis) or next(
        (row for row in comments if len(row.cells) == len(first.cells) and names_wavelengths(row[axis])), None
    )
    header = header or units
    if header is None:
        return {}
    percent = {column for column in columns if units and units is not header and "%" in units[column]}
    every = range(max(len(header.cells), max(wanted) + 1))
    return {column: header[column] + (" (%)" if column in percent else "") for column in every}


def _uncommented(row: Row) -> Row:
    first = row[0].lstrip("#/%!; ")
    return row_of(row.line, [first, *row.cells[1:]] if first else row.cells[1:])


def _header_among(rows: Sequence[Row], width: int, axis: int) -> Row | None:
    """The last row, if it is as wide as the data; or the one above it, if that has the better names."""
    if not rows:
        return None
    last = rows[-1]
    upper = rows[0]
    upper_is_header = len(upper.cells) >= width > 2 and names_wavelengths(upper[axis])
    if upper_is_header and len(set(last.cells[1:])) < 2 and not is_number(upper.cells[-1]):
        return upper
    if len(last.cells) >= width:
        is_a_reading = width == 2 and any(map(is_number, last.cells)) and not names_wavelengths(last[axis])
        return None if is_a_reading else last
    if names_wavelengths(last[axis]):
        is_a_setting = re.search(r"[:=]", last[0]) or re.match(r"\d", last[1])
        if len(last.cells) > 1 and not is_a_setting:
            cause = f"has {len(last.cells)} headings, above {width} columns of numbers"
            raise at_line(last.line, f"{cause} (decimal commas need semicolons between cells)")
        return None
    # R and MATLAB write no heading above the first column.
    return Row(last.line, ["", *last.cells]) if axis == 0 and len(last.cells) == width - 1 > 1 else None


def without_percent(curves: Curves) -> Curves:
    """Turn the spectra whose labels give the unit % into fractions, and tidy the labels."""
    in_percent = np.array([_PERCENT.search(label) is not None for label in curves.labels], dtype=bool)
    labels = tuple(unescaped_cell(_PERCENT.sub("", label).strip()) for label in curves.labels)
    # Cells such as "50%", and a spreadsheet's cells in its percent format, are fractions already.
    if not in_percent.any() or curves.white:
        return replace(curves, labels=labels)
    values = np.where(in_percent[:, None], curves.values / 100, curves.values)
    return replace(curves, values=values, labels=labels, white=1.0 if in_percent.all() else None)


def declared_camera(rows: Sequence[Row]) -> str:
    """The camera that a line such as "#Camera: Canon 20D" names."""
    for row in rows:
        if len(row.cells) <= 12 and (
            found := re.fullmatch(
                r"[#/% ]*camera(?: name| model)? ?[:=] ?(.+)", " ".join(row.cells)[:200], re.I
            )
        ):
            return found[1].strip()
    return ""
