"""What may be off in a photo of a chart, and by how much.

The widths were chosen on simulated charts seen by half of the cameras that the curve model is fitted on.
"""

import functools
from dataclasses import replace

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.cameras.chart_model import Group, Shot
from mmbcorrect.cameras.charts import Chart
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import Camera


def curve_groups(camera: Camera) -> list[Group]:
    """The camera's own doubt, and the ways in which a camera may be unlike those that it was drawn from."""
    curves = camera.sensitivities
    each = np.eye(len(curves))[:, None, :, None]
    sizes = np.abs(curves)
    peaks = sizes.max(axis=1, keepdims=True)
    # A channel may leak wherever another one sees, but not where the lens and filters let nothing through.
    reach = sizes + 0.1 * peaks * np.minimum(3 * (sizes / peaks).max(axis=0), 1)
    ripples = each * reach * _smooth_modes(25)[:, None]
    crosstalk = each * peaks * (curves / peaks)[:, None]
    filters = curves * _smooth_modes(40)[:, None]
    groups = [
        Group("curves", ripples.reshape(-1, *curves.shape), 0.05, least=0.03),
        Group("curves", crosstalk.reshape(-1, *curves.shape), 0.02, least=0.01),
        Group("curves", filters, 0.05, least=0.03),
    ]
    return groups if camera.doubt is None else [Group("curves", camera.doubt, 1), *groups]


def shared_groups(chart: Chart, channels: int) -> list[Group]:
    """The channel gains, and each patch's difference from its spectrum in brightness and in colour."""
    patches = len(chart.places)
    return [
        Group("gains", np.eye(channels) - 1 / channels, 0.1, least=0.05),
        Group("copy", np.eye(patches)[..., None], 0.02, least=0.003),
        Group("copy", np.eye(patches * channels).reshape(-1, patches, channels), 0.01, least=0.003),
    ]


def shot_groups(chart: Chart, shot: Shot, number: int) -> list[Group]:
    """One photo's exposure, unevenness, glare and light."""
    x, y = (chart.places - chart.places.mean(axis=0)).T / (chart.places.max() / 2)
    flat, slopes = np.ones((1, len(x), 1)), np.array([x, y])[..., None]
    bows = np.array([x * x + y * y, (x * x - y * y) / 2, x * y])[..., None]
    channels = shot.values.shape[1]
    colours = (np.eye(channels) - 1 / channels)[:, None]
    # From two lights of different colours, or a lens whose vignetting is coloured.
    coloured_shading = np.concatenate(np.vstack([slopes, bows[:1]])[:, None] * colours)
    uneven_glare = np.concatenate([flat * colours, slopes * np.ones(channels)])
    position = np.clip((WAVELENGTHS - 550) / 100, -1.5, 1.5)
    tilts = np.array([position, position**2])
    groups = [
        Group("shading", flat, 100),
        Group("shading", slopes, 0.1, least=0.005),
        Group("shading", bows, 0.05, least=0.005),
        Group("shading", coloured_shading, 0.01, least=0.001),
        Group("glare", flat, 0.02, least=0.001),
        Group("glare", uneven_glare, 0.002, least=0.0002),
    ]
    if shot.light_is_known:
        groups += [Group("light", tilts, 0.01, least=0.005)]
    else:
        groups += [Group("light", tilts, 1), Group("light", _smooth_modes(20), 0.1, least=0.03)]
    return [replace(group, shot=number) for group in groups]


@functools.cache
def _smooth_modes(length: float) -> Floats:
    """Modes (modes, n) of noise that has unit variance, and is alike over `length` nanometres."""
    variances, modes = np.linalg.eigh(np.exp(-0.5 * ((WAVELENGTHS[:, None] - WAVELENGTHS) / length) ** 2))
    kept = variances > 0.01 * variances.max()
    return np.asarray((modes[:, kept] * np.sqrt(variances[kept])).T)
