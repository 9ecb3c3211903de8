"""What became of one photo."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mmbcorrect.workflows.corrected import CorrectedPhoto


@dataclass(frozen=True)
class Outcome:
    """Its fields are those of a line of the record, so none may be renamed or removed."""

    input: str
    output: str | None
    status: Literal["corrected", "skipped", "failed"]
    camera: str | None = None
    camera_source: str | None = None
    light: str | None = None
    light_source: str | None = None
    gains: tuple[float, ...] | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None


def outcome_of(photo: CorrectedPhoto, output: Path) -> Outcome:
    return Outcome(
        str(photo.path),
        str(output),
        "corrected",
        camera=photo.camera.name,
        camera_source=photo.camera.source,
        light=photo.illuminant.name,
        light_source=photo.light_source,
        gains=tuple(photo.gains.round(5).tolist()),
        warnings=photo.warnings,
    )
