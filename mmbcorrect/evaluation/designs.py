"""The three things that a search can design: a filter, one more channel, or peaks and widths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.evaluation.checks import FEWEST_CHANNELS, MOST_CHANNELS
from mmbcorrect.evaluation.composition import Band, band_labels, gaussians
from mmbcorrect.evaluation.photons import COUNTED, on_absolute_scale, sensitivity_from_efficiency
from mmbcorrect.evaluation.search import Family, Goal, Progress, search
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import Camera

_DARKEST = 0.02
_SHAPED_RANGE = (390, 710)
_PEAKS, _WIDTHS = (400, 700), (15, 250)


@dataclass(frozen=True, eq=False)
class Design:
    """The new `camera`, and the `filters` (count, n) that were found, of which `bands` are the Gaussians.

    `transmission` is the least share of light that any of them passes, by any measure that the floor holds.
    """

    camera: Camera
    filters: Floats
    transmission: float
    bands: tuple[Band, ...] = ()


def design_filter(
    camera: Camera, goal: Goal, *, smoothness: float = 30, progress: Progress | None = None
) -> Design:
    """The filter to put in front of `camera`: a cubic spline with knots about `smoothness` nm apart.

    The floor holds for the plain mean from 400 to 700 nm and, under each light, for the power in that range,
    the luminance and the camera's total signal.
    """
    if not 10 <= smoothness <= 320:
        raise MmbError(f"the smoothness must be from 10 to 320 nm, not {smoothness:g}")
    camera = on_absolute_scale(camera)
    shapes = _spline_shapes(smoothness)
    detectors = (COUNTED, goal.observer.sensitivities[1], np.abs(camera.sensitivities).sum(axis=0))
    shares = _shares([COUNTED * 1.0, *(light.power * seen for light in goal.lights for seen in detectors)])

    def transmittance(point: Floats) -> Floats:
        return np.asarray(_DARKEST + (1 - _DARKEST) * (point @ shapes.T))

    family = Family(
        start=np.full(shapes.shape[1], (1 + goal.transmission) / 2),
        curves=lambda point: camera.sensitivities * transmittance(point)[..., None, :],
        transmissions=lambda point: transmittance(point) @ shares.T,
    )
    found = transmittance(search(family, goal, before=camera, progress=progress))
    # Without noise only the shape counts, so the filter may as well be as clear as its shape allows.
    found /= found.max()
    filtered = _derived(camera, camera.sensitivities * found, camera.channels, "a filter")
    return Design(filtered, found[None], float((shares @ found).min()))


def design_channel(camera: Camera, goal: Goal, *, progress: Progress | None = None) -> Design:
    """One more channel for `camera`: a Gaussian band, as efficient at its peak as the camera's best."""
    if len(camera.channels) >= MOST_CHANNELS:
        raise MmbError(f"{camera.name}: already has {MOST_CHANNELS} channels, which is the most")
    camera = on_absolute_scale(camera)
    ideal = sensitivity_from_efficiency(WAVELENGTHS)
    base = ideal * (camera.sensitivities / ideal).max()
    bands, filters, transmission = _search_bands(camera, base, 1, goal, progress)
    curves = np.vstack([camera.sensitivities, base * filters])
    channels = (*camera.channels, *band_labels(1, camera.channels))
    return Design(_derived(camera, curves, channels, "one more channel"), filters, transmission, bands)


def design_bands(base: Camera, count: int, goal: Goal, *, progress: Progress | None = None) -> Design:
    """The peaks and widths of `count` Gaussian colour filters on the one-channel sensor `base`."""
    if not FEWEST_CHANNELS <= count <= MOST_CHANNELS:
        raise MmbError(f"a sensor needs {FEWEST_CHANNELS} to {MOST_CHANNELS} channels, not {count}")
    if len(base.channels) != 1:
        raise MmbError(f"the parts under the bands must have one curve each, not {len(base.channels)}")
    if not base.sensitivities[0, COUNTED].max() > 0:
        raise MmbError("the parts under the bands pass nothing from 400 to 700 nm")
    bands, filters, transmission = _search_bands(None, base.sensitivities[0], count, goal, progress)
    camera = Camera(
        WAVELENGTHS,
        base.sensitivities * filters,
        name=base.name,
        channels=band_labels(count),
        source="designed",
    )
    return Design(camera, filters, transmission, bands)


def _search_bands(
    camera: Camera | None, base: Floats, count: int, goal: Goal, progress: Progress | None
) -> tuple[tuple[Band, ...], Floats, float]:
    """Each band must pass the floor's share of each light's power from 400 to 700 nm."""
    fixed = np.empty((0, len(base))) if camera is None else camera.sensitivities
    shares = _shares([light.power * COUNTED for light in goal.lights])

    def shape(point: Floats) -> tuple[Floats, Floats]:
        return _between(_PEAKS, point[..., :count]), _between(_WIDTHS, point[..., count:])

    def curves(point: Floats) -> Floats:
        kept = np.broadcast_to(fixed, (*point.shape[:-1], *fixed.shape))
        return np.concatenate([kept, base * gaussians(*shape(point), WAVELENGTHS)], axis=-2)

    def transmissions(point: Floats) -> Floats:
        return np.reshape(gaussians(*shape(point), WAVELENGTHS) @ shares.T, (*point.shape[:-1], -1))

    family = Family(
        np.concatenate([np.linspace(0.2, 0.7, count), np.full(count, 0.25)]), curves, transmissions
    )
    peaks, widths = shape(search(family, goal, before=camera, progress=progress))
    # Red first, as in a camera.
    order = np.argsort(-peaks)
    filters = gaussians(peaks[order], widths[order], WAVELENGTHS)
    bands = tuple(Band(float(peaks[index]), float(widths[index])) for index in order)
    return bands, filters, float((filters @ shares.T).min())


def _between(bounds: tuple[float, float], shares: Floats) -> Floats:
    return bounds[0] + (bounds[1] - bounds[0]) * shares


def _spline_shapes(spacing: float) -> Floats:
    """B-splines (n, count). They sum to 1, so a mix stays within the bounds on its weights."""
    first, last = _SHAPED_RANGE
    knots = np.pad(np.linspace(first, last, 1 + round((last - first) / spacing)), 3, mode="edge")
    return np.asarray(BSpline.design_matrix(np.clip(WAVELENGTHS, first, last), knots, 3).toarray())


def _shares(weights: Sequence[Floats]) -> Floats:
    totals = np.sum(weights, axis=1, keepdims=True)
    if totals.min() <= 0:
        raise MmbError("one of the lights has no power that the sensor sees from 400 to 700 nm")
    return np.asarray(np.array(weights) / totals)


def _derived(camera: Camera, curves: Floats, channels: tuple[str, ...], change: str) -> Camera:
    name = f"{camera.name} with {change}"
    return replace(camera, sensitivities=curves, channels=channels, name=name, source="designed", doubt=None)
