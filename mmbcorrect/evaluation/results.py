"""What an evaluation finds."""

from dataclasses import dataclass, field

from mmbcorrect.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class _Scores:
    mismatch_index: float
    """The volume of the body of a flat 50% grey, over that of the observer's colour solid."""
    cmmri: float
    """That body's mean radius, where the colour solid's is 1."""
    expected_errors: Floats = field(repr=False)
    """The ΔE00 of each surface's colour after the default correction."""
    worst_errors: Floats | None = field(repr=False)
    """The greatest ΔE00 from each surface to anything that the sensor confuses with it, if asked for."""

    @property
    def expected_error(self) -> float:
        """The mean of `expected_errors`."""
        return float(self.expected_errors.mean())

    @property
    def worst_error(self) -> float | None:
        """The greatest of `worst_errors`."""
        return None if self.worst_errors is None else float(self.worst_errors.max())


@dataclass(frozen=True, eq=False, kw_only=True)
class NoisyScores(_Scores):
    """The scores when a perfect white sends `photons` to a full-colour pixel."""

    photons: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation(_Scores):
    """One sensor's scores under one light, for one observer: free of noise, but for those in `noise`."""

    name: str
    illuminant: str
    observer: str
    smi: float
    """The sensitivity metamerism index, 100 at best: under D55, on the ColorChecker's 18 coloured patches."""
    vora: float
    """How nearly mixes of the sensor's curves are the observer's, 1 at best."""
    noise: tuple[NoisyScores, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
