"""Correcting many photos into a folder, so that the run can be stopped anywhere and started again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from mmbcorrect.errors import MmbError
from mmbcorrect.storage import file_error, remove_partial_files
from mmbcorrect.workflows.batch.attempt import Failure
from mmbcorrect.workflows.batch.listing import Found, find_photos, memory_for
from mmbcorrect.workflows.batch.outcome import Outcome, outcome_of
from mmbcorrect.workflows.batch.record import RECORD_NAME, open_record
from mmbcorrect.workflows.batch.running import open_runner
from mmbcorrect.workflows.batch.series import with_one_light
from mmbcorrect.workflows.photo import correct_with
from mmbcorrect.workflows.settings import Settings
from mmbcorrect.workflows.stamp import has_stamp, photo_digest, stamp_of


def correct_folder(
    inputs: Sequence[Path],
    folder: Path,
    settings: Settings,
    *,
    extension: str,
    same_light: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_outcome: Callable[[Outcome, int], None],
) -> None:
    """Correct every photo in `inputs`. `on_outcome` is told of each, and how many there are in all."""
    settings.output.pixel_type(folder / f"*{extension}")
    if scheduler is not None:
        inputs, folder = [path.absolute() for path in inputs], folder.absolute()

    def photos() -> Iterator[Found]:
        return (replace(found, output=folder / found.output) for found in find_photos(inputs, extension))

    total = _count(inputs)
    with (
        open_runner(jobs=jobs, scheduler=scheduler, tasks=total) as runner,
        open_record(folder / RECORD_NAME) as record,
    ):
        if same_light:
            settings = with_one_light(settings, (found.source for found in photos()), total, runner)
        try:
            for found, result in runner.run(partial(_correct_one, settings), photos(), memory_for):
                outcome = _failed(found, result) if isinstance(result, Failure) else result
                if isinstance(result, Failure) and result.hopeless:
                    raise MmbError(f"{result.cause}; make room and run the command again to go on")
                record.add(asdict(outcome))
                on_outcome(outcome, total)
        finally:
            runner.close()
        remove_partial_files(folder)


def _count(inputs: Sequence[Path]) -> int:
    if not any(path.exists() for path in inputs):
        raise MmbError(f"{inputs[0]}: no such file or folder")
    total = sum(1 for _ in find_photos(inputs))
    if not total:
        raise MmbError(f"{', '.join(map(str, inputs))}: no RAW photos are in there")
    return total


def _failed(found: Found, failure: Failure) -> Outcome:
    return Outcome(str(found.source), None, "failed", error=failure.naming(found.source))


def _correct_one(settings: Settings, found: Found) -> Outcome:
    """The task that a local process and a Dask worker both run."""
    if found.error:
        raise MmbError(found.error)
    if not settings.output.overwrite and found.output.exists():
        if has_stamp(found.output, stamp_of(photo_digest(found.source), settings)):
            return Outcome(str(found.source), str(found.output), "skipped")
        raise MmbError(
            f"{found.output} exists, from another photo or other options; use --overwrite to replace it"
        )
    photo = correct_with(found.source, settings)
    try:
        found.output.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(found.output.parent, error) from error
    photo.save(found.output)
    return outcome_of(photo, found.output)
