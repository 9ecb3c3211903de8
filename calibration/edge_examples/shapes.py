"""Random fields, and random ways to divide a picture into regions."""

import string

import cv2
import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from mmbcorrect.arrays import Booleans, Floats, Pixels

SIDE = 256


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def blurred(image: Pixels, blur: float) -> Pixels:
    return np.asarray(cv2.GaussianBlur(image.astype(np.float32), (0, 0), blur)) if blur > 0.2 else image


def hills(random: Generator, scale: float) -> Pixels:
    """Smooth at about `scale` pixels, with a deviation of about 1."""
    blur = min(scale, 2.0)
    nodes = int(np.ceil(SIDE * blur / scale)) + 1
    coarse = blurred(random.normal(size=(nodes + 12,) * 2), blur)[6:-6, 6:-6] * 2 * np.sqrt(np.pi) * blur
    spread = cv2.resize(coarse, None, fx=scale / blur, fy=scale / blur, interpolation=cv2.INTER_CUBIC)
    return blurred(spread[:SIDE, :SIDE], min(scale / 6, 6))


def places(random: Generator) -> Floats:
    """Each pixel's coordinates (2, SIDE, SIDE): often turned, and sometimes bent."""
    grid = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    angle = random.uniform(0, np.pi) * random.choice([0, 0.02, 1], p=[0.25, 0.1, 0.65])
    grid = np.tensordot([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]], grid, 1)
    if random.random() < 0.35:
        scale = log_uniform(random, 4, 50)
        grid += random.uniform(0.1, 0.7) * scale * np.array([hills(random, scale) for _ in range(2)])
    return np.asarray(grid)


def cells(random: Generator, width: float) -> Pixels:
    seeds = random.uniform(-0.7 * SIDE, 0.7 * SIDE, (max(int((1.4 * SIDE / width) ** 2), 2), 2))
    return np.asarray(KDTree(seeds).query(np.moveaxis(places(random), 0, -1))[1])


def tiles(random: Generator, width: float) -> Pixels:
    """Rectangles or stripes. Half have a frame between them, which is region 0, as a chart has."""
    pitches = width * np.array([1, random.choice([1, 1, 1, 2, 20])])
    along = places(random) / pitches[:, None, None] + random.random((2, 1, 1))
    regions = 1 + (np.floor(along[0]) % 32 * 32 + np.floor(along[1]) % 32).astype(np.int64)
    gaps = random.uniform(3, 3 + width / 4) / pitches * (random.random() < 0.5)
    return np.asarray(regions * (along % 1 >= gaps[:, None, None]).all(axis=0))


def figure(random: Generator, size: float) -> Booleans:
    """An ellipse, a polygon, a stroke or some lettering."""
    canvas, centre, kind = np.zeros((SIDE, SIDE), np.uint8), random.uniform(0, SIDE, 2), random.random()
    if kind < 0.35:
        box = tuple(centre), (size, size * random.uniform(0.3, 1)), random.uniform(0, 180)
        cv2.ellipse(canvas, box, 1, -1)
    elif kind < 0.55:
        box = tuple(centre), (size, size * random.uniform(0.2, 1)), random.choice([0, random.uniform(0, 180)])
        cv2.fillPoly(canvas, [cv2.boxPoints(box).astype(np.int32)], 1)
    elif kind < 0.8:
        angles = np.sort(random.uniform(0, 2 * np.pi, random.integers(3, 9)))
        corners = (
            centre + size * random.uniform(0.3, 0.8, (len(angles), 1)) * np.c_[np.cos(angles), np.sin(angles)]
        )
        cv2.fillPoly(canvas, [corners.astype(np.int32)], 1)
    elif kind < 0.93:
        path = centre + np.cumsum(np.cumsum(random.normal(0, size / 25, (16, 2)), axis=0), axis=0)
        cv2.polylines(canvas, [path.astype(np.int32)], False, 1, int(log_uniform(random, 2, 10)))
    else:
        text = "".join(random.choice(list(string.ascii_letters), 8))
        cv2.putText(canvas, text, (int(centre[0]) - 60, int(centre[1])), 0, 0.5 + size / 80, 255, 2)
        canvas //= 128
    return canvas > 0


def regions(random: Generator) -> Pixels:
    """A number for each pixel, which is the same within a region."""
    width, kind = log_uniform(random, 20, 170), random.random()
    if kind < 0.45:
        return cells(random, width)
    if kind < 0.7:
        return tiles(random, width)
    numbers = np.zeros((SIDE, SIDE), np.int64)
    for number in range(1, int(log_uniform(random, 1, 60))):
        numbers[figure(random, log_uniform(random, 15, 200))] = number
    return numbers


def shadow(random: Generator, penumbra: float) -> Booleans:
    """A part of the picture whose details are no finer than `penumbra`."""
    while True:
        scale, kind = log_uniform(random, max(1.1 * penumbra, 10), 90), random.random()
        if kind < 0.5:
            inside = hills(random, scale) > random.normal(0, 0.4)
        elif kind < 0.65:
            inside = places(random)[0] > random.uniform(-80, 80)
        elif kind < 0.8:
            inside = random.random(4096)[cells(random, 3 * scale)] < 0.5
        else:
            inside = np.any([figure(random, 3 * scale) for _ in range(random.integers(1, 4))], axis=0)
        inside = blurred(inside.astype(np.float32), penumbra / 4) > 0.5
        if 0.03 < inside.mean() < 0.97:
            return np.asarray(inside ^ (random.random() < 0.5))


def distances_from(marked: Booleans) -> Pixels:
    return np.asarray(cv2.distanceTransform((~marked).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE))


def depths_in(inside: Booleans) -> Pixels:
    """How far each pixel's centre is inside the outline; negative outside."""
    return np.where(inside, distances_from(~inside) - 0.5, 0.5 - distances_from(inside)).clip(-SIDE, SIDE)
