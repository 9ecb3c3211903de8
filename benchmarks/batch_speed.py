"""Folders: twenty large photos against a rawpy loop, and how time and memory grow with the count."""

import tempfile
from pathlib import Path

from benchmarks.processes import MMBCORRECT, PLAIN_RAWPY, cost_of, write_photos


def measure(count: int, megapixels: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        card, theirs, ours = (Path(scratch, name) for name in ("card", "theirs", "ours"))
        card.mkdir()
        theirs.mkdir()
        photos = [card / f"{index:04}.dng" for index in range(count)]
        write_photos(photos, megapixels)
        cost_of((*MMBCORRECT, "correct", photos[0], "-o", Path(scratch, "compiled.tif")))
        peer, cost = (
            cost_of((*PLAIN_RAWPY, theirs, *photos)),
            cost_of((*MMBCORRECT, "correct", card, "-o", ours)),
        )
    figures = (
        f"{cost.seconds:.1f} | {peer.seconds:.1f} | {cost.seconds / peer.seconds:.2f} | {cost.megabytes:.0f}"
    )
    print(f"| {count} of {megapixels:g} MP | {figures} |", flush=True)


def main() -> None:
    print(f"| Folder | Seconds | rawpy loop | ratio | Peak MB a process |\n{'|---' * 5}|")
    for count, megapixels in ((20, 24), (100, 0.1), (1000, 0.1)):
        measure(count, megapixels)


if __name__ == "__main__":
    main()
