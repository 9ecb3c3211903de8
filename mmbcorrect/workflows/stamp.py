"""The stamp in an output's description, which says what photo and settings it was made from.

A second run reads it to tell finished work from a file that merely has the same name. Being inside the
output, it cannot be out of step with it, however the first run ended.
"""

import hashlib
import os
from dataclasses import MISSING, Field, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmbcorrect.storage import file_error
from mmbcorrect.workflows.settings import Settings

_SAMPLE = 1 << 15
_WITHOUT_EFFECT = {"overwrite", "name", "source"}


def photo_digest(path: Path) -> str:
    """Of the file's size, start, middle and end: enough to tell photos apart, wherever they are copied to."""
    try:
        with path.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            digest = hashlib.sha256(str(size).encode())
            for start in (0, size // 2, max(size - _SAMPLE, 0)):
                stream.seek(start)
                digest.update(stream.read(_SAMPLE))
    except OSError as error:
        raise file_error(path, error) from error
    return digest.hexdigest()


def stamp_of(digest: str, settings: Settings) -> str:
    both = digest + _described(settings)
    return f"[mmbcorrect 1:{hashlib.sha256(both.encode()).hexdigest()[:16]}]"


def has_stamp(path: Path, stamp: str) -> bool:
    """Every format that we write has its description near the start."""
    try:
        with path.open("rb") as stream:
            return stamp.encode() in stream.read(2 * _SAMPLE)
    except OSError:
        return False


def _described(value: Any) -> str:
    """Fields at their defaults are left out, so that an option added later changes no stamp."""
    if is_dataclass(value):
        texts = {each: _described(getattr(value, each.name)) for each in fields(value)}
        changed = [f"{each.name}={text}" for each, text in texts.items() if _matters(each, text)]
        return f"({','.join(sorted(changed))})"
    if isinstance(value, np.ndarray):
        return _described(tuple(value.ravel().tolist()))
    if isinstance(value, tuple):
        return f"[{','.join(map(_described, value))}]"
    # Fewer digits than a float has, so that machines which round differently agree.
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _matters(field: Field[Any], text: str) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return field.name not in _WITHOUT_EFFECT and text != _described(default)
