"""What each paper's module returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Findings:
    paper: str
    setting: str
    rows: Sequence[tuple[str, str, str]]
    """What is measured, the paper's figure, and ours."""
    notes: Sequence[str]

    def markdown(self) -> str:
        table = ["| | The paper | Here |", "|---|---|---|", *(f"| {' | '.join(row)} |" for row in self.rows)]
        return "\n\n".join([f"## {self.paper}", self.setting, "\n".join(table), *self.notes])


def listed(values: ArrayLike, form: str) -> str:
    return ", ".join(format(value, form) for value in np.ravel(values))
