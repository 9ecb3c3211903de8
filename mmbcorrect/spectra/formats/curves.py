"""What every parser returns, and how it complains."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.errors import MmbError

MOST_CHANNELS = 16

Kind = Literal["camera", "observer", "light", "reflectance"]


@dataclass(frozen=True, eq=False)
class Curves:
    """Spectra that share a grid, as a file gives them: `values` (rows, n) at `wavelengths` in nanometres."""

    wavelengths: Floats
    values: Floats
    _: KW_ONLY
    labels: tuple[str, ...] = ()
    """One for each row, or none."""
    name: str = ""
    """What the file says that it holds, such as a make and model."""
    sheet: str = ""
    kinds: tuple[Kind, ...] = ("camera", "observer", "light", "reflectance")
    """What the format allows these to be."""
    white: float | None = None
    """The value of a perfect reflector, where the file states it."""
    lines: Integers | None = None
    """The line of each value, in a shape that broadcasts to `values`."""
    source: str = ""
    """Where the curves came from. Only mmbcorrect's own camera files say, and their channels are final."""
    doubt: Floats | None = None
    notes: Mapping[str, Any] = field(default_factory=dict)


class NoSpectraError(MmbError):
    """The file holds no spectra of the kind wanted, as opposed to damaged ones."""


def at_line(line: int | None, cause: str) -> MmbError:
    return MmbError(f"line {line}: {cause}" if line else cause)


def quoted(text: object) -> str:
    """A piece of a file, short enough for a message."""
    piece = str(text)
    return repr(piece if len(piece) <= 40 else f"{piece[:37]}...")


@contextmanager
def about(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any `MmbError`."""
    try:
        yield
    except MmbError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__
