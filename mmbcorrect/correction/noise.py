"""A sensor's noise, and what balancing and demosaicing make of it."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, Pixels, finite_floats
from mmbcorrect.errors import MmbError

# Measured on LibRaw's output for flat, noisy mosaics. Linear interpolation averages each channel alone. The
# other methods borrow detail across channels, and with it noise that all the channels then have in common.
_KEPT_BY_LINEAR = 0.58
_KEPT_BY_BORROWING, _COMMON_BY_BORROWING = 0.66, 0.53


@dataclass(frozen=True, eq=False)
class PixelNoise:
    """The noise of balanced, demosaiced pixels. Methods take balanced values (..., channels).

    A sample has the variance ``shot * value + read``. A pixel holds `kept` of its own channel's variance,
    and a part that is equal in all its channels, whose variance is `common` @ the samples' variances.
    Neighbours share their samples, so a mean of n pixels is only as good as `samples` * n samples.
    """

    shot: Floats
    read: Floats
    kept: Floats
    common: Floats
    samples: Floats

    def covariances(self, balanced: Pixels) -> Floats:
        """(..., channels, channels), within one pixel."""
        variances = self._sample_variances(balanced)
        own = (self.kept * variances)[..., None] * np.eye(len(self.shot))
        return np.asarray(own + (variances @ self.common)[..., None, None])

    def deviations(self, balanced: Pixels) -> Floats:
        """Of each channel of one pixel."""
        variances = self._sample_variances(balanced)
        return np.asarray(np.sqrt(self.kept * variances + (variances @ self.common)[..., None]))

    def area_variances(self, balanced: Pixels) -> Floats:
        """n times the variance of a mean over n pixels, for large n. Its channels are independent."""
        return self._sample_variances(balanced) / self.samples

    def _sample_variances(self, balanced: Pixels) -> Floats:
        return np.asarray(self.shot * np.maximum(balanced, 0) + self.read)


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A sample x, from 0 at black to 1 at the white level, has the variance ``shot * x + read``.

    Both have one number a channel. 1 / `shot` is the number of photons that fill a sample.
    """

    shot: Floats
    read: Floats
    _: KW_ONLY
    source: str = "as given"
    """Where the numbers came from, in words for the user."""
    coverage: Floats | None = None
    """The share of a mosaic's sites that each channel has; None for data with every channel everywhere."""

    def __post_init__(self) -> None:
        shot, read = finite_floats(self.shot, "shot noise"), finite_floats(self.read, "read noise")
        if shot.ndim != 1 or not shot.size or shot.shape != read.shape:
            raise MmbError(
                f"shot and read noise must each be one number a channel, not {shot.shape} and {read.shape}"
            )
        if min(shot.min(), read.min()) < 0 or max(shot.max(), read.max()) > 1:
            raise MmbError(
                "shot and read noise are variances on a scale where the white level is 1, so they must be "
                f"from 0 to 1, not {shot.tolist()} and {read.tolist()}"
            )
        object.__setattr__(self, "shot", shot)
        object.__setattr__(self, "read", read)

    def developed(self, white: ArrayLike, *, demosaic: str = "ahd", half_size: bool = False) -> PixelNoise:
        """The noise of what `RawFile.develop` makes with the same arguments."""
        response = finite_floats(white, "white")
        gains = response.max() / response
        shot, read, none = self.shot * gains, self.read * gains**2, np.zeros_like(gains)
        coverage = np.ones_like(gains) if self.coverage is None else self.coverage
        if half_size:
            return PixelNoise(shot, read, 1 / (4 * coverage), none, 4 * coverage)
        if self.coverage is None:
            return PixelNoise(shot, read, coverage, none, coverage)
        if demosaic == "linear":
            return PixelNoise(shot, read, none + _KEPT_BY_LINEAR, none, coverage)
        kept = _KEPT_BY_BORROWING * (1 - coverage)
        return PixelNoise(shot, read, kept, _COMMON_BY_BORROWING * coverage, coverage)
