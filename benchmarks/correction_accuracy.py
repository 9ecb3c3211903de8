"""With measured sensitivities: the centroids against the best regressions, on surfaces that none has seen."""

import argparse
from collections.abc import Callable

import numpy as np

from benchmarks.baselines import fit_regression
from calibration.datasets import collections, measured_cameras
from mmbcorrect import CIE_1931, Camera, Illuminant, Reflectances, build_correction, load_illuminant
from mmbcorrect.arrays import Floats
from mmbcorrect.correction.viewing import view
from mmbcorrect.spectra.differences import delta_e
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.surfaces.density import surface_density

LIGHTS = ("D65", "A", "LED-B3", "FL11")
METHODS = ("weighted", "root-polynomial", "3 x 3 matrix")


def mean_errors(
    camera: Camera, light: Illuminant, surfaces: list[Reflectances], correct: Callable[[Floats], Floats]
) -> list[float]:
    """The mean ΔE00 of `correct` on each collection."""
    viewing = view(camera, light, CIE_1931)
    return [
        float(
            delta_e(correct(each.values @ viewing.phi.T), each.values @ viewing.psi.T, viewing.white).mean()
        )
        for each in surfaces
    ]


def errors_of_methods(camera: Camera, light: Illuminant, surfaces: list[Reflectances]) -> list[list[float]]:
    viewing, training = view(camera, light, CIE_1931), surface_density(WAVELENGTHS).examples
    examples = training @ viewing.phi.T, training @ viewing.psi.T, viewing.white
    corrections = (
        build_correction(camera, light).apply,
        *(fit_regression(*examples, degree=d) for d in (3, 1)),
    )
    return [mean_errors(camera, light, surfaces, correct) for correct in corrections]


def print_row(name: str, errors: Floats, geometric: float) -> None:
    ours, polynomial, matrix = errors
    figures = (ours, polynomial, matrix, ours / polynomial, ours / matrix, geometric)
    print(f"| {name} | {' | '.join(f'{figure:.2f}' for figure in figures)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--geometric-every", type=int, default=26, help="try the slow method on every Nth camera"
    )
    step = parser.parse_args().geometric_every
    cameras, surfaces, lights = measured_cameras(), collections(), [load_illuminant(name) for name in LIGHTS]
    errors = np.array(
        [[errors_of_methods(camera, light, surfaces) for light in lights] for camera in cameras]
    )
    some = [Reflectances(WAVELENGTHS, each.values[:: len(each.values) // 20]) for each in surfaces]
    geometric = np.array(
        [
            [
                mean_errors(camera, light, some, build_correction(camera, light, method="geometric").apply)
                for light in lights
            ]
            for camera in cameras[::step]
        ]
    )
    print(f"Mean ΔE00 over {len(cameras)} cameras; each collection counts equally.\n")
    print(f"| | {' | '.join(METHODS)} | ÷ polynomial | ÷ matrix | geometric |\n{'|---' * 7}|")
    for index, name in enumerate(LIGHTS):
        print_row(name, errors[:, index].mean(axis=(0, 2)), geometric[:, index].mean())
    for index, each in enumerate(surfaces):
        print_row(each.name, errors[..., index].mean(axis=(0, 1)), geometric[..., index].mean())
    print_row("all", errors.mean(axis=(0, 1, 3)), geometric.mean())
    by_surface = np.average(errors.mean(axis=(0, 1)), axis=1, weights=[len(each.values) for each in surfaces])
    print(f"\nWith each surface counting equally: {by_surface[0] / by_surface[1:]}")


if __name__ == "__main__":
    main()
