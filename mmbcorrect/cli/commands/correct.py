"""``mmbcorrect correct``"""

import os
from pathlib import Path
from typing import Annotated

import typer

from mmbcorrect.cli.messages import say
from mmbcorrect.cli.options import (
    CameraOption,
    GainsOption,
    IlluminantOption,
    JobsOption,
    OverwriteOption,
    SchedulerOption,
    TintOption,
    WhiteOption,
    numbers,
)
from mmbcorrect.errors import MmbError

Option = typer.Option


def command(
    photos: Annotated[
        list[Path],
        typer.Argument(metavar="PHOTO_OR_FOLDER...", help="RAW photos, or folders of them.", readable=False),
    ],
    out: Annotated[
        str,
        Option(
            "--output", "-o", metavar="OUT", help="A .jpg, .png or .tif for one photo; a folder for several."
        ),
    ],
    camera: CameraOption = None,
    illuminant: IlluminantOption = "as-shot",
    tint: TintOption = 0.0,
    white: WhiteOption = None,
    gains: GainsOption = None,
    relight: Annotated[
        str | None,
        Option(metavar="LIGHT", help="Give the colours that the surfaces would have under this light."),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="weighted, or geometric: the plain centroid, which is slow, tints greys, and on real "
            "surfaces errs more than a matrix does.",
        ),
    ] = "weighted",
    tolerance: Annotated[
        str, Option(metavar="T|R,G,B", help="How far noise may have moved a value, as a share of full scale.")
    ] = "0",
    headroom: Annotated[
        float, Option(help="The brightest that white may be, in full scales. It bounds the exact bodies.")
    ] = 4.0,
    space: Annotated[
        str, Option(metavar="NAME", help="srgb, display-p3, adobe-rgb, prophoto, rec2020 or xyz.")
    ] = "srgb",
    depth: Annotated[
        str | None,
        Option(metavar="8|16|float", help="By default 16 for TIFF (float for xyz), else 8. Float is linear."),
    ] = None,
    exposure: Annotated[
        float | None,
        Option(
            metavar="STOPS", help="In place of automatic exposure. At 0, the sensor's full scale is white."
        ),
    ] = None,
    quality: Annotated[int, Option(help="Of a JPEG, from 1 to 100.")] = 95,
    demosaic: Annotated[str, Option(metavar="NAME", help="ahd, aahd, dcb, dht, linear, ppg or vng.")] = "ahd",
    half_size: Annotated[bool, Option("--half-size", help="A quick preview, half as wide and high.")] = False,
    white_level: Annotated[
        float | None, Option(help="The stored value at which the sensor saturates, if the file has it wrong.")
    ] = None,
    extension: Annotated[
        str | None,
        Option("--format", metavar="tif|jpg|png", help="Of the images in a folder. By default tif."),
    ] = None,
    same_light: Annotated[bool, Option("--same-light", help="Use one light for all the photos.")] = False,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    overwrite: OverwriteOption = False,
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON for each photo.")] = False,
) -> None:
    """Correct the colours of RAW photos.

    \b
    Examples:
      mmbcorrect correct IMG_0042.CR2 -o out.jpg
      mmbcorrect correct IMG_0042.CR2 -o out.tif --white 1200,800,60,60 --space prophoto
      mmbcorrect correct IMG_0042.CR2 -o out.jpg --illuminant 3200K --relight D65
      mmbcorrect correct DCIM -o corrected --format jpg
    """
    from mmbcorrect.cameras.database import load_camera
    from mmbcorrect.cli.outcomes import Tally, tell_of_photo
    from mmbcorrect.spectra.illuminants import load_illuminant
    from mmbcorrect.storage import check_output
    from mmbcorrect.workflows.batch.correcting import correct_folder, outcome_of
    from mmbcorrect.workflows.choosing_light import light_request
    from mmbcorrect.workflows.output import Output, names_an_image
    from mmbcorrect.workflows.photo import correct_with
    from mmbcorrect.workflows.settings import Settings

    settings = Settings(
        camera=None if camera is None else load_camera(camera),
        light=light_request(
            illuminant,
            tint=tint,
            white=numbers(white, "--white", int),
            gains=numbers(gains, "--gains", float),
        ),
        method=method,
        tolerance=numbers(tolerance, "--tolerance", float) or (),
        headroom=headroom,
        relight=None if relight is None else load_illuminant(relight),
        white_level=white_level,
        demosaic=demosaic,
        half_size=half_size,
        output=Output(space, depth, exposure, quality, overwrite),
    )
    target = Path(out)
    several = len(photos) > 1 or photos[0].is_dir()
    names_a_file = bool(target.suffix) and not out.endswith(("/", os.sep)) and not target.is_dir()
    if names_a_file and not several:
        if extension or scheduler:
            raise MmbError(f"{target}: --format and --scheduler are for a folder of outputs")
        check_output(target, overwrite=overwrite, inputs=photos)
        settings.output.pixel_type(target)
        photo = correct_with(photos[0], settings)
        photo.save(target)
        tell_of_photo(outcome_of(photo, target), as_json=as_json)
        return
    if names_a_file and names_an_image(target):
        raise MmbError(f"{target}: several photos need a folder as their output; --format sets their kind")
    tally = Tally(as_json=as_json)
    correct_folder(
        photos,
        target,
        settings,
        extension=f".{(extension or 'tif').lstrip('.').lower()}",
        same_light=same_light,
        jobs=jobs,
        scheduler=scheduler,
        on_outcome=tally.add,
    )
    say(tally.summary())
    if tally.counts["failed"]:
        raise typer.Exit(1)
