"""How each constant of the surface density fares when moved: ``python -m calibration.tune_density``.

It uses only colour-science's own surfaces, each collection predicting the other, so that every collection in
the benchmarks stays unseen.
"""

from dataclasses import replace
from itertools import permutations, product
from typing import Any

import numpy as np

from calibration.datasets import measured_cameras
from mmbcorrect import CIE_1931, load_illuminant, load_reflectances
from mmbcorrect.correction.viewing import Viewing, view
from mmbcorrect.correction.weighted import WeightedCentroids
from mmbcorrect.spectra.differences import delta_e
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.surfaces.density import TRAINING_COLLECTIONS, Blur, SurfaceDensity

TRIALS: dict[str, tuple[Any, ...]] = {
    "strength": (0.12, 0.27),
    "floor": (0.05, 0.3),
    "scales": (((40, 1.0), (15, 0.03)), ((150, 2.0), (60, 1.0)), ((150, 6.0), (30, 1.0), (15, 0.03))),
    "tail_freedom": (2, 20),
    "neutral_reach": (0.02, 0.2),
}


def cross_validated_error(blur: Blur, viewings: list[Viewing]) -> float:
    halves = [load_reflectances(name).values for name in TRAINING_COLLECTIONS]
    errors = []
    for viewing, (known, unseen) in product(viewings, permutations(halves)):
        centroids = WeightedCentroids(viewing, SurfaceDensity(WAVELENGTHS, known, blur), np.zeros(3))
        errors.append(
            delta_e(centroids(unseen @ viewing.phi.T), unseen @ viewing.psi.T, viewing.white).mean()
        )
    return float(np.mean(errors))


def main() -> None:
    lights = [load_illuminant(name) for name in ("D65", "A", "LED-B3", "FL11")]
    viewings = [view(camera, light, CIE_1931) for camera, light in product(measured_cameras()[1::9], lights)]
    print(f"{cross_validated_error(Blur(), viewings):.3f}  as shipped")
    for name, values in TRIALS.items():
        for value in values:
            print(
                f"{cross_validated_error(replace(Blur(), **{name: value}), viewings):.3f}  {name} = {value}"
            )


if __name__ == "__main__":
    main()
