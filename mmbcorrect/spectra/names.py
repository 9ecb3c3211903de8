"""Looking things up by the names that people type."""

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from mmbcorrect.storage import StrPath


def folded(name: str) -> str:
    """`name` without case, spaces or punctuation. A point between digits stays: FL3.1 is not FL31."""
    return re.sub(r"[^\w.+]|_|(?<!\d)\.|\.(?!\d)", "", name.casefold())


def find_name(name: str, known: Iterable[str]) -> str | None:
    return next((candidate for candidate in known if folded(candidate) == folded(name)), None)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of an error message that offers near names, or nothing."""
    by_key = {folded(candidate): candidate for candidate in known}
    near = difflib.get_close_matches(folded(name), by_key, n=3)
    return f"; did you mean {' or '.join(by_key[key] for key in near)}?" if near else ""


def means_file(source: StrPath) -> bool:
    """Whether `source`, which is no known name, was meant as a path."""
    if not isinstance(source, str):
        return True
    has_extension = re.fullmatch(r"\.[A-Za-z]\w{1,4}", Path(source).suffix) is not None
    return has_extension or "/" in source or os.sep in source or os.path.lexists(source)
