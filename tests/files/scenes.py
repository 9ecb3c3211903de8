"""What the tests of RAW reading photograph, and with which camera."""

import numpy as np

SHAPE = (64, 96)
WHITE = np.array([0.5, 1.0, 1 / 1.4])
DAYLIGHT = np.array([[0.70, -0.10, -0.09], [-0.45, 1.25, 0.22], [-0.09, 0.20, 0.60]])
TUNGSTEN = np.array([[0.78, -0.18, -0.04], [-0.38, 1.15, 0.28], [-0.03, 0.12, 0.70]])


def flat(colour, shape=SHAPE):
    return np.ones((*shape, 1)) * colour


def slopes(shape=SHAPE):
    """Smooth, and different at every place and under every turn."""
    y, x = np.meshgrid(np.linspace(0, 1, shape[0]), np.linspace(0, 1, shape[1]), indexing="ij")
    return np.dstack([0.1 + 0.3 * x, 0.2 + 0.2 * x + 0.2 * y, 0.1 + 0.4 * y])


def unbalanced(raw, white=WHITE, **options):
    developed = raw.develop(white, **options)
    return developed.pixels * developed.scale * white


def at_clip(developed):
    return developed.pixels * developed.scale >= developed.clip


def inner(image, margin=4):
    """Demosaicing has too few neighbours at the border to be exact."""
    return image[margin:-margin, margin:-margin]
