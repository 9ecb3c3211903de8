"""Kill a folder's run at random moments, run it again, and compare with a run that was left alone."""

import hashlib
import random
import shutil
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.processes import MMBCORRECT, Command, cost_of, write_photos
from mmbcorrect.workflows.batch.record import RECORD_NAME

KILLS = 20


def contents(folder: Path) -> dict[Path, str]:
    """Every file, hidden ones too, but the record, which tells the story of the runs."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD_NAME)
    return {path.relative_to(folder): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def kill_after(command: Command, seconds: float, *, with_workers: bool) -> None:
    process = psutil.Popen([str(part) for part in command], stderr=subprocess.DEVNULL)
    time.sleep(seconds)
    for each in (process, *(process.children() if with_workers else ())):
        with suppress(psutil.NoSuchProcess):
            each.kill()
    process.wait()


def main() -> None:
    chance = random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        card, out = Path(scratch, "card"), Path(scratch, "out")
        card.mkdir()
        write_photos([card / f"{index}.dng" for index in range(8)], 2)
        command = (*MMBCORRECT, "correct", card, "-o", out)
        cost_of((*command, "--overwrite"))
        seconds, expected, same = cost_of((*command, "--overwrite")).seconds, contents(out), 0
        for kill in range(KILLS):
            shutil.rmtree(out)
            kill_after(command, chance.uniform(0.1, 1) * seconds, with_workers=kill % 2 == 0)
            cost_of(command)
            same += contents(out) == expected
    print(f"{same} of {KILLS} killed runs, run again, gave the same {len(expected)} files and no others")


if __name__ == "__main__":
    main()
