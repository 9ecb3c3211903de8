"""Random scenes, with the labels that are right at each pixel.

Labels are sets, one bit each, since more than one can be right: at the fringe of a penumbra, say, or where
two surfaces have nearly one chromaticity.
"""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from scipy import ndimage
from skimage import data

from calibration.edge_examples import shapes, spectra
from calibration.edge_examples.shapes import SIDE, blurred, hills, log_uniform
from mmbcorrect.arrays import Booleans, Floats, Pixels
from mmbcorrect.lighting.edges.network import EdgeLabel

NONE, MATERIAL, ILLUMINATION, BOTH, UNDECIDABLE = (1 << label for label in EdgeLabel)

# Steps in chromaticity (r, g, b that sum to 1) and in log brightness: below the first there is none, above
# the second there is one, and between them either answer is right.
_COLOUR_STEPS, _BRIGHTNESS_STEPS = (0.010, 0.017), (0.07, 0.16)
# A stark step needs more, as flare tints its dark side.
_COLOUR_STEP_PER_DEPTH = 0.003
# The same for the width, in pixels, from which a shadow with no colour is mere shading.
_GREY_PENUMBRAE = (12, 24)


class Scene(NamedTuple):
    responses: Pixels
    """Balanced for the first light (SIDE, SIDE, 3)."""
    labels: Pixels


def random_scene(random: Generator, phis: Floats) -> Scene:
    """`phis` (2, 3, n) are the camera under two lights, both balanced for the first."""
    scene = _on_a_photo(random, phis) if random.random() < 0.08 else _painted(random, phis)
    if random.random() < 0.16:
        scene = _out_of_focus(scene, log_uniform(random, 1.5, 10))
    if random.random() < 0.3:
        for spectrum in spectra.palette(random, int(random.integers(1, 6))):
            scene = _with_object(random, scene, phis[int(random.random() < 0.2)] @ spectrum)
    shading = random.uniform(0, 0.6) * np.tanh(hills(random, log_uniform(random, 20, 120)))
    casts = np.dstack([hills(random, log_uniform(random, 40, 150)) for _ in range(3)])
    drift = random.choice([0, 0.02, 0.08], p=[0.5, 0.3, 0.2]) * casts
    scene = scene._replace(responses=scene.responses * np.exp(shading[..., None] + drift))
    return _out_of_focus(scene, log_uniform(random, 0.4, 2.5) * (random.random() < 0.55))


def _painted(random: Generator, phis: Floats) -> Scene:
    regions = np.unique(shapes.regions(random), return_inverse=True)[1]
    count = regions.max() + 1
    palette = spectra.palette(random, 2 * count)
    if random.random() < 0.25:
        palette[0] = log_uniform(random, 0.015, 0.3) * spectra.waves(random, 1, 0.015)
    lit, light_labels, inside, is_hard = _light_border(random, phis)
    repainted = (random.random(count) < 0.2 * (is_hard and random.random() < 0.4))[regions] & inside
    surfaces = regions + count * repainted
    first, second = ((palette @ phi.T).astype(np.float32)[surfaces] for phi in phis)
    labels, borders = light_labels.copy(), _border_labels(surfaces, first)
    on_outline = _beside(inside) & (light_labels != NONE)
    walls = (borders != NONE) & ~(on_outline & (borders & MATERIAL == 0))
    labels[walls] = borders[walls]
    crossed = (borders != NONE) & (shapes.distances_from(on_outline) < 2)
    labels[crossed] |= BOTH | light_labels[crossed] | borders[crossed]
    along = on_outline & (borders == MATERIAL) & (light_labels == ILLUMINATION)
    labels[along & (_border_labels(regions, first) == NONE)] = BOTH
    scene = Scene((lit * first + (1 - lit) * second) * _textures(random, regions), labels)
    if random.random() < 0.25:
        penumbra = random.choice([1, log_uniform(random, 2, 50)])
        scene = _in_grey_shadow(scene, shapes.shadow(random, penumbra), penumbra, random.uniform(0.25, 0.75))
    return scene


def _light_border(random: Generator, phis: Floats) -> tuple[Pixels, Pixels, Booleans, bool]:
    """The first light's share (SIDE, SIDE, 1), the labels, where it is over half, and if it is sharp."""
    if random.random() < 0.25:
        everywhere = np.ones((SIDE, SIDE), bool)
        return everywhere[..., None] * 1.0, np.full((SIDE, SIDE), NONE, np.uint8), everywhere, False
    penumbra = random.choice([1, log_uniform(random, 2, 20), random.uniform(20, 60)], p=[0.36, 0.36, 0.28])
    inside = shapes.shadow(random, penumbra)
    widths = np.maximum(penumbra * np.exp(random.uniform(0, 0.3) * hills(random, 60)), 1)
    depths = shapes.depths_in(inside)
    lit = np.clip(0.5 + depths / widths, 0, 1)
    lit += random.choice([0, random.random()]) * (lit**2 * (3 - 2 * lit) - lit)
    whites = phis.sum(axis=2)
    step = np.linalg.norm(np.diff(whites / whites.sum(axis=1, keepdims=True), axis=0))
    kind = ILLUMINATION * int(step > 0.012) | (UNDECIDABLE | NONE) * int(step < 0.025)
    return lit[..., None], _band(depths, widths, kind), inside, penumbra < 4


def _band(depths: Pixels, widths: Pixels | float, kind: int) -> Pixels:
    """`kind` over the middle half of a penumbra."""
    core, fringe = (np.abs(depths) <= 0.6 + share * widths for share in (0.2, 0.29))
    return np.select([core, fringe], [kind, kind | NONE], NONE).astype(np.uint8)


def _beside(inside: Booleans) -> Booleans:
    return np.asarray(np.abs(shapes.depths_in(inside)) < 0.6)


def _border_labels(regions: Pixels, responses: Pixels) -> Pixels:
    """On the pixels at either side of each border between regions."""
    labels = np.zeros(regions.shape, np.uint8)
    for behind, ahead in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        border = regions[behind] != regions[ahead]
        sides = np.array([responses[behind][border], responses[ahead][border]]) + 1e-6
        sums = sides.sum(axis=2)
        depth = np.abs(np.log(sums[0] / sums[1]))
        step = np.linalg.norm(np.diff(sides / sums[..., None], axis=0)[0], axis=1)
        step -= _COLOUR_STEP_PER_DEPTH * depth
        if_grey = NONE * (depth < _BRIGHTNESS_STEPS[1]) | UNDECIDABLE * (depth > _BRIGHTNESS_STEPS[0])
        kinds = MATERIAL * (step > _COLOUR_STEPS[0]) | if_grey * (step < _COLOUR_STEPS[1])
        for side in (behind, ahead):
            labels[side][border] |= kinds.astype(np.uint8)
    return np.where(labels, labels, NONE).astype(np.uint8)


def _textures(random: Generator, regions: Pixels) -> Pixels:
    """Factors (SIDE, SIDE, 3). Grain, weave and grass are not borders."""
    logs = np.zeros((SIDE, SIDE, 3), np.float32)
    for _ in range(random.choice([0, 1, 2], p=[0.6, 0.25, 0.15])):
        if random.random() < 0.3:
            field = _cut_from(random, _grains()[random.integers(2)], random.uniform(0.5, 0.9))
        else:
            field = hills(random, log_uniform(random, 0.5, 2.5))
            stretch = cv2.getRotationMatrix2D((SIDE / 2,) * 2, random.uniform(0, 180), 1)
            stretch[:, 0] *= log_uniform(random, 1, 4)
            field = cv2.warpAffine(field, stretch, field.shape, borderMode=cv2.BORDER_REFLECT)
        colours = np.dstack([hills(random, log_uniform(random, 0.7, 3)) for _ in range(3)])
        grain = field[..., None] * random.normal(1, 0.12, 3) + random.uniform(0, 0.25) * colours
        covered = (random.random(regions.max() + 1) < random.uniform(0.2, 1))[regions]
        logs[covered] = log_uniform(random, 0.02, 0.45) * grain[covered]
    return np.exp(logs)


@cache
def _grains() -> list[Pixels]:
    return [((each - each.mean()) / each.std()).astype(np.float32) for each in (data.grass(), data.gravel())]


@cache
def _photos() -> list[Pixels]:
    photos = data.astronaut(), data.coffee(), data.chelsea(), data.rocket(), data.stereo_motorcycle()[0]
    return [((each / 255) ** 2.2 + 0.004).astype(np.float32) for each in photos]


def _cut_from(random: Generator, image: Pixels, scale: float) -> Pixels:
    scale = max(scale, (SIDE + 1) / min(image.shape[:2]))
    image = cv2.resize(
        image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    )
    top, left = (random.integers(length - SIDE + 1) for length in image.shape[:2])
    return image[top : top + SIDE, left : left + SIDE]


def _on_a_photo(random: Generator, phis: Floats) -> Scene:
    """A print of a photo. Its own borders are not known, except that none is a change of light."""
    photo = _cut_from(random, _photos()[random.integers(len(_photos()))], log_uniform(random, 0.7, 2))
    inks = np.array(np.split(np.repeat(np.eye(3), [24, 19, 38], axis=1), 3))[random.permutation(3), 0]
    first, second = (photo @ (inks @ phi.T) for phi in phis)
    lit, labels, _, _ = _light_border(random, phis)
    logs = np.log(blurred(first, 1.0))
    busy = (ndimage.maximum_filter(logs, (5, 5, 1)) - ndimage.minimum_filter(logs, (5, 5, 1))).max(axis=2)
    labels[busy > np.where(labels == NONE, 0.1, 0.5)] |= MATERIAL | UNDECIDABLE
    return Scene(lit * first + (1 - lit) * second, labels)


def _in_grey_shadow(scene: Scene, inside: Booleans, penumbra: float, kept: float) -> Scene:
    depths = shapes.depths_in(inside)
    kind = NONE * (penumbra > _GREY_PENUMBRAE[0]) | UNDECIDABLE * (penumbra < _GREY_PENUMBRAE[1])
    band = _band(depths, penumbra, kind)
    labels = np.where(scene.labels == NONE, band, scene.labels | band & ~np.uint8(NONE))
    return Scene(
        scene.responses * (1 - (1 - kept) * np.clip(0.5 + depths / penumbra, 0, 1))[..., None], labels
    )


def _with_object(random: Generator, scene: Scene, response: Floats) -> Scene:
    """A rounded or flat thing in front of the scene, which may cast a shadow on it."""
    size = log_uniform(random, 30, 180)
    inside = shapes.figure(random, size)
    if not inside.any() or inside.all():
        return scene
    if random.random() < 0.5:
        cast = ndimage.shift(inside, random.normal(0, size / 8, 2), order=0, mode="nearest")
        scene = _in_grey_shadow(scene, cast, log_uniform(random, 3, 25), random.uniform(0.3, 0.8))
    depths = shapes.depths_in(inside).clip(0)
    heights = blurred(np.sqrt(depths * (2 * depths.max() - depths)), 2 + size / 30) * (random.random() < 0.7)
    normals = np.dstack([*np.gradient(-heights), np.ones_like(heights)])
    facing = normals @ (*random.normal(0, 0.6, 2), 0.8) / np.linalg.norm(normals, axis=2)
    surface = (random.uniform(0.12, 0.5) + 0.8 * facing.clip(0))[..., None] * response
    responses = np.where(inside[..., None], surface * _textures(random, inside * 1), scene.responses)
    outline = _border_labels(inside, np.where(inside[..., None], surface, blurred(scene.responses, 1.0)))
    return Scene(responses, np.where(inside | (outline != NONE), outline, scene.labels))


def _out_of_focus(scene: Scene, blur: float) -> Scene:
    """A blurred border may be drawn wider, and one with no colour may fade into shading."""
    labels = scene.labels
    if blur > 0.9:
        distances, nearest = ndimage.distance_transform_edt(labels & NONE > 0, return_indices=True)
        spread = np.where(distances <= 0.3 * blur, labels[tuple(nearest)], labels[tuple(nearest)] | labels)
        labels = np.where(distances <= 0.7 * blur + 0.3, spread, labels)
        labels[(labels & UNDECIDABLE > 0) & (blur > _GREY_PENUMBRAE[0] / 3)] |= NONE
    return Scene(blurred(scene.responses, blur), labels)
