"""Running ``correct``, once its options are read: on one photo, or on many."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mmbcorrect.cli.messages import say, say_error, say_warning
from mmbcorrect.cli.options import check_report_name
from mmbcorrect.cli.progress import Progress
from mmbcorrect.errors import MmbError, naming
from mmbcorrect.storage import check_outputs
from mmbcorrect.workflows.batch.outcome import Outcome, outcome_of
from mmbcorrect.workflows.corrected import CorrectedPhoto, workings_of
from mmbcorrect.workflows.output import PIXEL_TYPES
from mmbcorrect.workflows.photo import correct_with
from mmbcorrect.workflows.settings import Capture, Settings

if TYPE_CHECKING:
    from mmbcorrect.correction.uncertainty import Kind


@dataclass(frozen=True)
class Extras:
    """What may be written beside a single photo."""

    uncertainty: Path | None
    worst: bool
    report: Path | None


def captures_from(
    also: Sequence[Path], lights: Sequence[str], filters: Sequence[str], flash: Path | None
) -> tuple[Capture, ...]:
    paths = [*also, *filter(None, [flash])]
    for option, values in (("--also-illuminant", lights), ("--also-filter", filters)):
        if values and len(values) != len(paths):
            raise MmbError(f"give {option} once for each --also or --flash, or not at all")
    return tuple(
        Capture(
            path,
            illuminant=lights[index] if lights else None,
            filter=filters[index] if filters and filters[index] != "none" else None,
            flash=index == len(also),
        )
        for index, path in enumerate(paths)
    )


def is_one_image(photos: Sequence[Path], out: str) -> bool:
    """Whether `out` names the image of a single photo. Otherwise it is a folder."""
    target = Path(out)
    if not target.suffix or out.endswith(("/", os.sep)) or target.is_dir():
        return False
    if len(photos) == 1 and not photos[0].is_dir():
        return True
    if target.suffix.lower() in PIXEL_TYPES:
        raise MmbError(f"{target}: several photos need a folder as their output; --format sets their kind")
    return False


def correct_one(
    source: Path, target: Path, settings: Settings, extras: Extras, *, inputs: Sequence[Path], as_json: bool
) -> None:
    """`inputs` are the other files that were read, which no output may replace."""
    outputs = [path for path in (target, extras.uncertainty, extras.report) if path]
    check_outputs(
        outputs, overwrite=settings.output.overwrite, inputs=[source, *settings.other_photos, *inputs]
    )
    settings.output.pixel_type(target)
    check_report_name(extras.report)
    if extras.uncertainty:
        from mmbcorrect.reports.heat_map import check_map_name

        check_map_name(extras.uncertainty)
    photo = correct_with(source, settings)
    _write(photo, target, extras)
    outcome = outcome_of(photo, target)
    _warn(outcome)
    say(f"camera: {outcome.camera} ({outcome.camera_source})")
    say(f"light: {outcome.light} ({outcome.light_source})")
    if settings.spatial or extras.uncertainty:
        say(f"noise: {workings_of(photo).noise_source}")
    say(f"wrote {', '.join(map(str, outputs))}")
    if as_json:
        print(json.dumps(asdict(outcome)))


def _write(photo: CorrectedPhoto, image: Path, extras: Extras) -> None:
    """The map comes first, as it alone can still be refused."""
    if extras.uncertainty:
        from mmbcorrect.reports.heat_map import TITLES, write_map

        workings = workings_of(photo)
        kind: Kind = "worst" if extras.worst else "likely"
        with naming(photo.path):
            radii = workings.picture.radii(kind, workings.stops_for(image))
        write_map(extras.uncertainty, radii, TITLES[kind])
    photo.save(image)
    if extras.report:
        from mmbcorrect.reports.photo import write_photo_report

        write_photo_report(extras.report, photo)


class Tally:
    """A line a photo as a folder's run goes on, and the totals at its end."""

    def __init__(self, *, as_json: bool) -> None:
        self._as_json = as_json
        self._progress = Progress()
        self.counts: Counter[str] = Counter()

    def add(self, outcome: Outcome, total: int) -> None:
        self.counts[outcome.status] += 1
        place = self._progress.step(total, worked=outcome.status == "corrected")
        if outcome.error:
            say_error(outcome.error)
        elif outcome.status == "corrected":
            _warn(outcome)
            camera, light = (
                f"{outcome.camera} ({outcome.camera_source})",
                f"{outcome.light} ({outcome.light_source})",
            )
            say(f"{place} {outcome.output}: {camera}; {light}")
        elif self.counts["skipped"] % 1000 == 0:
            say(f"{place} skipping what is finished")
        if self._as_json:
            print(json.dumps(asdict(outcome)), flush=True)

    def summary(self) -> str:
        corrected, skipped, failed = (self.counts[status] for status in ("corrected", "skipped", "failed"))
        return f"{corrected} corrected, {skipped} skipped as finished, {failed} failed"


def _warn(outcome: Outcome) -> None:
    for warning in outcome.warnings:
        say_warning(f"{outcome.input}: {warning}")
