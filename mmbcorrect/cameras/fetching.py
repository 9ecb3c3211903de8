"""Downloading one file. This is the only module that uses the network."""

import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Callable

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.text import MEGABYTE, too_large

LARGEST_DOWNLOAD = 64 * MEGABYTE

OnProgress = Callable[[int, int | None], None]
"""Told the bytes so far, and how many the server has promised."""

_LONGEST_SILENCE = 30.0


def shown(url: str) -> str:
    """`url` without the password or token that it may carry, for messages and records."""
    scheme, _, rest = url.partition("?")[0].partition("://")
    host, slash, path = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"


def fetch(url: str, *, timeout: float, on_progress: OnProgress | None = None) -> bytes:
    """What an HTTP or HTTPS address serves, if it arrives whole within `timeout` seconds."""
    if not url.casefold().startswith(("http://", "https://")):
        raise MmbError(f"{shown(url)}: only http and https addresses can be downloaded")
    if "@" in url.partition("://")[2].partition("/")[0]:
        raise MmbError(f"{shown(url)}: an address cannot hold a user name or password")
    deadline = time.monotonic() + timeout
    try:
        request = urllib.request.Request(url, headers={"User-Agent": "mmbcorrect"})
        with urllib.request.build_opener().open(request, timeout=min(timeout, _LONGEST_SILENCE)) as response:
            return _body(response, shown(url), deadline, on_progress)
    except MmbError:
        raise
    except urllib.error.HTTPError as error:
        error.close()
        raise MmbError(f"{shown(url)}: the server answered {error.code} {error.reason!s:.60}") from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, TimeoutError):
            raise MmbError(f"{shown(url)}: the download timed out; try again, or raise --timeout") from error
        words = " ".join(str(getattr(cause, "strerror", None) or cause).split())
        raise MmbError(f"{shown(url)}: the download failed: {words:.200}") from error


def _body(
    response: http.client.HTTPResponse, place: str, deadline: float, report: OnProgress | None
) -> bytes:
    stated = response.headers.get("Content-Length", "")
    promised = int(stated) if stated.isdecimal() else None
    content = bytearray()
    while True:
        if max(promised or 0, len(content)) > LARGEST_DOWNLOAD:
            raise too_large(place, LARGEST_DOWNLOAD)
        # read1 returns whatever has come, so that a trickle cannot outlast the deadline.
        if not (piece := response.read1(1 << 16)):
            break
        if time.monotonic() > deadline:
            raise TimeoutError
        content += piece
        if report:
            report(len(content), promised)
    if promised and len(content) < promised:
        raise MmbError(f"{place}: the download stopped after {len(content)} of {promised} bytes")
    return bytes(content)
