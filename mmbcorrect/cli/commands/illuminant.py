"""``mmbcorrect illuminant``"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmbcorrect.cli.messages import printable, say_error, say_warning
from mmbcorrect.cli.options import CameraOption, JsonOption, OverwriteOption
from mmbcorrect.errors import MmbError

if TYPE_CHECKING:
    from mmbcorrect.workflows.illuminant import Finding

Option = typer.Option

# Each takes about half a megabyte of the page.
_MOST_IN_A_REPORT = 50


def command(
    photos: Annotated[
        list[Path],
        typer.Argument(
            metavar="PHOTO...", help="RAW photos, linear TIFFs (with --camera), or folders.", readable=False
        ),
    ],
    camera: CameraOption = None,
    same_light: Annotated[bool, Option("--same-light", help="Give one estimate for all the photos.")] = False,
    candidates: Annotated[
        list[str] | None,
        Option(
            "--candidate",
            metavar="LIGHT",
            help="Choose between these only: a name, a temperature, or a file of one or many. Repeat it.",
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="weighted, or volume: the plain volume, which errs far more.")
    ] = "weighted",
    mask: Annotated[
        list[str] | None,
        Option(metavar="X,Y,W,H", help="Leave out this area of the upright picture. Repeat it for more."),
    ] = None,
    top: Annotated[
        int | None,
        Option(
            min=0, metavar="N", help="List this many ranked candidates. By default 5 in JSON or of your own."
        ),
    ] = None,
    white_level: Annotated[
        float | None, Option(help="The stored value at which the sensor saturates, if the file has it wrong.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="PAGE.html", help="Draw the likelihood, and the photo before and after.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Estimate the light of photos from the picture alone.

    \b
    Examples:
      mmbcorrect illuminant IMG_0042.CR2
      mmbcorrect illuminant IMG_0042.CR2 --report light.html
      mmbcorrect illuminant studio --same-light --json
      mmbcorrect illuminant linear.tif --camera "Nikon D5100" --candidate D65 --candidate FL11
    """
    from mmbcorrect.cameras.database import load_camera
    from mmbcorrect.cli.options import numbers
    from mmbcorrect.lighting.estimation import load_candidates
    from mmbcorrect.spectra.readers import file_and_choice
    from mmbcorrect.storage import check_output
    from mmbcorrect.workflows.illuminant import Search, find_lights, photos_in

    search = Search(
        camera=None if camera is None else load_camera(camera),
        candidates=load_candidates(candidates) if candidates else None,
        method=method,
        boxes=tuple(numbers(box, "--mask", int) or () for box in mask or ()),
        white_level=white_level,
    )
    found = photos_in(photos, with_tiffs=camera is not None)
    if report:
        if report.suffix.casefold() not in (".html", ".htm"):
            raise MmbError(f"{report}: a report's name must end in .html")
        if len(found) > _MOST_IN_A_REPORT and not same_light:
            raise MmbError(f"a report holds at most {_MOST_IN_A_REPORT} estimates, not {len(found)}")
        spectra = [file_and_choice(each)[0] for each in (camera, *(candidates or ())) if each]
        check_output(report, overwrite=overwrite, inputs=[*(each.source for each in found), *spectra])
    if top is None:
        top = 5 if as_json or candidates else 0

    records, for_report, failed = [], [], False
    for result in find_lights(found, search, same_light=same_light):
        if isinstance(result, MmbError):
            say_error(str(result))
            failed = True
            continue
        for warning in result.warnings:
            say_warning(f"{result.title}: {warning}")
        if as_json:
            records.append(_record(result, top))
        else:
            typer.echo("\n".join(map(printable, _lines(result, top))))
        if report:
            for_report.append(result)
    if as_json:
        typer.echo(json.dumps(records, indent=2))
    if report and for_report:
        from mmbcorrect.reports.illuminant import write_light_report

        write_light_report(report, for_report)
    if failed:
        raise typer.Exit(1)


def _lines(finding: "Finding", top: int) -> Iterator[str]:
    yield finding.title
    for name, value in finding.facts():
        yield f"  {name:<12}{value}"
    for candidate in finding.ranked(top):
        yield f"  {candidate.probability:>9.1%}   {candidate.illuminant.name}"


def _record(finding: "Finding", top: int) -> dict[str, Any]:
    estimate, known = finding.estimate, finding.knows_colour
    spectrum = {
        "name": estimate.illuminant.name,
        "wavelengths": estimate.illuminant.wavelengths.tolist(),
        "power": estimate.illuminant.power.tolist(),
    }
    return {
        "photos": [str(path) for path in finding.paths],
        "camera": finding.shot.chosen.camera.name,
        "channels": finding.shot.chosen.camera.channels,
        "rgb": estimate.rgb.tolist(),
        "gains": finding.gains.tolist(),
        "radius": estimate.radius,
        "xy": estimate.xy if known else None,
        "temperature": estimate.temperature if known and estimate.has_temperature else None,
        "duv": estimate.duv if known else None,
        "two_lights": estimate.two_lights and [light.tolist() for light in estimate.two_lights],
        "warnings": finding.warnings,
        "candidates": [
            {
                "name": each.illuminant.name,
                "probability": each.probability,
                "rgb": each.rgb.tolist(),
                "temperature": each.temperature if each.has_temperature else None,
                "duv": each.duv,
            }
            for each in finding.ranked(top)
        ],
        "spectrum": spectrum if known else None,
    }
