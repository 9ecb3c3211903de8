"""Writing files whole or not at all, and the cache on disk."""

import os
import re
import shutil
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

_PARTIAL = re.compile(r"\..+\.[0-9a-f]{8}\.partial", re.DOTALL)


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
        elif any(_is_same_file(path, source) for source in inputs):
            raise MmbError(f"{path}: is an input, and inputs are never written over")
        elif not path.is_file():
            raise MmbError(f"{path}: is not an ordinary file, so it cannot be replaced")
        elif not overwrite:
            raise MmbError(f"{path}: already exists; use --overwrite to replace it")
    except OSError as error:
        raise file_error(path, error) from error


def check_outputs(
    paths: Iterable[StrPath | None], *, overwrite: bool, inputs: Iterable[StrPath | None] = ()
) -> None:
    """`check_output` for each of `paths`, of which no two may be one file. Options not given are None."""
    sources, taken = list(filter(None, inputs)), set()
    for path in map(Path, filter(None, paths)):
        check_output(path, overwrite=overwrite, inputs=sources)
        if path.resolve() in taken:
            raise MmbError(f"{path}: is named for two outputs")
        taken.add(path.resolve())


def _is_same_file(path: Path, source: StrPath) -> bool:
    """A source may pick one spectrum out of its file, as in ``lamps.csv#3``."""
    parts = os.fspath(source).split("#")
    names = ("#".join(parts[: count + 1]) for count in range(len(parts)))
    return any(os.path.exists(name) and path.samefile(name) for name in names)  # noqa: PTH110


@contextmanager
def whole_file(path: StrPath) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only if the block ends without an error.

    Where the system allows, it has no name until then, so that not even a kill leaves it behind.
    """
    path = Path(path)
    partial = path.with_name(f".{path.name[:48]}.{os.urandom(4).hex()}.partial")
    try:
        nameless = _open_nameless(path.parent)
        with nameless or partial.open("x+b") as stream:
            yield stream
            stream.flush()
            if nameless:
                _name(nameless, partial)
        partial.replace(path)
    except OSError as error:
        raise file_error(path, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def _open_nameless(folder: Path) -> BinaryIO | None:
    if hasattr(os, "O_TMPFILE"):
        with suppress(OSError):
            # Through an opener, the stream has a name in text, which some libraries expect.
            return open(folder, "w+b", opener=lambda name, _: os.open(name, os.O_TMPFILE | os.O_RDWR, 0o666))
    return None


def _name(nameless: BinaryIO, path: Path) -> None:
    descriptor = nameless.fileno()
    try:
        # Python follows the link only if it is given a folder's descriptor; an absolute path ignores which.
        os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
    except OSError:
        nameless.seek(0)
        with path.open("xb") as copy:
            shutil.copyfileobj(nameless, copy)


def remove_partial_files(folder: Path) -> None:
    """Delete what `whole_file` left anywhere below `folder` in processes that were killed."""
    for parent, _, names in os.walk(folder):
        for name in filter(_PARTIAL.fullmatch, names):
            with suppress(OSError):
                Path(parent, name).unlink()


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
