"""``mmbcorrect evaluate``"""

from typing import Annotated

import typer

from mmbcorrect.cli.evaluation_options import (
    CsvOption,
    LightsOption,
    ObserversOption,
    ReportOption,
    SurfacesOption,
    WorstCaseOption,
)
from mmbcorrect.cli.messages import say_warning
from mmbcorrect.cli.options import JsonOption, OverwriteOption, SchedulerOption, numbers

Option = typer.Option


def command(
    cameras: Annotated[
        list[str],
        typer.Argument(
            metavar="CAMERA...", help="Measured cameras by name, files of curves, or folders of them."
        ),
    ],
    illuminants: LightsOption = None,
    observers: ObserversOption = None,
    surfaces: SurfacesOption = "ColorChecker",
    worst_case: WorstCaseOption = False,
    noise: Annotated[
        bool,
        Option("--noise", help="Add the scores with photon and read noise, and rank by the noisy error."),
    ] = False,
    exposures: Annotated[
        str | None,
        Option(
            metavar="N,N...",
            help="Photons from white to a full-colour pixel. Implies --noise. By default 1e3,1e4,1e5,1e6.",
        ),
    ] = None,
    read_noise: Annotated[float, Option(metavar="ELECTRONS", help="Of each channel.")] = 2.0,
    peak_efficiency: Annotated[
        float | None,
        Option(metavar="0-1", help="For relative curves: scale each camera to this peak quantum efficiency."),
    ] = None,
    sort: Annotated[
        str | None,
        Option(metavar="NAME", help="cmmri (the default), mismatch, smi, vora, expected, worst or noise."),
    ] = None,
    among: Annotated[
        list[str] | None,
        Option(metavar="CAMERA", help="Give each its place among these, and not among the measured cameras."),
    ] = None,
    diagnose: Annotated[
        bool,
        Option(
            "--diagnose", help="Add the confused spectra, the wavelengths that matter, and the tolerances."
        ),
    ] = False,
    shift: Annotated[
        float, Option(metavar="NM", help="The diagnosis's tolerance on where each curve lies.")
    ] = 2.0,
    ripple: Annotated[float, Option(metavar="PERCENT", help="Its tolerance on each curve's shape.")] = 2.0,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    report: ReportOption = None,
    overwrite: OverwriteOption = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Score and rank sensors by how much colour they confuse.

    \b
    Examples:
      mmbcorrect evaluate "Nikon D5100"
      mmbcorrect evaluate designs/ --illuminant D65 --illuminant A --csv ranking.csv
      mmbcorrect evaluate a.csv b.csv --noise --worst-case --surfaces paints.csv
      mmbcorrect evaluate a.csv b.csv --diagnose --report report.html

    To make or improve a sensor's curves, see the design command.
    """
    from mmbcorrect.cli.evaluation_output import (
        Outputs,
        measure_named,
        references_from,
        sweeper,
    )
    from mmbcorrect.evaluation.diagnosis import CurveTolerance
    from mmbcorrect.evaluation.photons import EXPOSURES
    from mmbcorrect.evaluation.ranking import MEASURES
    from mmbcorrect.evaluation.trials import Study
    from mmbcorrect.spectra.illuminants import load_illuminant
    from mmbcorrect.spectra.observers import load_observer
    from mmbcorrect.spectra.reflectances import load_reflectances
    from mmbcorrect.storage import check_outputs
    from mmbcorrect.workflows.evaluating import compare_cameras, with_diagnoses
    from mmbcorrect.workflows.evaluation_inputs import cameras_at_hand, gather_cameras

    measure = measure_named(sort or ("noise" if noise or exposures else "cmmri"))
    noise = noise or measure is MEASURES["noise"]
    levels = tuple(sorted(set(numbers(exposures, "--exposures", float) or (EXPOSURES if noise else ()))))
    study = Study(load_reflectances(surfaces), worst_case or measure is MEASURES["worst"], levels, read_noise)
    tolerance = CurveTolerance(shift, ripple / 100)
    lights = [load_illuminant(light) for light in illuminants or ["D65"]]
    eyes = [load_observer(observer) for observer in observers or ["CIE 1931"]]
    gathered = gather_cameras(cameras, for_noise=bool(levels or report), peak_efficiency=peak_efficiency)
    others = gather_cameras(among or [], peak_efficiency=peak_efficiency)
    inputs = [*gathered.files, *others.files, *(illuminants or []), *(observers or []), surfaces]
    check_outputs([csv, report], inputs=inputs, overwrite=overwrite)
    references = references_from(others) if among else cameras_at_hand(peak_efficiency)
    for warning in gathered.warnings:
        say_warning(warning)
    with sweeper(scheduler) as map_with:
        comparison = compare_cameras(
            gathered,
            references,
            lights=lights,
            observers=eyes,
            study=study,
            measure=measure,
            map_with=map_with,
        )
        if diagnose:
            comparison = with_diagnoses(comparison, tolerance, map_with)
        Outputs(as_json, csv, report).tell(comparison, tolerance, map_with)
