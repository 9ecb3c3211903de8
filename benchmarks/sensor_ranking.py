"""Ranking every measured camera under three lights, as a whole process, against 10,000 HiGHS programs."""

import json
import subprocess
import sys
import time

import numpy as np
from scipy.optimize import linprog

from benchmarks.sensor_indices import LIGHTS
from calibration.datasets import DATA
from mmbcorrect import CIE_1931, load_camera, load_illuminant
from mmbcorrect.correction.viewing import view

PROGRAMS = 10_000


def time_ranking(*arguments: str) -> tuple[float, int]:
    """The seconds that the command took, and the cameras that it ranked."""
    start = time.perf_counter()
    run = subprocess.run(
        [sys.executable, "-m", "mmbcorrect", "evaluate", "--json", *arguments],
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - start, len(json.loads(run.stdout))


def time_programs() -> float:
    """Each finds one point of a grey's body, on the same grid."""
    viewing = view(load_camera("Nikon D5100"), load_illuminant("D65"), CIE_1931)
    objectives = np.random.default_rng(0).standard_normal((PROGRAMS, 3)) @ viewing.psi
    start = time.perf_counter()
    for objective in objectives:
        linprog(objective, A_eq=viewing.phi, b_eq=np.full(3, 0.5), bounds=(0, 1), method="highs")
    return time.perf_counter() - start


def main() -> None:
    time_ranking("Nikon D5100")  # So that the kernels are compiled.
    ours, count = time_ranking(str(DATA / "cameras"), *(f"--illuminant={light}" for light in LIGHTS))
    theirs = time_programs()
    print(f"{count} cameras under {', '.join(LIGHTS)}: {ours:.1f} s")
    print(f"{PROGRAMS:,} HiGHS programs: {theirs:.1f} s\nratio: {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
