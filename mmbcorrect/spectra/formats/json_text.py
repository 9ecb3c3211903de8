"""JSON as people edit it, with errors that name a line."""

import json
import re
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.curves import at_line, quoted
from mmbcorrect.spectra.formats.text import line_of

T = TypeVar("T")

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)")
_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")
_TYPE_NAMES = {dict: "an object", list: "a list", str: "text", int: "a whole number"}


def looks_like_json(text: str) -> bool:
    return re.match(r'(?:\s|//[^\n]*+|/\*(?s:(?>.*?\*/)))*+(?:\{|\[\s*[{\["\d])', text) is not None


@dataclass(frozen=True)
class Document:
    """A parsed JSON object, with its text for finding the line of a key."""

    root: dict[str, Any]
    text: str = ""

    def line(self, key: str) -> int | None:
        return line_of(self.text, f'"{key}"')

    def error(self, key: str, cause: str) -> MmbError:
        return at_line(self.line(key), f"{quoted(key)} {cause}")

    def need(self, parent: dict[str, Any], key: str, kind: type[T]) -> T:
        if key not in parent:
            raise MmbError(f"{quoted(key)} is missing")
        value = parent[key]
        if not isinstance(value, kind) or isinstance(value, bool):
            raise self.error(key, f"must be {_TYPE_NAMES[kind]}")
        return value

    def numbers(self, parent: dict[str, Any], key: str, *, dimensions: int = 1) -> Floats:
        """The numbers in lists that are nested `dimensions` deep."""
        items = lists = self.need(parent, key, list)
        for _ in range(dimensions - 1):
            if not all(isinstance(item, list) and len(item) == len(items[0]) for item in items):
                raise self.error(key, "must hold lists of one length")
            items = [inner for item in items for inner in item]
        for item in items:
            if type(item) not in (int, float) or not abs(item) < 1e100:
                shown = "a list or object" if isinstance(item, list | dict) else json.dumps(item)[:40]
                raise self.error(key, f"holds {shown}, where a finite number belongs")
        if not items:
            raise self.error(key, "is empty")
        return np.array(lists, dtype=np.float64)


def text_at(parent: dict[str, Any], key: str) -> str:
    """Optional text, or nothing."""
    value = parent.get(key)
    return value.strip() if isinstance(value, str) else ""


def parse_json(text: str) -> Document:
    """Parse an object. Comments and a comma after the last item are allowed; a repeated key is not."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise at_line(line_of(text, f'"{key}"'), f"{quoted(key)} is given twice")
            members[key] = value
        return members

    try:
        try:
            root = json.loads(text, object_pairs_hook=unique)
        except json.JSONDecodeError:
            text = _COMMENT.sub(lambda found: found[1] or " " + "\n" * found[0].count("\n"), text)
            root = json.loads(_LAST_COMMA.sub(lambda found: found[1] or "", text), object_pairs_hook=unique)
    except MmbError:
        raise
    except json.JSONDecodeError as error:
        cause = "the file ends too soon" if error.pos >= len(error.doc.rstrip()) else error.msg.lower()
        raise at_line(error.lineno, f"not valid JSON: {cause.removesuffix(' at')}") from None
    except (ValueError, RecursionError):
        raise MmbError("not valid JSON: it is nested too deeply, or a number is too long") from None
    if not isinstance(root, dict):
        raise MmbError("is a JSON list, and not a rawtoaces, dcamprof or mmbcorrect file")
    return Document(root, text)
