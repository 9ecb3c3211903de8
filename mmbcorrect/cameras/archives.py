"""Files out of a zip or tar archive. They are read into memory, and nothing is unpacked onto the disk."""

import gzip
import io
import lzma
import posixpath
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.curves import quoted
from mmbcorrect.spectra.formats.text import MEGABYTE, too_large

LARGEST_UNPACKED = 128 * MEGABYTE
MOST_ENTRIES = 10_000

_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
)


def files_in_archive(content: bytes, choose: Callable[[list[str]], list[str]]) -> dict[str, bytes]:
    """The files that `choose` picks from the paths of all the ordinary ones."""
    try:
        return _from_zip(content, choose) if content.startswith(b"PK") else _from_tar(content, choose)
    except MmbError:
        raise
    except _DAMAGE as error:
        raise MmbError("is damaged, or is not a .zip or .tar.gz archive") from error


def _from_zip(content: bytes, choose: Callable[[list[str]], list[str]]) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_sizes([entry.file_size for entry in archive.infolist()])

        def read(entry: zipfile.ZipInfo) -> bytes:
            # Only these two stop unpacking at the size that is asked for, whatever the entry claims.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise MmbError(f"the entry {quoted(entry.filename)} is compressed in an unusual way")
            with archive.open(entry) as stream:
                return stream.read(entry.file_size + 1)

        files = {}
        for entry in archive.infolist():
            path = _inside(entry.filename, entry.filename)
            if stat.S_ISLNK(entry.external_attr >> 16):
                _inside(posixpath.join(posixpath.dirname(path), read(entry).decode()), entry.filename)
            elif not entry.filename.endswith(("/", "\\")):
                files[path] = entry
        return {path: read(files[path]) for path in choose(list(files))}


def _from_tar(content: bytes, choose: Callable[[list[str]], list[str]]) -> dict[str, bytes]:
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(LARGEST_UNPACKED + 1)
    _check_sizes([len(content)])
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        members = [member for _, member in zip(range(MOST_ENTRIES + 1), archive, strict=False)]
        _check_sizes([member.size for member in members])
        files = {}
        for member in members:
            path = _inside(member.name, member.name)
            if member.issym() or member.islnk():
                start = posixpath.dirname(path) if member.issym() else ""
                _inside(posixpath.join(start, member.linkname), member.name)
            elif member.isfile():
                files[path] = member
        return {
            path: file.read() for path in choose(list(files)) if (file := archive.extractfile(files[path]))
        }


def _check_sizes(sizes: list[int]) -> None:
    if len(sizes) > MOST_ENTRIES:
        raise MmbError(f"has more than the limit of {MOST_ENTRIES} entries")
    if sum(map(abs, sizes)) > LARGEST_UNPACKED:
        raise too_large("unpacked", LARGEST_UNPACKED)


def _inside(path: str, entry: str) -> str:
    """`path` in its plainest form, if it stays in the archive's folder on every system."""
    plain = posixpath.normpath(path.replace("\\", "/"))
    if re.match(r"/|[A-Za-z]:|\.\.(/|$)", plain):
        raise MmbError(f"the entry {quoted(entry)} points outside the archive's folder")
    return plain
