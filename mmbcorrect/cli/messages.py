"""Lines for standard error. Names from users' files pass through here, so they cannot steer the terminal."""

import sys


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def say_warning(text: str) -> None:
    say(f"warning: {text}")


def say_error(text: str) -> None:
    say(f"error: {text}")
