"""``mmbcorrect body``"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmbcorrect.cli.messages import printable, say, say_warning
from mmbcorrect.cli.options import JsonOption, OverwriteOption, numbers
from mmbcorrect.errors import MmbError

if TYPE_CHECKING:
    from mmbcorrect.workflows.body_study import BodyStudy, Colour, View


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def command(
    camera: Annotated[
        str | None, _option("--camera", "NAME|FILE", "The camera that sees the colour.")
    ] = None,
    observer: Annotated[
        str | None, _option("--observer", "NAME|FILE", "Or the observer that does. By default, CIE 1931.")
    ] = None,
    illuminant: Annotated[
        str, _option("--illuminant", "LIGHT", "Its light: a CIE name, a temperature (3200K) or a file.")
    ] = "D65",
    to_camera: Annotated[
        str | None, _option("--to-camera", "NAME|FILE", "The camera whose responses make the body.")
    ] = None,
    to_observer: Annotated[
        str | None,
        _option("--to-observer", "NAME|FILE", "Or the observer. By default --observer, else CIE 1931."),
    ] = None,
    to_illuminant: Annotated[
        str | None, _option("--to-illuminant", "LIGHT", "The body's light. By default, the same one.")
    ] = None,
    grey: Annotated[
        float | None, _option("--grey", "LEVEL", "The colour, as a flat reflectance. By default, 0.5.")
    ] = None,
    response: Annotated[
        str | None, _option("--response", "A,B,C", "Or as values: camera white is 1,1,1, and white's Y is 1.")
    ] = None,
    reflectance: Annotated[
        str | None, _option("--reflectance", "FILE", "Or as a spectrum; with --patch, one of several.")
    ] = None,
    patch: Annotated[
        str | None, _option("--patch", "NAME|NUMBER", "Or as a patch, by default of the ColorChecker.")
    ] = None,
    tolerance: Annotated[
        str,
        _option("--tolerance", "T[,T...]", "How far the response may be off: one number, or one a channel."),
    ] = "0",
    delta_e: Annotated[
        float | None, _option("--delta-e", "RADIUS", "Or, for an observer, how far in CIEDE2000.")
    ] = None,
    upper: Annotated[float, _option("--upper", "BOUND", "The highest reflectance.")] = 1.0,
    span: Annotated[str, _option("--range", "FIRST,LAST", "The wavelengths, in nm.")] = "380,780",
    step: Annotated[float, _option("--step", "NM", "The step between them.")] = 5.0,
    method: Annotated[
        str, _option("--method", "METHOD", "exact, linear-program, half-spaces, tangent or five-transition.")
    ] = "exact",
    sampling: Annotated[
        str | None,
        _option(
            "--sampling", "KIND", "orthonormal, spherical or angle-grid; for five-transition, random or rays."
        ),
    ] = None,
    samples: Annotated[int | None, _option("--samples", "COUNT", "How many directions or starts.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="OUT.json", help="Save the result, with its vertices and faces."
        ),
    ] = None,
    mesh: Annotated[Path | None, _option("--mesh", "OUT.ply|OUT.obj", "Save the body's surface.")] = None,
    spectra: Annotated[
        Path | None, _option("--spectra", "OUT.csv", "Save each vertex's reflectance.")
    ] = None,
    report: Annotated[Path | None, _option("--report", "OUT.html", "Save a page that works offline.")] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find every colour that a surface could have, given one response.

    Surfaces that match for one camera or observer under one light spread into a metamer mismatch body for
    another. This prints its volume, mismatch index, centroid and extent.

    \b
    Examples:
      mmbcorrect body --illuminant A --to-illuminant D65
      mmbcorrect body --camera "Nikon D5100" --patch "dark skin" --report skin.html
      mmbcorrect body --camera curves.csv --response 0.4,0.3,0.1 --tolerance 0.005 --json
      mmbcorrect body --reflectance paint.csv --to-illuminant FL11 --delta-e 1 --mesh paint.ply
    """
    from mmbcorrect.reports.body_files import MESH_SUFFIXES, facts, summary
    from mmbcorrect.workflows.body_study import even_grid, load_view, study_body

    _at_most_one({"--camera": camera, "--observer": observer})
    _at_most_one({"--to-camera": to_camera, "--to-observer": to_observer})
    margins = numbers(tolerance, "--tolerance", float) or ()
    _at_most_one({"--tolerance": any(margins) or None, "--delta-e": delta_e})
    outputs = [(output, (".json",)), (mesh, MESH_SUFFIXES), (spectra, (".csv",)), (report, (".html", ".htm"))]
    inputs = [camera, observer, illuminant, to_camera, to_observer, to_illuminant, reflectance]
    _check_outputs(outputs, inputs, overwrite)

    ends = numbers(span, "--range", float) or ()
    if len(ends) != 2:
        raise MmbError(f"--range takes two wavelengths, such as 400,700, not {span!r}")
    grid = even_grid(ends[0], ends[1], step)
    source = load_view(camera, observer, illuminant, grid)
    target = load_view(to_camera, to_observer or observer, to_illuminant or illuminant, grid)
    study = study_body(
        source,
        target,
        _colour(source, grey, response, reflectance, patch),
        tolerance=margins,
        delta_e_tolerance=delta_e,
        upper=upper,
        method=method,
        sampling=sampling,
        samples=samples,
    )
    _warn(study)
    _save(study, output, mesh, spectra, report)
    if as_json:
        print(json.dumps(summary(study)))
    else:
        for label, value in facts(study):
            print(printable(f"{label + ':':15} {value}"))


def _at_most_one(options: dict[str, object]) -> None:
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise MmbError(f"{given[0]} and {given[1]} cannot be used together")


def _check_outputs(
    outputs: list[tuple[Path | None, tuple[str, ...]]], inputs: list[str | None], overwrite: bool
) -> None:
    from mmbcorrect.storage import check_outputs

    for path, suffixes in outputs:
        if path and path.suffix.lower() not in suffixes:
            raise MmbError(f"{path}: this output must end in {' or '.join(suffixes)}")
    check_outputs([path for path, _ in outputs], overwrite=overwrite, inputs=inputs)


def _colour(
    view: "View", grey: float | None, response: str | None, reflectance: str | None, patch: str | None
) -> "Colour":
    from mmbcorrect.workflows.body_study import flat_grey, given_response, named_surface

    surface = {"--patch": patch} if reflectance is None else {"--reflectance": reflectance}
    _at_most_one({"--grey": grey, "--response": response, **surface})
    if values := numbers(response, "--response", float):
        return given_response(view, values)
    if reflectance is not None or patch is not None:
        return named_surface(view, "ColorChecker" if reflectance is None else reflectance, patch)
    return flat_grey(view, 0.5 if grey is None else grey)


def _warn(study: "BodyStudy") -> None:
    surface = study.colour.reflectance
    if surface is not None and surface.max() > study.upper:
        say_warning(f"the surface reaches {surface.max():.3g}, above --upper, so it may lie outside its body")
    if not study.body.dimension and study.source.title == study.target.title:
        say_warning("both views are the same, so nothing mismatches; try --to-illuminant A, or --camera")


def _save(
    study: "BodyStudy", output: Path | None, mesh: Path | None, spectra: Path | None, report: Path | None
) -> None:
    """Everything is made before anything is written, so that a refusal leaves no files."""
    from mmbcorrect.reports.body_files import json_bytes, mesh_bytes, spectra_columns
    from mmbcorrect.spectra.formats.writing import write_table
    from mmbcorrect.storage import whole_file

    contents = {}
    if output:
        contents[output] = json_bytes(study)
    if mesh:
        contents[mesh] = mesh_bytes(study.body, mesh)
    if report:
        from mmbcorrect.reports.body_report import report_bytes

        contents[report] = report_bytes(study)
    if spectra:
        write_table(spectra, study.source.wavelengths, spectra_columns(study))
        say(f"wrote {spectra}")
    for path, content in contents.items():
        with whole_file(path) as stream:
            stream.write(content)
        say(f"wrote {path}")
