"""The record of a folder's runs: one line of JSON a photo. It is also the lock on the folder."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from mmbcorrect.errors import MmbError
from mmbcorrect.storage import file_error

RECORD_NAME = "mmbcorrect.jsonl"
RECORD_VERSION = 1

_LONGEST_LINE = 1 << 20


class Record:
    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self._path, self._stream = path, stream

    def add(self, entry: Mapping[str, object]) -> None:
        time = datetime.now(UTC).isoformat(timespec="seconds")
        line = (json.dumps({"version": RECORD_VERSION, "time": time, **entry}) + "\n").encode()
        try:
            while line:
                line = line[self._stream.write(line) :]
        except OSError as error:
            _drop_torn_line(self._stream)
            raise file_error(self._path, error) from error


@contextmanager
def open_record(path: Path) -> Iterator[Record]:
    """Make its folder, and claim it. The system ends the claim with the process, however that ends."""
    folder = path.parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stream = path.open("a+b", buffering=0)
    except FileExistsError:
        raise MmbError(f"{folder}: is a file, and several photos need a folder") from None
    except OSError as error:
        raise file_error(folder, error) from error
    with stream:
        if not _claim(stream):
            raise MmbError(f"{folder if path.name == RECORD_NAME else path}: another run is writing there")
        _drop_torn_line(stream)
        yield Record(path, stream)


def _claim(stream: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            stream.seek(0)
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # Some network file systems have no locks. Two runs there only repeat each other's work.
    return True


def _drop_torn_line(stream: BinaryIO) -> None:
    """Take away the start of a line that a full disk or a crash cut short."""
    end = stream.seek(0, os.SEEK_END)
    start = stream.seek(max(end - _LONGEST_LINE, 0))
    tail = stream.read(end - start)
    if tail and not tail.endswith(b"\n"):
        stream.truncate(start + tail.rfind(b"\n") + 1)
