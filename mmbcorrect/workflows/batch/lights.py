"""Estimating the light of many photos, in worker processes and in the order given."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from math import ceil
from pathlib import Path

from mmbcorrect.errors import MmbError
from mmbcorrect.workflows.batch.attempt import Failure, Result, attempt
from mmbcorrect.workflows.batch.listing import Found, find_photos, memory_for
from mmbcorrect.workflows.batch.running import open_runner
from mmbcorrect.workflows.illuminant import TIFF_EXTENSIONS, Finding, Search, Shot, finding_of, read_shot

_MOST_SHARING = 48


@dataclass(frozen=True)
class Unread:
    path: Path
    error: str


def photos_in(inputs: Sequence[Path], *, with_tiffs: bool) -> Iterator[Found]:
    """Files as given, and the photos in folders. TIFFs there are usually outputs, so they are opt-in."""
    for path in inputs:
        inside = find_photos([path], also=TIFF_EXTENSIONS if with_tiffs else frozenset())
        yield next(inside, Found(path, path, "holds no RAW photos"))
        yield from inside


def each_light(
    photos: Iterable[Found], total: int, search: Search, jobs: int | None
) -> Iterator[Finding | Unread]:
    return _in_order(partial(_finding, search), photos, total, jobs)


def one_light(
    photos: Iterable[Found], total: int, search: Search, jobs: int | None
) -> Iterator[Finding | Unread]:
    """The photos that had to be left out, then one finding from an even spread of the rest."""
    shots: list[Shot] = []
    spread = islice(photos, 0, None, ceil(total / _MOST_SHARING))
    for shot in _in_order(partial(_shot, search), spread, min(total, _MOST_SHARING), jobs):
        if isinstance(shot, Unread):
            yield shot
            continue
        first = shots[0] if shots else shot
        ours, theirs = shot.chosen.camera, first.chosen.camera
        if (ours.name, ours.channels) == (theirs.name, theirs.channels):
            shots.append(shot)
        else:
            cause = (
                f"is from {ours.name}, and one estimate needs one camera: {first.path} is from {theirs.name}"
            )
            yield Unread(shot.path, f"{shot.path}: {cause}")
    if shots:
        yield finding_of(shots, search)


def _in_order(
    function: Callable[[Found], Result], photos: Iterable[Found], total: int, jobs: int | None
) -> Iterator[Result | Unread]:
    def explained(photo: Found, result: Result | Failure) -> Result | Unread:
        return Unread(photo.source, result.naming(photo.source)) if isinstance(result, Failure) else result

    if total == 1:
        yield from (explained(photo, attempt(function, photo)) for photo in photos)
        return
    early, turn = dict[int, Result | Unread](), 0
    with open_runner(jobs=jobs, tasks=total) as runner:
        numbered = runner.run(
            partial(_of_numbered, function), enumerate(photos), lambda item: memory_for(item[1])
        )
        for (number, photo), result in numbered:
            early[number] = explained(photo, result)
            while turn in early:
                yield early.pop(turn)
                turn += 1


def _of_numbered(function: Callable[[Found], Result], item: tuple[int, Found]) -> Result:
    return function(item[1])


def _shot(search: Search, photo: Found) -> Shot:
    if photo.error:
        raise MmbError(photo.error)
    return read_shot(photo.source, search)


def _finding(search: Search, photo: Found) -> Finding:
    return finding_of([_shot(search, photo)], search)
