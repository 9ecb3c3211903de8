"""Telling the user what became of their photos."""

import json
from collections import Counter
from dataclasses import asdict

from mmbcorrect.cli.messages import say, say_error, say_warning
from mmbcorrect.cli.progress import Progress
from mmbcorrect.workflows.batch.correcting import Outcome


def tell_of_photo(outcome: Outcome, *, as_json: bool) -> None:
    _warn(outcome)
    say(f"camera: {outcome.camera} ({outcome.camera_source})")
    say(f"light: {outcome.light} ({outcome.light_source})")
    say(f"wrote {outcome.output}")
    if as_json:
        print(json.dumps(asdict(outcome)))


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
