"""A light's spectrum from its white.

A white balance fixes only a few numbers, so the spectrum is itself a centroid: every kind of light is bent
until it gives that white, and they are averaged by how common each is and how little it had to bend.
"""

from dataclasses import replace

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.lighting.library import library
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.illuminants import white_of
from mmbcorrect.spectra.kinds import Camera, Illuminant
from mmbcorrect.spectra.temperature import temperature_and_duv
from mmbcorrect.spectra.tilting import tilt_to_white

# The spread of slope and of bow. It is wide, since a camera's white balance is only an estimate.
_USUAL_BEND = np.array([0.12, 0.10])
_USUAL_MISS = 0.01
# Further than this from the black bodies, a temperature says little about a light's colour.
_FARTHEST_DUV = 0.05


def light_from_white(camera: Camera, white: Floats) -> Illuminant:
    """The expected spectrum of a light to which `camera` responds with `white`, on any scale."""
    sensor = camera.resampled(WAVELENGTHS).sensitivities
    tilted, bends = tilt_to_white(library().powers, sensor, white, WAVELENGTHS)
    # With more than three channels no bend meets the white, and what is left over tells the kinds apart.
    misses = (tilted @ sensor.T / white - 1).clip(-1, 1)
    power = library().weights(np.hstack([bends / _USUAL_BEND, misses / _USUAL_MISS])) @ tilted
    light = Illuminant(WAVELENGTHS, power / power.max())
    return replace(light, name=describe(light))


def has_temperature(kelvin: float, duv: float) -> bool:
    """Whether a temperature says anything: `temperature_and_duv` holds it to 1000-100000 K."""
    return abs(duv) <= _FARTHEST_DUV and 1001 < kelvin < 99000


def describe(light: Illuminant) -> str:
    kelvin, duv = temperature_and_duv(white_of(light))
    if not has_temperature(kelvin, duv):
        return f"a strongly coloured light (Duv {duv:+.3f})"
    return f"about {round(kelvin, -1):.0f}K, Duv {duv:+.4f}"
