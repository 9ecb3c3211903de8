"""The volume of a polytope of many dimensions, and points spread uniformly in it.

The polytope is {z : low ≤ Cz ≤ high}. Expectation propagation (Minka 2001) replaces each row's pair of
walls by a Gaussian *site*, so that the product of the sites is a Gaussian, of known integral, with about the
polytope's mean and covariance. Particles then turn the sites back into walls one at a time, each gaining a
coordinate and a weight as they go, and are resampled when the weights grow uneven. The product of the mean
weights corrects the Gaussian's integral to the volume, without bias, and the particles end up uniform.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from mmbcorrect.arrays import Floats, Integers

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True, eq=False)
class Fit:
    """The polytope in coordinates e where the Gaussian is standard, as `low` ≤ `rows` @ e ≤ `high`.

    The first rows are a lower triangle. Row i's site is exp(`shift`[i] v − `precision`[i] v² / 2) at its
    value v, and z = `mean` + `z_from_e` @ e.
    """

    rows: Floats
    low: Floats
    high: Floats
    precision: Floats
    shift: Floats
    mean: Floats
    z_from_e: Floats


def fitted(rows: Floats, low: Floats, high: Floats) -> Fit:
    """The origin must be well inside the polytope, which must be of about unit size in every direction."""
    precision, shift = 1 / low**2 + 1 / high**2, np.zeros(len(rows))
    for _ in range(60):
        covariance = np.linalg.inv(rows.T * precision @ rows)
        means, variances = rows @ (covariance @ (shift @ rows)), (rows @ covariance * rows).sum(axis=1)
        # The Gaussian without a row's own site, between that row's walls, says what the site should be.
        other_precision, other_shift = 1 / variances - precision, means / variances - shift
        reach = 14 * np.sqrt(variances)
        start, end = np.clip(means - reach, low, high), np.clip(means + reach, low, high)
        mean, variance = _moments(other_precision, other_shift, start, end)
        precision += 0.3 * (np.maximum(1 / variance - other_precision, 0) - precision)
        shift += 0.3 * (mean / variance - other_shift - shift)

    covariance = np.linalg.inv(rows.T * precision @ rows)
    mean, root = covariance @ (shift @ rows), np.linalg.cholesky(covariance)
    # The rows that shape the Gaussian most are the ones that get a coordinate each.
    turn, _, order = qr((rows @ root).T * np.sqrt(precision + 1e-9), pivoting=True)
    centres = rows @ mean
    return Fit(
        rows=(rows @ root @ turn)[order],
        low=(low - centres)[order],
        high=(high - centres)[order],
        precision=precision[order],
        shift=(shift - precision * centres)[order],
        mean=mean,
        z_from_e=root @ turn,
    )


def _moments(precision: Floats, shift: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """By quadrature, which holds where the precision is zero and the closed forms do not."""
    values = (start + end)[:, None] / 2 + (end - start)[:, None] / 2 * _NODES
    exponents = values * (shift[:, None] - precision[:, None] * values / 2)
    weights = _NODE_WEIGHTS * np.exp(exponents - exponents.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    mean = (weights * values).sum(axis=1)
    return mean, (weights * (values - mean[:, None]) ** 2).sum(axis=1)


def particles(fit: Fit, count: int, random: np.random.Generator) -> tuple[float, Floats, Floats]:
    """An estimate of the log volume in z, and `count` points e with their log weights."""
    size = len(fit.mean)
    points, weights = np.zeros((count, size)), np.zeros(count)
    volume = float(np.linalg.slogdet(fit.z_from_e)[1])
    for row in range(size):
        if 2 * logsumexp(weights) - logsumexp(2 * weights) < np.log(count / 2):
            volume += logsumexp(weights) - np.log(count)
            points, weights = points[_resampled(weights, count, random)], np.zeros(count)
        points[:, row], gain = _cross_site(fit, row, points[:, :row] @ fit.rows[row, :row], random)
        weights += gain
    for row in range(size, len(fit.rows)):
        values = points @ fit.rows[row]
        inside = (values >= fit.low[row]) & (values <= fit.high[row])
        weights = np.where(inside, weights - _log_site(fit, row, values), -np.inf)
    return float(volume + logsumexp(weights) - np.log(count)), points, weights


def _log_site(fit: Fit, row: int, values: Floats) -> Floats:
    return np.asarray(values * (fit.shift[row] - fit.precision[row] * values / 2))


def _cross_site(fit: Fit, row: int, so_far: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The next coordinate, drawn between this row's walls from the Gaussian less its site; and a weight."""
    slope = fit.rows[row, row]
    # A little of the site stays, since without it the density may be flat, and no Gaussian.
    precision = max(1 - fit.precision[row] * slope**2, 1e-4)
    mean = slope * (fit.precision[row] * so_far - fit.shift[row]) / precision
    ends = np.sort([(fit.low[row] - so_far) / slope, (fit.high[row] - so_far) / slope], axis=0)
    start, end = (ends - mean) * np.sqrt(precision)
    standard, log_mass = _truncated_normal(start, end, random)
    drawn = np.clip(mean + standard / np.sqrt(precision), *ends)
    log_proposal = -(standard**2) / 2 + np.log(precision / (2 * np.pi)) / 2 - log_mass
    return drawn, -(drawn**2) / 2 - _log_site(fit, row, so_far + slope * drawn) - log_proposal


def _truncated_normal(start: Floats, end: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Draws, and the log of the mass between the ends. Worked in the lower tail, where doubles are dense."""
    side = np.where(start + end > 0, -1.0, 1.0)
    top = log_ndtr(np.maximum(side * start, side * end))
    share = -np.expm1(log_ndtr(np.minimum(side * start, side * end)) - top)
    return side * ndtri_exp(top + np.log1p(-share * random.random(len(top)))), top + np.log(share)


def _resampled(log_weights: Floats, count: int, random: np.random.Generator) -> Integers:
    totals = np.cumsum(np.exp(log_weights - log_weights.max()))
    marks = (np.arange(count) + 1 - random.random()) / count
    return np.asarray(np.searchsorted(totals / totals[-1], marks))


def uniform_points(fit: Fit, count: int, random: np.random.Generator) -> Floats:
    """`count` points z. Sweeps of Gibbs sampling, which keep them uniform, part those with an ancestor."""
    _, points, weights = particles(fit, max(2 * count, 4000), random)
    points = points[random.permutation(_resampled(weights, count, random))]
    values = points @ fit.rows.T
    for axis in np.tile(np.arange(points.shape[1]), 3):
        rates = fit.rows[:, axis]
        moving = np.abs(rates) > 1e-14 * np.abs(fit.rows).max(axis=1)
        forward, back = np.where(rates > 0, [fit.high, fit.low], [fit.low, fit.high])[:, moving]
        here = values[:, moving]
        least, most = (
            ((back - here) / rates[moving]).max(axis=1),
            ((forward - here) / rates[moving]).min(axis=1),
        )
        step = least + (most - least) * random.random(count)
        points[:, axis] += step
        values += step[:, None] * rates
    return np.asarray(fit.mean + points @ fit.z_from_e.T)
