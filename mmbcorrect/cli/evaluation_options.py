"""Options that ``evaluate``, ``design`` and ``lamps`` share."""

from pathlib import Path
from typing import Annotated

import typer

LightsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--illuminant",
        metavar="LIGHT",
        help="A CIE name, a temperature or a file. Repeat it for several. By default D65.",
    ),
]
ObserversOption = Annotated[
    list[str] | None,
    typer.Option(
        "--observer",
        metavar="NAME|FILE",
        help="1931 (the default), 1964, '2015 2', '2015 10' or a file. Repeat it for several.",
    ),
]
SurfacesOption = Annotated[
    str,
    typer.Option(
        "--surfaces",
        metavar="NAME|FILE",
        help="The reflectances to take errors over: ColorChecker, CIE-224, rawtoaces-190 or a file.",
    ),
]
WorstCaseOption = Annotated[
    bool, typer.Option("--worst-case", help="Add the worst-case error, from an exact body for each surface.")
]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help="Write the ranked table here.", readable=False)
]
ReportOption = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Write a page of plots here.", readable=False),
]
