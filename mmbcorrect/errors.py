"""The one error that bad input raises."""


class MmbError(ValueError):
    """Bad input. The message is one line that names the file or argument, and the cause."""
