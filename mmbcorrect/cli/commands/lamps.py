"""``mmbcorrect lamps``"""

from typing import Annotated

import typer

from mmbcorrect.cli.evaluation_options import (
    CsvOption,
    ObserversOption,
    ReportOption,
    SurfacesOption,
    WorstCaseOption,
)
from mmbcorrect.cli.messages import say_warning
from mmbcorrect.cli.options import JsonOption, OverwriteOption, SchedulerOption

Option = typer.Option


def command(
    lamps: Annotated[
        list[str],
        typer.Argument(
            metavar="LAMP...", help="CIE names, temperatures, files of spectra, or folders of them."
        ),
    ],
    daylight: Annotated[
        str, Option(metavar="LIGHT", help="The light under which colours count as true.")
    ] = "D65",
    camera: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="What looks at things under the lamp, in place of the eye."),
    ] = None,
    observers: ObserversOption = None,
    surfaces: SurfacesOption = "ColorChecker",
    worst_case: WorstCaseOption = False,
    sort: Annotated[
        str, Option(metavar="NAME", help="cmmri (the default), mismatch, smi, vora, expected or worst.")
    ] = "cmmri",
    among: Annotated[
        list[str] | None,
        Option(metavar="LAMP", help="Give each its place among these, and not among the CIE's lamps."),
    ] = None,
    as_json: JsonOption = False,
    csv: CsvOption = None,
    report: ReportOption = None,
    overwrite: OverwriteOption = False,
    scheduler: SchedulerOption = None,
) -> None:
    """Rank lamps by how well colours under them foretell those in daylight.

    \b
    Examples:
      mmbcorrect lamps A FL11 LED-B3 my-lamp.csv
      mmbcorrect lamps spectra/ --daylight D50 --csv ranking.csv
      mmbcorrect lamps LED-B3 LED-V1 --camera "Nikon D5100" --report lamps.html
    """
    from mmbcorrect.cli.evaluation_output import (
        Outputs,
        measure_named,
        references_from,
        sweeper,
    )
    from mmbcorrect.evaluation.diagnosis import CurveTolerance
    from mmbcorrect.evaluation.ranking import MEASURES
    from mmbcorrect.evaluation.trials import Study
    from mmbcorrect.spectra.illuminants import load_illuminant
    from mmbcorrect.spectra.observers import load_observer
    from mmbcorrect.spectra.reflectances import load_reflectances
    from mmbcorrect.storage import check_outputs
    from mmbcorrect.workflows.evaluating import compare_lamps
    from mmbcorrect.workflows.evaluation_inputs import gather_lamps, one_camera, standard_lamps

    measure = measure_named(sort, [name for name in MEASURES if name != "noise"])
    study = Study(load_reflectances(surfaces), worst_case or measure is MEASURES["worst"])
    true_light = load_illuminant(daylight)
    eyes = [load_observer(observer) for observer in observers or ["CIE 1931"]]
    sensor, warnings = (None, []) if camera is None else one_camera(camera)
    gathered, others = gather_lamps(lamps), gather_lamps(among or [])
    inputs = [*gathered.files, *others.files, *(observers or []), daylight, camera, surfaces]
    check_outputs([csv, report], inputs=inputs, overwrite=overwrite)
    references = references_from(others) if among else standard_lamps()
    for warning in warnings + gathered.warnings:
        say_warning(warning)
    with sweeper(scheduler) as map_with:
        comparison = compare_lamps(
            gathered,
            references,
            daylight=true_light,
            camera=sensor,
            observers=eyes,
            study=study,
            measure=measure,
            map_with=map_with,
        )
        Outputs(as_json, csv, report).tell(comparison, CurveTolerance(), map_with)
