"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.spectra.formats.curves import at_line, quoted

NO_VALUE = re.compile(r"nan|[-+]?inf(?:inity)?|n/?a|null|none|-+|#.*", re.I)
"""What programs write where they have no number."""

_PLAIN = r"(?:\d++(?:[.,]\d++|\.)?|[.,]\d++)(?:e[-+]?\d++)?"
_GROUPED = r"[1-9]\d{0,2}(?:(?:,\d{3})++(?:\.\d++)?|(?:\.\d{3})++(?:,\d++)?)"
_NUMBER = re.compile(rf"[-+]?(?:{_PLAIN}|{_GROUPED})%?", re.I)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}%?")
_SPACING = re.compile(r"(?<=\d)(?:['’ ](?=\d{3}(?!\d))|\s(?=%))")


def _tidied(cell: str) -> str:
    """`cell` with plain digits and signs, and no spacing between thousands or before a percent sign."""
    cell = unicodedata.normalize("NFKC", re.sub("[²³¹⁰-₉]", "?", cell)).strip().replace("−", "-")
    return cell if re.search(r"[.,]\d++\s\d|^\d{4,}\s", cell) else _SPACING.sub("", cell)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_tidied(cell)))


def numbers_in(rows: Sequence[Sequence[str]], lines: Sequence[int], *, semicolons: bool = False) -> Floats:
    """The values of equally long `rows` of cells, which stand on `lines`. "50%" is 0.5.

    Whether 1,234 is about one or about a thousand is settled by the other cells. Files with `semicolons`
    between cells come from places where 1.234 raises the same question.
    """
    if not semicolons:
        with suppress(ValueError):
            values = np.array(rows, dtype=np.float64)
            if np.abs(values).max(initial=0) < 1e100 and not any("_" in "".join(row) for row in rows):
                return values
    cells = [(line, _checked(cell, line)) for line, row in zip(lines, rows, strict=True) for cell in row]
    marks = {mark for _, cell in cells if (mark := _evident_mark(cell))}
    has_hundreds = any(re.fullmatch(r"[2-9]\d\d|1(?!00)\d\d", cell) for _, cell in cells)

    def decimal_mark(line: int, cell: str) -> str:
        if not _EITHER_WAY.fullmatch(cell):
            return _evident_mark(cell) or "."
        if len(marks) == 1:
            return next(iter(marks))
        mark = "," if "," in cell else "."
        if marks or (has_hundreds and (mark == "," or semicolons)):
            raise at_line(line, f"{quoted(cell)} could be decimals or thousands; save numbers ungrouped")
        return mark

    return np.reshape([_value(line, cell, decimal_mark(line, cell)) for line, cell in cells], (len(rows), -1))


def _checked(cell: str, line: int) -> str:
    if _NUMBER.fullmatch(cell):
        return cell
    if not is_number(cell):
        raise at_line(line, f"{quoted(cell)} is not a number" if cell.strip() else "a value is missing")
    return _tidied(cell)


def _evident_mark(cell: str) -> str | None:
    """The decimal mark that this cell shows its table to use."""
    if _EITHER_WAY.fullmatch(cell) or ("," not in cell and "." not in cell):
        return None
    last, other = (",", ".") if cell.rfind(",") > cell.rfind(".") else (".", ",")
    return last if cell.count(last) == 1 else other


def _value(line: int, cell: str, mark: str) -> float:
    digits = cell.replace("." if mark == "," else ",", "").replace(",", ".")
    value = float(digits[:-1]) / 100 if digits.endswith("%") else float(digits)
    if not math.isfinite(value) or abs(value) >= 1e100:
        raise at_line(line, f"{quoted(cell)} is too large")
    return value


def white_shown_by(cells: Sequence[Sequence[str]]) -> float | None:
    """Cells with percent signs leave no doubt about the scale."""
    return 1.0 if any(cell.endswith("%") for cell in cells[0]) else None
