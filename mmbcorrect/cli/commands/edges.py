"""``mmbcorrect edges``"""

import json
from pathlib import Path
from typing import Annotated

import typer

from mmbcorrect.cli.messages import printable, say_warning
from mmbcorrect.cli.options import (
    CameraOption,
    GainsOption,
    IlluminantOption,
    JsonOption,
    OverwriteOption,
    TintOption,
    WhiteOption,
    numbers,
)
from mmbcorrect.errors import MmbError

Option = typer.Option


def command(
    photo: Annotated[Path, typer.Argument(metavar="PHOTO", help="A RAW photo.", readable=False)],
    out: Annotated[
        Path,
        Option("--output", "-o", metavar="OUT", help="A .tif for labels; a .png or .jpg for an overlay."),
    ],
    confidence: Annotated[
        Path | None, Option(metavar="MAP.tif", help="Also write each label's probability.")
    ] = None,
    score: Annotated[
        Path | None,
        Option(
            metavar="MAP.tif",
            help="Also write the material-edge score: 1 where no reflectance fits both sides.",
        ),
    ] = None,
    one_light: Annotated[
        bool, Option("--one-light", help="The light has one colour everywhere, as in a studio.")
    ] = False,
    camera: CameraOption = None,
    illuminant: IlluminantOption = "as-shot",
    tint: TintOption = 0.0,
    white: WhiteOption = None,
    gains: GainsOption = None,
    noise: Annotated[
        str | None,
        Option(
            metavar="SHOT,READ",
            help="A value x, from 0 to 1, has the variance SHOT * x + READ. By default, from the photo.",
        ),
    ] = None,
    size: Annotated[
        int, Option(metavar="PIXELS", help="Search a copy whose longer side is at most this.")
    ] = 1600,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Label each border as a change of material, of light, or of both.

    A .tif holds one 8-bit label a pixel: 0 none, 1 material, 2 illumination, 3 both, 4 undecidable (white
    paint beside grey looks just like shading).

    \b
    Examples:
      mmbcorrect edges IMG_0042.CR2 -o overlay.png
      mmbcorrect edges IMG_0042.CR2 -o labels.tif --confidence confidence.tif
      mmbcorrect edges IMG_0042.CR2 -o labels.tif --illuminant D50 --one-light --score score.tif
    """
    from mmbcorrect.lighting.edges.labelling import EdgeLabel
    from mmbcorrect.workflows.edge_files import write_map
    from mmbcorrect.workflows.edges import find_edges

    _check_outputs(photo, out, [path for path in (confidence, score) if path], overwrite=overwrite)
    edges = find_edges(
        photo,
        camera=camera,
        illuminant=illuminant,
        tint=tint,
        white=numbers(white, "--white", int),
        gains=numbers(gains, "--gains", float),
        noise=numbers(noise, "--noise", float),
        one_light=one_light,
        size=size,
    )
    for warning in edges.warnings:
        say_warning(f"{photo}: {warning}")
    edges.save(out, overwrite=overwrite)
    if confidence:
        write_map(confidence, edges.confidence, "The probability of each border's label")
    if score:
        write_map(score, edges.material_score, "1 less the overlap of the paramer sets beside each border")
    pixels = {label.name.lower(): int((edges.labels == label).sum()) for label in EdgeLabel if label}
    used = {"camera": edges.camera.source, "light": edges.illuminant.name, "noise": edges.noise.source}
    if as_json:
        print(
            json.dumps(
                {
                    "photo": str(photo),
                    "output": str(out),
                    **used,
                    "pixels": pixels,
                    "warnings": edges.warnings,
                }
            )
        )
        return
    for name, text in {"wrote": str(out), **used}.items():
        print(printable(f"{name:<14}{text}"))
    for name, count in pixels.items():
        print(f"{name:<14}{count} pixels")


def _check_outputs(photo: Path, out: Path, maps: list[Path], *, overwrite: bool) -> None:
    from mmbcorrect.files.images import image_format
    from mmbcorrect.storage import check_output

    image_format(out)
    for path in maps:
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise MmbError(f"{path}: a map holds floats, so its name must end in .tif")
    outputs = [out, *maps]
    for index, path in enumerate(outputs):
        check_output(path, overwrite=overwrite, inputs=[photo])
        if path.resolve() in (earlier.resolve() for earlier in outputs[:index]):
            raise MmbError(f"{path}: is named for two outputs")
