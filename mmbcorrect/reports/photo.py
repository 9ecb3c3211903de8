"""The page of ``correct --report``."""

import io

import numpy as np
from PIL import Image

from mmbcorrect.arrays import Pixels
from mmbcorrect.reports.heat_map import TITLES, heat_map
from mmbcorrect.reports.page import Block, Picture, Section, Table, write_page
from mmbcorrect.storage import StrPath
from mmbcorrect.workflows.comparison import Comparison, compare_with_matrix
from mmbcorrect.workflows.corrected import CorrectedPhoto, workings_of

_GAP = 12


def write_photo_report(path: StrPath, photo: CorrectedPhoto) -> None:
    compared = compare_with_matrix(photo)
    pictures = _side_by_side(compared.by_matrix, compared.ours, "Left: the colour matrix. Right: mmbcorrect.")
    sections = [
        Section("The matrix and mmbcorrect", [pictures]),
        Section("Difference and uncertainty", _maps(compared)),
        Section("Where the data came from", [_sources(photo, compared)]),
    ]
    write_page(path, f"Colour correction of {photo.path.name}", sections)


def _maps(compared: Comparison) -> list[Block]:
    if compared.likely is None:
        return ["Only this camera's matrix is known, so both pictures use it, and there are no error bars."]
    maps = _side_by_side(
        heat_map(compared.difference, "Difference between the two (ΔE00)"),
        heat_map(compared.likely, TITLES["likely"]),
        "Left: how far apart they are. Right: how far ours may be from the truth.",
    )
    return [maps, _figures(compared.difference, compared.likely)]


def _side_by_side(left: Pixels, right: Pixels, caption: str) -> Picture:
    png = io.BytesIO()
    gap = np.full((len(left), _GAP, 3), 255, np.uint8)
    Image.fromarray(np.hstack([left, gap, right])).save(png, "PNG", compress_level=3)
    return Picture(png.getvalue(), caption)


def _figures(difference: Pixels, likely: Pixels) -> Table:
    measured = np.isfinite(likely)
    rows = [["Clipped pixels", f"{1 - measured.mean():.1%}", ""]]
    if measured.any():
        errors = {
            "Difference from the matrix": difference,
            "95% radius, with noise": likely,
        }
        rows[:0] = [
            [name, *(f"{x:.1f}" for x in np.percentile(each[measured], [50, 95]))]
            for name, each in errors.items()
        ]
    return Table(["ΔE00", "Median", "95th percentile"], rows)


def _sources(photo: CorrectedPhoto, compared: Comparison) -> Table:
    workings = workings_of(photo)
    settings = workings.settings
    rows = [
        ["Camera", f"{photo.camera.name}: {photo.camera.source}"],
        ["Light", f"{photo.illuminant.name}: {photo.light_source}"],
        ["Channel gains", ", ".join(f"{gain:.3f}" for gain in photo.gains)],
        ["Shown", f"relit by {settings.relight.name}" if settings.relight else "adapted to D65 (Bradford)"],
        ["Method", workings.picture.correction.method + (", spatial" if settings.spatial else "")],
        ["Noise", workings.noise_source],
        ["Matrix on the left", compared.matrix_source],
        ["Exposure", f"{compared.stops:+.2f} stops"],
        *(["Further capture", other.name] for other in settings.other_photos),
        *(["Warning", warning] for warning in photo.warnings),
    ]
    return Table([], rows)
