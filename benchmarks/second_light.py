"""What a second capture gains, on left-out surfaces: from camera values, and from a pair of Bayer DNGs."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.scenes import patchwork, smooth_field, white_response, write_capture
from calibration.datasets import collections, measured_cameras
from calibration.fit_spread import evenly
from mmbcorrect import CIE_1931, Camera, Capture, build_correction, correct_photo, load_illuminant
from mmbcorrect.arrays import Floats
from mmbcorrect.correction.viewing import view
from mmbcorrect.spectra.colorimetry import D65_XYZ, bradford
from mmbcorrect.spectra.differences import delta_e
from mmbcorrect.spectra.illuminants import white_of

PAIRS = (("A", "D65"), ("D65", "A"), ("LED-B3", "D55"), ("FL11", "D55"), ("D65", "FL11"))
NOISE = 0.0005
PHOTONS = 1e6


def from_values(camera: Camera, lights: tuple[str, str], surfaces: Floats) -> tuple[float, float]:
    viewings = [view(camera, load_illuminant(name), CIE_1931) for name in lights]
    clean = np.hstack([surfaces @ each.phi.T for each in viewings])
    values = clean + np.random.default_rng(0).normal(0, NOISE, clean.shape) * np.sqrt(clean.clip(0))
    one = build_correction(camera, lights[0]).apply(values[:, :3])
    two = build_correction(camera, lights[0], also=[(camera, lights[1])], tolerance=NOISE).apply(values)
    truth, white = surfaces @ viewings[0].psi.T, viewings[0].white
    return float(delta_e(one, truth, white).mean()), float(delta_e(two, truth, white).mean())


def from_photos(
    camera: Camera, names: tuple[str, str], surfaces: Floats, folder: Path, *, named: bool
) -> tuple[float, float]:
    """The second light falls unevenly. Pixels at borders, where demosaicing is the error, are left out."""
    scene = patchwork(surfaces, size=144, patch=18)
    lights, size = [load_illuminant(name) for name in names], len(scene.amounts)
    falloffs = np.array(0.9), 0.6 + 0.2 * np.tanh(smooth_field(size, 40, np.random.default_rng(1)))[..., None]
    first, second = (
        write_capture(
            folder / f"{index}.dng",
            falloff * scene.responses(camera, light),
            white_response(camera, light),
            photons=PHOTONS,
            seed=index,
        )
        for index, (light, falloff) in enumerate(zip(lights, falloffs, strict=True))
    )
    truth = 0.9 * scene.xyz(lights[0]) @ bradford(white_of(lights[0]), D65_XYZ).T
    inside = ndimage.maximum_filter(scene.surfaces, 7) == ndimage.minimum_filter(scene.surfaces, 7)
    given = names if named else ("as-shot", "as-shot")
    one, two = (
        float(
            delta_e(correct_photo(first, camera=camera, illuminant=given[0], also=also).xyz, truth, D65_XYZ)[
                inside
            ].mean()
        )
        for also in ([], [Capture(second, illuminant=given[1])])
    )
    return one, two


def main() -> None:
    cameras, surfaces = measured_cameras(), np.vstack([evenly(each) for each in collections()])
    print(f"| Input | Lights | One capture | Two | ratio |\n{'|---' * 5}|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for pair in PAIRS:
            results = {
                "camera values": [from_values(camera, pair, surfaces) for camera in cameras[::8]],
                "DNGs": [
                    from_photos(camera, pair, surfaces, folder, named=True) for camera in cameras[5::20]
                ],
                "DNGs, lights as shot": [
                    from_photos(camera, pair, surfaces, folder, named=False) for camera in cameras[5::20]
                ],
            }
            for name, errors in results.items():
                one, two = np.mean(errors, axis=0)
                print(
                    f"| {name} | {' + '.join(pair)} | {one:.2f} | {two:.2f} | {two / one:.2f} |", flush=True
                )


if __name__ == "__main__":
    main()
