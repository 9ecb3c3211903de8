"""How a task ends when it gives no result."""

import errno
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mmbcorrect.errors import MmbError

Item = TypeVar("Item")
Result = TypeVar("Result")

_HOPELESS = {errno.ENOSPC, errno.EDQUOT, errno.EROFS}


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result, in one line."""

    cause: str
    hopeless: bool = False
    """The disk is full or read-only, so that every other task would fail too."""

    def naming(self, path: Path) -> str:
        return self.cause if self.cause.startswith(f"{path}:") else f"{path}: {self.cause}"


def attempt(function: Callable[[Item], Result], item: Item) -> Result | Failure:
    """One item's trouble, of whatever kind, must not end a run of thousands."""
    try:
        return function(item)
    except MmbError as error:
        return Failure(str(error), _is_hopeless(error))
    except MemoryError:
        return Failure("there is not enough memory for it")
    except Exception as error:
        return Failure(f"unexpected {type(error).__name__}: {error}")


def _is_hopeless(error: BaseException | None) -> bool:
    return error is not None and (getattr(error, "errno", None) in _HOPELESS or _is_hopeless(error.__cause__))
