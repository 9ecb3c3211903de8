"""Writing files whole or not at all, and the cache on disk."""

import os
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np
import platformdirs
from numpy.typing import NDArray

from mmbcorrect.errors import MmbError

StrPath: TypeAlias = str | os.PathLike[str]
NamedArrays: TypeAlias = dict[str, NDArray[Any]]


def file_error(path: StrPath, error: OSError) -> MmbError:
    """The one-line form of what the operating system said about `path`."""
    cause = error.strerror or str(error)
    return MmbError(f"{os.fspath(path)}: {cause[:1].lower()}{cause[1:]}")


def check_output(path: StrPath, *, overwrite: bool, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse an output that is one of `inputs`, is a folder, or exists and may not be replaced."""
    path = Path(path)
    try:
        if not path.exists():
            if not path.parent.is_dir():
                raise MmbError(f"{path}: the folder {path.parent} does not exist")
        elif any(Path(source).exists() and path.samefile(source) for source in inputs):
            raise MmbError(f"{path}: is an input, and inputs are never written over")
        elif not path.is_file():
            raise MmbError(f"{path}: is not an ordinary file, so it cannot be replaced")
        elif not overwrite:
            raise MmbError(f"{path}: already exists; use --overwrite to replace it")
    except OSError as error:
        raise file_error(path, error) from error


@contextmanager
def whole_file(path: StrPath) -> Iterator[BinaryIO]:
    """Open a hidden neighbour of `path`, which takes its place only if the block ends without an error."""
    path = Path(path)
    partial = path.with_name(f".{path.name[:48]}.{os.urandom(4).hex()}.partial")
    try:
        with partial.open("x+b") as stream:
            yield stream
        partial.replace(path)
    except OSError as error:
        raise file_error(path, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def cached_arrays(name: str, build: Callable[[], NamedArrays]) -> NamedArrays:
    """The arrays that `build` returns, kept in the user's cache folder.

    `name` must change whenever the result would. A damaged entry is built again, and a cache that cannot
    be written only costs time.
    """
    folder = Path(os.environ.get("MMBCORRECT_CACHE") or platformdirs.user_cache_path("mmbcorrect"))
    path = folder / f"{name}.npz"
    with (
        suppress(OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile),
        path.open("rb") as stream,
        np.lib.npyio.NpzFile(stream) as stored,
    ):
        return dict(stored)
    arrays = build()
    with suppress(OSError, MmbError):
        folder.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as output:
            np.savez(output, allow_pickle=False, **arrays)
    return arrays
