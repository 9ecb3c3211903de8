"""Whether a sensor's curves can be evaluated, and what to say if they look wrong."""

from itertools import combinations

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.kinds import Camera

FEWEST_CHANNELS, MOST_CHANNELS = 3, 16

_LEAST_RANGE = (430.0, 660.0)
_USUAL_RANGE = (410.0, 680.0)
_FEWEST_SAMPLES = 8
_NARROWEST_RESPONSE = 120
# Curves saved to four digits still differ by this much when one is a multiple of the other.
_ALIKE = 2e-4


def check_camera(camera: Camera) -> tuple[str, ...]:
    """Raise `MmbError` for curves that cannot be a colour sensor's. Returns warnings about doubtful ones."""
    if not FEWEST_CHANNELS <= len(camera.channels) <= MOST_CHANNELS:
        raise MmbError(
            f"{camera.name}: a sensor needs {FEWEST_CHANNELS} to {MOST_CHANNELS} channels, "
            f"and this has {len(camera.channels)}"
        )
    if not camera.sensitivities.any():
        raise MmbError(f"{camera.name}: the curves are all zero")
    warnings = check_range(camera) + _infrared_warnings(camera)
    curves = camera.resampled(WAVELENGTHS).sensitivities
    warnings += _check_signs(camera, curves) + _check_independence(camera, curves)
    seen = WAVELENGTHS[curves.any(axis=0)]
    if seen[-1] - seen[0] < _NARROWEST_RESPONSE:
        raise MmbError(
            f"{camera.name}: the curves cover too few wavelengths: "
            f"they are zero outside {seen[0]:g}-{seen[-1]:g} nm"
        )
    return tuple(f"{camera.name}: {warning}" for warning in warnings)


def check_range(camera: Camera) -> list[str]:
    """Raise `MmbError` if the curves' grid is far too short or coarse. Returns a warning if it is short."""
    first, last = camera.wavelengths[[0, -1]]
    if first > _LEAST_RANGE[0] or last < _LEAST_RANGE[1]:
        raise MmbError(
            f"{camera.name}: the curves cover too few wavelengths: {first:g}-{last:g} nm, "
            f"where at least {_LEAST_RANGE[0]:g}-{_LEAST_RANGE[1]:g} nm is needed"
        )
    samples = int(((camera.wavelengths >= WAVELENGTHS[0]) & (camera.wavelengths <= WAVELENGTHS[-1])).sum())
    if samples < _FEWEST_SAMPLES:
        raise MmbError(
            f"{camera.name}: the curves cover too few wavelengths: {samples} in the visible range, "
            f"where at least {_FEWEST_SAMPLES} are needed"
        )
    if first > _USUAL_RANGE[0] or last < _USUAL_RANGE[1]:
        return [f"the curves cover only {first:g}-{last:g} nm, and are taken as zero beyond"]
    return []


def _infrared_warnings(camera: Camera) -> list[str]:
    """A line if the camera responds strongly past the end of the grid, where no index looks."""
    beyond = camera.sensitivities[:, camera.wavelengths > WAVELENGTHS[-1]]
    if beyond.max(initial=0) > 0.05 * np.abs(camera.sensitivities).max():
        return [f"the response beyond {WAVELENGTHS[-1]:g} nm is left out, as if a filter cut it"]
    return []


def _check_signs(camera: Camera, curves: Floats) -> list[str]:
    warnings = []
    for channel, curve in zip(camera.channels, curves, strict=True):
        if not curve.any():
            raise MmbError(
                f"{camera.name}: channel {channel} is all zero "
                f"from {WAVELENGTHS[0]:g} to {WAVELENGTHS[-1]:g} nm"
            )
        share = np.maximum(-curve, 0).sum() / np.abs(curve).sum()
        if share >= 0.5:
            raise MmbError(
                f"{camera.name}: channel {channel} is largely negative ({share:.0%} of its area); "
                "check its sign and its dark level, and that it is not a logarithm"
            )
        if share > 0.1:
            warnings.append(
                f"channel {channel} is negative over {share:.0%} of its area, as no filter can be"
            )
    return warnings


def _check_independence(camera: Camera, curves: Floats) -> list[str]:
    shapes = curves / np.abs(curves).max(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    rank = int((np.linalg.svd(shapes, compute_uv=False) > _ALIKE / 20).sum())
    causes = [
        f"channel {camera.channels[second]} duplicates channel {camera.channels[first]}"
        for first, second in combinations(range(len(shapes)), 2)
        if np.linalg.norm(shapes[first] - shapes[second]) < _ALIKE
    ]
    if causes:
        rank = min(rank, len(shapes) - 1)
    elif rank < len(shapes):
        causes = ["one channel duplicates a mix of the others"]
    if rank < FEWEST_CHANNELS:
        raise MmbError(f"{camera.name}: {causes[0]}, which leaves fewer than 3 independent channels")
    return [f"{cause}, so it says nothing more of colour" for cause in causes[:1]]
