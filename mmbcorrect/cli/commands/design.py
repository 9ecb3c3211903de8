"""``mmbcorrect design``"""

from pathlib import Path
from typing import Annotated

import typer

from mmbcorrect.cli.evaluation_options import LightsOption, ReportOption
from mmbcorrect.cli.messages import say, say_warning
from mmbcorrect.cli.options import JsonOption, OverwriteOption

Option = typer.Option

command = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Make a sensor's curves, or search for better ones."
)

CameraArgument = Annotated[
    str, typer.Argument(metavar="CAMERA", help="A measured camera by name, or a file of curves.")
]
OutOption = Annotated[
    Path, Option("--output", "-o", metavar="OUT", help="The new camera: a .csv or .json.", readable=False)
]
EfficiencyOption = Annotated[
    str | None,
    Option(
        metavar="FILE", help="The detector's quantum efficiency. By default every photon gives an electron."
    ),
]
UnitsOption = Annotated[
    str, Option(metavar="photon|energy", help="Of --efficiency: electrons a photon, or amperes a watt.")
]
FiltersOption = Annotated[
    list[str] | None,
    Option(
        "--filter",
        metavar="FILE",
        help="The transmittance of an infrared cut or a lens. Repeat it for several.",
    ),
]
ObserverOption = Annotated[
    str, Option(metavar="NAME|FILE", help="1931, 1964, '2015 2', '2015 10' or a file.")
]
BandFloorOption = Annotated[
    float, Option(metavar="SHARE", help="The least share of the light from 400 to 700 nm that a band passes.")
]
SeedOption = Annotated[int, Option(help="Of the search's random starts.")]


@command.command(no_args_is_help=True)
def compose(
    out: OutOption,
    efficiency: EfficiencyOption = None,
    units: UnitsOption = "photon",
    colour_filters: Annotated[
        str | None, Option(metavar="FILE", help="The transmittance of each channel's filter.")
    ] = None,
    bands: Annotated[
        list[str] | None,
        Option(
            "--band",
            metavar="PEAK,WIDTH[,HEIGHT]",
            help="A Gaussian colour filter, with its full width at half height in nm. One for each channel.",
        ),
    ] = None,
    filters: FiltersOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Multiply a sensor's parts into its curves.

    \b
    Examples:
      mmbcorrect design compose --efficiency qe.csv --colour-filters cfa.csv \\
          --filter ir-cut.csv --filter lens.csv -o sensor.csv
      mmbcorrect design compose --band 600,75 --band 545,95 --band 450,55 -o bands.csv
    """
    from mmbcorrect.evaluation.checks import check_camera
    from mmbcorrect.spectra.grid import WAVELENGTHS
    from mmbcorrect.storage import check_outputs
    from mmbcorrect.workflows.evaluation_designs import (
        check_design_path,
        compose_files,
        parse_band,
        write_design,
    )

    check_design_path(out)
    check_outputs([out], inputs=[efficiency, colour_filters, *(filters or [])], overwrite=overwrite)
    camera, warnings = compose_files(
        efficiency=efficiency,
        units=units,
        colour_filters=colour_filters,
        bands=[parse_band(band) for band in bands or []],
        filters=filters or [],
        name=out.stem,
    )
    for warning in (*warnings, *check_camera(camera)):
        say_warning(warning)
    write_design(out, camera.resampled(WAVELENGTHS))
    say(f"wrote {out}")


@command.command("filter", no_args_is_help=True)
def filter_(
    camera: CameraArgument,
    out: OutOption,
    curve: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write the filter's own transmittance here.", readable=False),
    ] = None,
    transmission: Annotated[
        float, Option(metavar="SHARE", help="The least share of the light that the filter passes.")
    ] = 0.5,
    smoothness: Annotated[
        float, Option(metavar="NM", help="The distance between the knots of the filter's spline.")
    ] = 30.0,
    illuminants: LightsOption = None,
    observer: ObserverOption = "1931",
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    report: ReportOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find the smooth filter to put in front of a camera.

    \b
    Examples:
      mmbcorrect design filter "Nikon D5100" -o filtered.csv --curve filter.csv
      mmbcorrect design filter sensor.csv -o filtered.csv --transmission 0.7 --report report.html
    """
    from mmbcorrect.cli.design_output import DesignOutputs, goal_of, show_progress, starting_camera
    from mmbcorrect.evaluation.designs import design_filter

    outputs = DesignOutputs(out, as_json, report, curve)
    outputs.check([camera, observer, *(illuminants or [])], overwrite=overwrite)
    goal, before = goal_of(illuminants, observer, transmission, seed), starting_camera(camera)
    outputs.tell(design_filter(before, goal, smoothness=smoothness, progress=show_progress), goal, before)


@command.command(no_args_is_help=True)
def channel(
    camera: CameraArgument,
    out: OutOption,
    transmission: BandFloorOption = 0.1,
    illuminants: LightsOption = None,
    observer: ObserverOption = "1931",
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    report: ReportOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find the channel to add to a camera.

    \b
    Example:
      mmbcorrect design channel "Nikon D5100" -o four-channels.csv
    """
    from mmbcorrect.cli.design_output import DesignOutputs, goal_of, show_progress, starting_camera
    from mmbcorrect.evaluation.designs import design_channel

    outputs = DesignOutputs(out, as_json, report)
    outputs.check([camera, observer, *(illuminants or [])], overwrite=overwrite)
    goal, before = goal_of(illuminants, observer, transmission, seed), starting_camera(camera)
    outputs.tell(design_channel(before, goal, progress=show_progress), goal, before)


@command.command(no_args_is_help=True)
def bands(
    out: OutOption,
    channels: Annotated[int, Option(help="From 3 to 16.")] = 3,
    efficiency: EfficiencyOption = None,
    units: UnitsOption = "photon",
    filters: FiltersOption = None,
    transmission: BandFloorOption = 0.1,
    illuminants: LightsOption = None,
    observer: ObserverOption = "1931",
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    report: ReportOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find the peaks and widths of a sensor's colour filters.

    \b
    Examples:
      mmbcorrect design bands -o three.csv --transmission 0.2
      mmbcorrect design bands -o four.csv --channels 4 --efficiency qe.csv --filter ir-cut.csv
    """
    from mmbcorrect.cli.design_output import DesignOutputs, goal_of, show_progress
    from mmbcorrect.evaluation.designs import design_bands
    from mmbcorrect.spectra.grid import WAVELENGTHS
    from mmbcorrect.workflows.evaluation_designs import compose_files

    outputs = DesignOutputs(out, as_json, report)
    outputs.check([efficiency, observer, *(filters or []), *(illuminants or [])], overwrite=overwrite)
    goal = goal_of(illuminants, observer, transmission, seed)
    base, warnings = compose_files(efficiency=efficiency, units=units, filters=filters or [], name=out.stem)
    for warning in warnings:
        say_warning(warning)
    outputs.tell(
        design_bands(base.resampled(WAVELENGTHS), channels, goal, progress=show_progress), goal, None
    )
