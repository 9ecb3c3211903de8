"""Estimating shot and read noise from a picture's own samples.

White noise spreads evenly and independently over a patch's cosine coefficients, while detail sits mostly in
the low ones. So patches are chosen by their low frequencies and measured by their high ones, and the choice
does not bias the measure (Ponomarenko et al. 2007; Colom and Buades 2013 for the use of brightness bins).
"""

import numpy as np

from mmbcorrect.arrays import Floats, Pixels

PATCH = 8
"""The side of a patch, in samples."""

_MOST_BINS, _LEAST_IN_BIN = 16, 40
_FLATTEST_SHARE = 0.15
# Sums of a coefficient's two frequencies.
_HIGHEST_LOW = 6
# A bin this far above the line, by ratio, is taken to be texture.
_USUAL_EXCESS = 0.15
_ROUNDS = 20


def patches_of(plane: Pixels, most: int, *, side: int = PATCH) -> Floats:
    """Up to about `most` square patches (count, side, side) of `plane`, spread evenly and not overlapping."""
    rows, columns = plane.shape[0] // side, plane.shape[1] // side
    step = max(int(np.ceil(np.sqrt(rows * columns / most))), 1)
    tiles = plane[: rows * side, : columns * side].reshape(rows, side, columns, side)[::step, :, ::step]
    return np.asarray(tiles.swapaxes(1, 2).reshape(-1, side, side), np.float64)


def fit_noise(patches: Floats) -> tuple[float, float]:
    """The `shot` and `read` of ``variance = shot * x + read``, from one channel's unclipped patches."""
    levels, variances = _variance_by_level(patches)
    if variances.max() == 0:
        return 0.0, 0.0
    variances = np.maximum(variances, 1e-6 * variances.max())
    # Starting from the least shot noise that any bin allows, so that texture cannot lead the way.
    terms = np.column_stack([np.maximum(levels, 1e-6), np.ones_like(levels)])
    line = np.array([(variances / terms[:, 0]).min(), 0.0])
    for _ in range(_ROUNDS):
        expected = terms @ line
        excess = np.maximum(np.log(variances / expected), 0) / _USUAL_EXCESS
        weights = 1 / (np.maximum(expected, variances) * np.sqrt(1 + excess**2))
        line = _non_negative_line(terms * weights[:, None], variances * weights)
    return float(line[0]), float(line[1])


def _variance_by_level(patches: Floats) -> tuple[Floats, Floats]:
    """The brightness and the noise variance of the flattest patches, in bins of brightness."""
    index = np.arange(PATCH)
    cosines = np.cos(np.pi * index[:, None] * (index + 0.5) / PATCH)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    energies = (cosines @ patches @ cosines.T) ** 2
    frequency = index[:, None] + index
    detail = energies[:, (frequency > 0) & (frequency <= _HIGHEST_LOW)].mean(axis=1)
    noise = energies[:, frequency > _HIGHEST_LOW].mean(axis=1)
    means = patches.mean(axis=(1, 2))
    levels, variances = [], []
    count = int(np.clip(len(patches) // _LEAST_IN_BIN, 1, _MOST_BINS))
    for members in np.array_split(np.argsort(means), count):
        flattest = members[np.argsort(detail[members])[: int(np.ceil(_FLATTEST_SHARE * len(members)))]]
        # A hot pixel, or a pattern as fine as the mosaic, can hide from the low frequencies.
        usual = flattest[noise[flattest] <= 2.5 * np.median(noise[flattest])]
        levels.append(means[usual].mean())
        variances.append(noise[usual].mean())
    return np.array(levels), np.array(variances)


def _non_negative_line(terms: Floats, wanted: Floats) -> Floats:
    """Least squares in two unknowns. Where the bins are too alike to tell them apart, shot noise it is."""
    sizes = np.linalg.norm(terms, axis=0)
    alone = np.diag(wanted @ terms / sizes**2)
    if terms[:, 0] @ terms[:, 1] > 0.98 * sizes.prod():
        return np.asarray(alone[0])
    both = np.linalg.lstsq(terms / sizes, wanted)[0] / sizes
    return np.asarray(both if both.min() >= 0 else alone[both.argmax()])
