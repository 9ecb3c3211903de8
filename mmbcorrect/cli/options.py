"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from mmbcorrect.errors import MmbError

Number = TypeVar("Number", int, float)

CameraOption = Annotated[
    str | None,
    typer.Option(
        "--camera",
        metavar="NAME|FILE",
        help="Sensitivities to use. By default, measured ones for the model, else an estimate from the file.",
    ),
]
IlluminantOption = Annotated[
    str,
    typer.Option(
        "--illuminant",
        metavar="LIGHT",
        help="The light: as-shot, auto, a CIE name (D65, A, FL11, LED-B3), a temperature (3200K) or a file.",
    ),
]
TintOption = Annotated[
    float, typer.Option("--tint", help="Beside a temperature: -150 (a magenta light) to 150 (a green one).")
]
WhiteOption = Annotated[
    str | None,
    typer.Option("--white", metavar="X,Y,W,H", help="Balance on this neutral area of the upright picture."),
]
GainsOption = Annotated[
    str | None, typer.Option("--gains", metavar="R,G,B", help="Balance by multiplying the channels by these.")
]
WhiteLevelOption = Annotated[
    float | None,
    typer.Option(
        "--white-level", help="The stored value at which the sensor saturates, if the file has it wrong."
    ),
]
NoiseOption = Annotated[
    str | None,
    typer.Option(
        "--noise",
        metavar="SHOT,READ",
        help="A value x, from 0 to 1, has the variance SHOT * x + READ. By default, from the photo.",
    ),
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace outputs that exist.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
JobsOption = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", min=1, help="Photos at a time. By default, as many as cores and memory allow."
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler, as tcp://HOST:8786."),
]


def numbers(text: str | None, option: str, kind: Callable[[str], Number]) -> tuple[Number, ...] | None:
    """The numbers in an option such as ``--gains 2,1,1.4``."""
    if text is None:
        return None
    try:
        return tuple(kind(part) for part in text.split(","))
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise MmbError(f"{option} takes {what} with commas between them, not {text!r}") from None


def check_report_name(report: Path | None) -> None:
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise MmbError(f"{report}: a report's name must end in .html")
