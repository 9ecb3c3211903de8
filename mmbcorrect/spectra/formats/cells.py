"""Cutting text into rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.numbers import is_number
from mmbcorrect.spectra.formats.wavelengths import wavelength_in

MOST_ROWS = 100_000

_LINES_IN_A_CELL = 6
_WORD = re.compile(r'"([^"]*+)"|(\S++(?: [\[(][^\s\])]{1,9}[\])])?)')


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self[0].startswith(("#", "//", "%", "!", ";"))


def lines_of(text: str) -> list[str]:
    if text.count("\n") > MOST_ROWS:
        raise MmbError(f"has more than the limit of {MOST_ROWS} lines")
    return text.split("\n")


def row_of(line: int, cells: Sequence[str]) -> Row:
    """A row without the spaces around its cells, or the empty cells after its last."""
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return Row(line, stripped)


def words_of(line: str) -> list[str]:
    """Split at white space. Quoted text is one word, and a unit in brackets stays with its word."""
    if '"' not in line and "(" not in line and "[" not in line:
        return line.split()
    return [inside or bare for inside, bare in _WORD.findall(line)]


def rows_of(text: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter: whichever cuts out the most numbers."""
    lines = lines_of(text)
    filled = [line for line in lines if line.strip()]
    sample = [line[:300] for line in filled[:: len(filled) // 40 + 1]]
    delimiter = max("\t;,| ", key=lambda candidate: _score(sample, candidate))
    return [row for row in _split(lines, delimiter) if row.cells], delimiter


def _score(sample: list[str], delimiter: str) -> float:
    counts = [
        sum(is_number(cell) or wavelength_in(cell) is not None for cell in row.cells)
        for row in _split(sample, delimiter)
    ]
    # Spaces also stand inside names and beside other delimiters, so they must win clearly.
    return sum(count for count in counts if count > 1) * (0.6 if delimiter == " " else 1)


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        line, used = lines[index], 1
        if delimiter == " ":
            cells = words_of(line)
        elif '"' in line:
            cells, used = _quoted_cells(lines[index : index + _LINES_IN_A_CELL], delimiter)
        else:
            cells = line.split(delimiter)
        yield row_of(index + 1, cells)
        index += used


def _quoted_cells(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The first record and how many lines it takes. A stray quote must not swallow the rows below it."""
    for strict, candidates in ((True, lines), (False, lines[:1])):
        ended = (f"{line}\n" for line in candidates)
        reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=strict)
        with suppress(csv.Error):
            return next(reader), reader.line_num
    return lines[0].split(delimiter), 1
