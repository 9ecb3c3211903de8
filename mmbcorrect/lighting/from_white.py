"""A light's spectrum from its white.

A white balance fixes only a few numbers, so the spectrum is itself a centroid: every kind of light is bent
until it gives that white, and they are averaged by how common each is and how little it had to bend.
"""

import functools
from dataclasses import replace

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.spectra.colour_science import illuminant_tables
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.illuminants import load_illuminant, white_of
from mmbcorrect.spectra.kinds import Camera, Illuminant
from mmbcorrect.spectra.temperature import black_body, daylight, temperature_and_duv
from mmbcorrect.spectra.tilting import tilt_to_white

# The spread of slope and of bow. It is wide, since a camera's white balance is only an estimate.
_USUAL_BEND = np.array([0.12, 0.10])
_TAIL_FREEDOM = 4
# Further than this from the black bodies, a temperature says little about a light's colour.
_FARTHEST_DUV = 0.05


@functools.cache
def _library() -> tuple[Floats, Floats]:
    """Spectra (lights, n), and the share of photos that each stands for."""

    def lamps(*prefixes: str) -> list[Floats]:
        return [load_illuminant(name).power for name in illuminant_tables() if name.startswith(prefixes)]

    kinds = (
        (0.62, [daylight(1e6 / mired, WAVELENGTHS) for mired in np.linspace(60, 240, 16)]),
        (0.16, [black_body(1e6 / mired, WAVELENGTHS) for mired in np.linspace(240, 520, 15)]),
        (0.15, lamps("LED-B")),
        (0.07, lamps("FL")),
    )
    shares = [np.full(len(powers), share / len(powers)) for share, powers in kinds]
    return np.vstack([powers for _, powers in kinds]), np.concatenate(shares)


def light_from_white(camera: Camera, white: Floats) -> Illuminant:
    """The expected spectrum of a light to which `camera` responds with `white`, on any scale."""
    powers, shares = _library()
    sensor = camera.resampled(WAVELENGTHS).sensitivities
    tilted, bends = tilt_to_white(powers, sensor, white, WAVELENGTHS)
    strain = ((bends / _USUAL_BEND) ** 2).sum(axis=1)
    weights = shares * (1 + strain / _TAIL_FREEDOM) ** -(_TAIL_FREEDOM / 2 + 1)
    power = weights @ tilted
    light = Illuminant(WAVELENGTHS, power / power.max())
    return replace(light, name=describe(light))


def describe(light: Illuminant) -> str:
    kelvin, duv = temperature_and_duv(white_of(light))
    if abs(duv) > _FARTHEST_DUV:
        return f"a strongly coloured light (Duv {duv:+.3f})"
    return f"about {round(kelvin, -1):.0f}K, Duv {duv:+.4f}"
