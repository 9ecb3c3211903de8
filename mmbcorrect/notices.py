"""Remarks on slow work. A library user sees them only by asking `logging` for the logger "mmbcorrect"."""

import logging
import sys

_logger = logging.getLogger("mmbcorrect")


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


_handler = _ToStandardError()


def notice(text: str) -> None:
    _logger.info("%s", text)


def show_notices() -> None:
    _logger.setLevel(logging.INFO)
    _logger.addHandler(_handler)
