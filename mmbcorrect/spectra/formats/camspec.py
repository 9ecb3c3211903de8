"""The camera database of Jiang, Liu, Gu and Süsstrunk: a name, then a line each for red, green and blue."""

import re
from itertools import groupby

import numpy as np

from mmbcorrect.spectra.formats.cells import Row, lines_of
from mmbcorrect.spectra.formats.curves import Curves, at_line
from mmbcorrect.spectra.formats.numbers import is_number, numbers_in
from mmbcorrect.spectra.formats.wavelengths import axis_in

# The database has always had this grid, and its own file does not state it.
_WAVELENGTHS = np.arange(400.0, 721, 10)


def _rows(text: str) -> list[Row]:
    rows = (Row(number, line.split()) for number, line in enumerate(lines_of(text), start=1))
    return [row for row in rows if row.cells and not row.is_comment]


def _is_curve(row: Row) -> bool:
    return len(row.cells) > 4 and sum(map(is_number, row.cells[:5])) >= 4


def looks_like_camspec(text: str) -> bool:
    """Whether the first numbers are three lines of 33 below a name, with no wavelengths among them."""
    rows = _rows(text[:6000])
    first = next((index for index, row in enumerate(rows) if _is_curve(row)), 0)
    block = rows[first : first + 4]
    return (
        first > 0
        and len(rows[first - 1].cells) < 10
        and [_is_curve(row) for row in block] in ([True] * 3, [True] * 3 + [False])
        and any(len(row.cells) == len(_WAVELENGTHS) for row in block)
        and not axis_in(block[0].cells, 0)
    )


def parse_camspec(text: str) -> list[Curves]:
    grid = re.search(r"(\d+) ?nm ?- ?(\d+) ?nm, step (\d+)", text[:1000])
    if grid and grid.groups() != ("400", "720", "10"):
        raise at_line(text.count("\n", 0, grid.start()) + 1, "the camspec format is for 400-720 nm at 10 nm")
    cameras, title = [], Row(0, [])
    for are_curves, group in groupby(_rows(text), key=_is_curve):
        rows = list(group)
        if are_curves:
            cameras.append(_camera(title, rows))
        title = rows[-1]
    return cameras


def _camera(title: Row, rows: list[Row]) -> Curves:
    name = " ".join(title.cells)
    if len(rows) != 3:
        raise at_line(title.line, f"{name[:40]} has {len(rows)} lines of numbers, and needs 3")
    for row in rows:
        if len(row.cells) != len(_WAVELENGTHS):
            raise at_line(row.line, f"has {len(row.cells)} values, and 400-720 nm at 10 nm needs 33")
    lines = [row.line for row in rows]
    values = numbers_in([row.cells for row in rows], lines)
    return Curves(
        _WAVELENGTHS,
        values,
        labels=("R", "G", "B"),
        name=name,
        kinds=("camera",),
        lines=np.array(lines)[:, None],
    )
