"""From a path to bytes, and from bytes to text, however it was saved."""

import codecs
import re
from pathlib import Path

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.curves import at_line
from mmbcorrect.storage import StrPath, file_error

MEGABYTE = 1_000_000
LARGEST_FILE = 32 * MEGABYTE

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: StrPath, *, limit: int = LARGEST_FILE) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise file_error(path, error) from error
    except ValueError:
        raise MmbError(f"{str(path)!r} is not a possible file name") from None
    if len(content) > limit:
        raise too_large(path, limit)
    return content


def too_large(what: object, limit: int) -> MmbError:
    return MmbError(f"{what}: is larger than the limit of {limit / MEGABYTE:g} MB")


def decoded(content: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending in a line feed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise MmbError("is cut off, or is not a text file or an .xlsx workbook") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # DOS programs end a file with Ctrl-Z, and some instruments pad it with zeros.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        if text.count("\0") < len(text) / 1000 or text.partition("\0")[0].count("\n") > 3:
            raise at_line(line_of(text, "\0"), "holds a zero byte, so the file is damaged")
        raise MmbError("is not a text file or an .xlsx workbook")
    if not text.strip():
        raise MmbError("is empty")
    return re.sub(r"\r\r?\n?", "\n", text) if "\r" in text else text


def _unmarked(content: bytes) -> str:
    """In UTF-16, every second byte of digits and Latin letters is zero."""
    start = content[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"


def line_of(text: str, piece: str) -> int | None:
    """The line on which `piece` first stands."""
    index = text.find(piece)
    return text.count("\n", 0, index) + 1 if index >= 0 else None
