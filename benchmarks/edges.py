"""How many borders ``mmbcorrect edges`` labels rightly, beside the best threshold on chromaticity.

A border counts by its length. One that is not found counts as wrong, whereas the threshold is told where
every border is, is given the true, noise-free colours of its sides, and is tuned on the same images. No
camera, surface or daylight here took part in tuning the method.
"""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.scenes import patchwork, smooth_field, white_response, write_capture
from calibration.datasets import DATA, collections
from mmbcorrect.arrays import Booleans, Floats, Integers, Pixels
from mmbcorrect.cameras.database import load_camera
from mmbcorrect.lighting.edges.labelling import EdgeLabel
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.illuminants import load_illuminant, white_of
from mmbcorrect.spectra.kinds import Camera, Illuminant, response_matrix
from mmbcorrect.spectra.observers import CIE_1931
from mmbcorrect.spectra.temperature import temperature_and_duv
from mmbcorrect.workflows.edges import find_edges

SIZE, PATCH = 384, 64
# Surfaces nearer than this in camera chromaticity (r, g, b that sum to 1) have the same one.
_SAME_CHROMATICITY = 0.02
# How far a label may lie from its border, and how far from a corner a border is judged.
_NEAR, _CORNER = 2, 5


@dataclass(frozen=True, eq=False)
class Lighting:
    """`main` lights part of the scene, and `rest` the rest, with `penumbra` pixels between."""

    main: Floats
    rest: Floats
    penumbra: float


@dataclass(frozen=True, eq=False)
class Borders:
    """For each pixel along the true borders: what it is, what it was called, and the step in chromaticity."""

    truths: Integers
    answers: Integers
    steps: Floats


def at_unit_luminance(power: Floats) -> Floats:
    return np.asarray(power / (CIE_1931.resampled(WAVELENGTHS).sensitivities[1] @ power))


def sun_and_sky(sun: Floats, sky: Floats, *, fill: float, penumbra: float) -> Lighting:
    """`fill` is the sky's share of the light where the sun shines too."""
    shade = fill * at_unit_luminance(sky)
    return Lighting((1 - fill) * at_unit_luminance(sun) + shade, shade, penumbra)


def label_scene(
    reflectances: Floats,
    camera: Camera,
    lighting: Lighting,
    *,
    photons: float | None,
    seed: int,
    folder: Path,
    size: int = SIZE,
) -> Borders:
    scene = patchwork(reflectances, size=size, patch=PATCH, seed=seed)
    assert scene.surfaces is not None
    inside = smooth_field(size, size / 7, np.random.default_rng(seed + 1)) > 0
    distance = ndimage.distance_transform_edt(inside) - ndimage.distance_transform_edt(~inside)
    lit = np.clip(0.5 + distance / max(lighting.penumbra, 1), 0, 1)[..., None]
    lights = [Illuminant(WAVELENGTHS, power) for power in (lighting.main, lighting.rest)]
    phis = np.array([response_matrix(camera, light, WAVELENGTHS) for light in lights])
    main, rest = (scene.seen(phi / phis.sum(axis=2).max()) for phi in phis)
    responses, white = lit * main + (1 - lit) * rest, white_response(camera, lights[0])
    path = write_capture(folder / "edges.dng", responses, white, photons=photons, profile=False, seed=seed)
    labels = find_edges(path, camera=camera).labels

    def chromaticities(values: Floats) -> Floats:
        return np.asarray(values / white / (values / white).sum(axis=-1, keepdims=True))

    material, shadow = _outline(scene.surfaces), _outline(inside)
    colours = chromaticities(responses)
    material_steps = _steps(colours)
    # Away from corners, where three regions meet and no one label is right.
    plain = _surfaces_near(scene.surfaces)
    material &= (
        (plain == 2) & (np.abs(distance) > _CORNER) & (_steps(chromaticities(main)) > _SAME_CHROMATICITY)
    )
    shadow &= plain == 1
    shadow_steps = np.linalg.norm(chromaticities(main) - chromaticities(rest), axis=-1)
    answers = _commonest(labels, _NEAR)
    return Borders(
        np.repeat([EdgeLabel.MATERIAL, EdgeLabel.ILLUMINATION], [material.sum(), shadow.sum()]),
        np.concatenate([answers[material], answers[shadow]]),
        np.concatenate([material_steps[material], shadow_steps[shadow]]),
    )


def _steps(values: Floats) -> Floats:
    """The larger difference from the pixel below and the pixel to the right."""
    down, across = (np.linalg.norm(values - np.roll(values, -1, axis), axis=-1) for axis in (0, 1))
    return np.asarray(np.maximum(down, across))


def _outline(regions: Pixels) -> Booleans:
    outline = np.zeros(regions.shape, bool)
    inner = np.s_[_CORNER:-_CORNER, _CORNER:-_CORNER]
    outline[inner] = _steps(regions[..., None].astype(np.float64))[inner] > 0
    return outline


def _surfaces_near(surfaces: Integers) -> Integers:
    return np.asarray(
        sum(
            ndimage.maximum_filter(surfaces == each, 2 * _CORNER + 1).astype(int)
            for each in np.unique(surfaces)
        )
    )


def _commonest(labels: Pixels, radius: int) -> Integers:
    """The commonest label that is not 0 around each pixel, or 0."""
    window = np.ones((2 * radius + 1,) * 2)
    votes = np.array([ndimage.convolve((labels == each) * 1.0, window) * (each > 0) for each in EdgeLabel])
    return np.asarray(votes.argmax(axis=0))


def right_shares(borders: list[Borders]) -> tuple[float, float, float, float]:
    """Of material borders and of changes of light: by the labels, and then by the best threshold."""
    truths, answers, steps = (
        np.concatenate([getattr(each, name) for each in borders]) for name in ("truths", "answers", "steps")
    )
    material = truths == EdgeLabel.MATERIAL
    by_threshold = max(
        (
            ((steps[material] > limit).mean(), (steps[~material] <= limit).mean())
            for limit in np.quantile(steps, np.linspace(0, 1, 400))
        ),
        key=sum,
    )
    right = truths == answers
    return right[material].mean(), right[~material].mean(), *by_threshold


@cache
def _measured_daylights() -> tuple[Floats, Floats]:
    """The spectra, and their temperatures."""
    table = np.loadtxt(DATA / "illuminants" / "daylight_1076.csv", delimiter=",", skiprows=1)
    lights = [load_illuminant(Illuminant(table[:, 0], power.clip(0))) for power in table[:, 1:].T]
    kelvins = [temperature_and_duv(white_of(light))[0] for light in lights]
    return np.array([light.power for light in lights]), np.array(kelvins)


def _lighting(name: str, penumbra: float, random: np.random.Generator) -> Lighting:
    powers, kelvins = _measured_daylights()
    sun, sky = (
        random.choice(powers[(low < kelvins) & (kelvins < high)])
        for low, high in ((4500, 6000), (8000, 25000))
    )
    if "shadow" in name:
        return sun_and_sky(sun, sky, fill=random.uniform(0.12, 0.4), penumbra=penumbra)
    lamp = load_illuminant(str(random.choice(["A", "LED-B1", "LED-B2", "FL4", "FL12"]))).power
    return Lighting(at_unit_luminance(sun), random.uniform(0.4, 1.2) * at_unit_luminance(lamp), penumbra)


def main() -> None:
    surfaces = [
        each.values for each in collections() if each.name.startswith(("munsell", "objects", "paints"))
    ]
    cameras = [
        load_camera(DATA / "cameras" / f"{name}.csv")
        for name in ("Nikon_D810", "Sony_ILCE-7M3", "Canon_EOS_R5", "Fujifilm_GFX_100")
    ]
    print(
        "| Change of light | Photons | Material | Light | Threshold: material | Threshold: light | Errors |"
    )
    print("|---" * 7 + "|")
    for name, penumbra, photons in (
        ("hard shadow", 1, 20_000),
        ("soft shadow, 12 px", 12, 20_000),
        ("soft shadow, 40 px", 40, 20_000),
        ("hard shadow", 1, 1500),
        ("soft shadow, 12 px", 12, 1500),
        ("lamp beside daylight", 6, 20_000),
    ):
        random, borders = np.random.default_rng(7), []
        with tempfile.TemporaryDirectory() as folder:
            for seed in range(100, 124, 2):
                lighting = _lighting(name, penumbra, random)
                camera, kind = cameras[seed // 2 % 4], surfaces[seed // 2 % 3]
                borders.append(
                    label_scene(kind, camera, lighting, photons=photons, seed=seed, folder=Path(folder))
                )
        shares = right_shares(borders)
        errors = (2 - sum(shares[:2])) / (2 - sum(shares[2:]))
        print(
            f"| {name} | {photons} | {' | '.join(f'{share:.1%}' for share in shares)} | {errors:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
