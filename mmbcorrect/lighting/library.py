"""The kinds of light that photos are taken under. Every other light is one of these, smoothly filtered."""

import functools
from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats, Integers
from mmbcorrect.spectra.colour_science import illuminant_tables
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.illuminants import load_illuminant
from mmbcorrect.spectra.temperature import black_body, daylight

_TAIL_FREEDOM = 4


@dataclass(frozen=True, eq=False)
class Library:
    kinds: tuple[str, ...]
    families: Integers
    """Daylights, black bodies, LEDs and fluorescent lamps, by number."""
    powers: Floats
    """(lights, n), on the default grid."""
    shares: Floats
    """The share of photos that each light stands for."""

    def weights(self, bends: Floats) -> Floats:
        """How plausible (..., lights) each is after `bends` (..., lights, k), in units of a usual bend."""
        strain = (bends**2).sum(axis=-1)
        return np.asarray(self.shares * (1 + strain / _TAIL_FREEDOM) ** -(_TAIL_FREEDOM / 2 + 1))


@functools.cache
def library() -> Library:
    def lamps(prefix: str) -> list[tuple[str, Floats]]:
        names = [name for name in illuminant_tables() if name.startswith(prefix)]
        return [(name, load_illuminant(name).power) for name in names]

    families = (
        (0.62, [("daylight", daylight(1e6 / mired, WAVELENGTHS)) for mired in np.linspace(60, 240, 16)]),
        (0.16, [("black body", black_body(1e6 / mired, WAVELENGTHS)) for mired in np.linspace(240, 520, 15)]),
        (0.15, lamps("LED-B")),
        (0.07, lamps("FL")),
    )
    kinds, powers = zip(*(light for _, lights in families for light in lights), strict=True)
    shares = [share / len(lights) for share, lights in families for _ in lights]
    numbers = [number for number, (_, lights) in enumerate(families) for _ in lights]
    return Library(kinds, np.array(numbers), np.array(powers), np.array(shares))
