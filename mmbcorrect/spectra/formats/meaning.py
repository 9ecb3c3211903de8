"""Taking curves as a camera, an observer, lights or reflectances, and refusing what cannot be one."""

import numpy as np

from mmbcorrect.arrays import Booleans
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.channels import camera_channels, observer_order
from mmbcorrect.spectra.formats.curves import MOST_CHANNELS, Curves, Kind, NoSpectraError, at_line, quoted
from mmbcorrect.spectra.kinds import Camera, Illuminant, Observer, Reflectances

NOISE = 0.05
"""How far below zero an instrument may read: of a light's peak, or of a perfect white."""

BRIGHTEST_SURFACE = 4.0
"""A reflectance factor that even fluorescent paint stays below."""

_NOUNS = {"camera": "a camera", "observer": "an observer", "light": "a light", "reflectance": "reflectances"}


def check_kind(curves: Curves, kind: Kind) -> None:
    if kind not in curves.kinds:
        held = " or ".join(_NOUNS[other] for other in curves.kinds if other != "observer") or "an observer"
        raise NoSpectraError(f"holds {held}, not {_NOUNS[kind]}")


def as_camera(curves: Curves, name: str, source: str) -> Camera:
    check_kind(curves, "camera")
    wavelengths, values = curves.wavelengths, curves.values
    if len(values) > MOST_CHANNELS:
        raise MmbError(f"holds {len(values)} spectra, and a camera has at most {MOST_CHANNELS} channels")
    if (peaks := values.max(axis=1)).min() <= 0:
        raise _no_signal(curves, int(peaks.argmin()))
    if curves.source:
        return Camera(
            wavelengths, values, name=name, channels=curves.labels, source=curves.source, doubt=curves.doubt
        )
    order, channels = camera_channels(curves)
    if channels == ("R", "G", "B") and (wavelengths.min() > 450 or wavelengths.max() < 640):
        span = f"{wavelengths.min():g} to {wavelengths.max():g} nm"
        raise MmbError(f"covers too few wavelengths for red, green and blue: only {span}")
    in_percent = curves.white is None and 10 < values.max() <= 100
    sensitivities = values[order] / (100 if in_percent else 1)
    return Camera(wavelengths, sensitivities, name=name, channels=channels, source=source)


def as_observer(curves: Curves, name: str) -> Observer:
    check_kind(curves, "observer")
    if len(curves.values) != 3:
        raise MmbError(f"holds {len(curves.values)} spectra, and an observer has 3")
    return Observer(curves.wavelengths, curves.values[observer_order(curves)], name=name)


def as_light(curves: Curves, row: int, name: str) -> Illuminant:
    power = curves.values[row]
    if power.max() <= 0:
        raise _no_signal(curves, row)
    if (negative := power < -NOISE * power.max()).any():
        _refuse(curves, np.outer(np.arange(len(curves.values)) == row, negative), "too negative to be noise")
    return Illuminant(curves.wavelengths, power.clip(0), name=name)


def as_reflectances(curves: Curves, name: str) -> Reflectances:
    check_kind(curves, "reflectance")
    white = curves.white or _white_of(curves)
    values = curves.values / white
    _refuse(curves, values < -NOISE, "too negative to be noise")
    _refuse(curves, values > BRIGHTEST_SURFACE, f"too high for a reflectance whose white is {white:g}")
    labels = tuple(label or str(row + 1) for row, label in enumerate(curves.labels))
    return Reflectances(curves.wavelengths, values.clip(0), name=name, labels=labels)


def _white_of(curves: Curves) -> float:
    """1 or 100. The upper quartile decides, so that a fluorescent peak or one slip of the hand does not."""
    usual = np.quantile(curves.values, 0.75)
    if 1.25 < usual <= 2:
        raise MmbError(f"values around {usual:.2g} could be factors or percentages; put % in the headings")
    if usual <= 2:
        return 1.0
    # A black below 1% is flat. One that sweeps most of the way from 0 to 1 is on the other scale.
    if (odd := (curves.values.max(axis=1) <= 1) & (np.ptp(curves.values, axis=1) > 0.5)).any():
        label = _label(curves, int(odd.argmax()))
        raise MmbError(f"{label} looks like factors among percentages; put % in the headings")
    return 100.0


def _label(curves: Curves, row: int) -> str:
    if curves.labels and curves.labels[row]:
        return quoted(curves.labels[row])
    return f"spectrum {row + 1}" if len(curves.values) > 1 else "the spectrum"


def _no_signal(curves: Curves, row: int) -> MmbError:
    state = "negative throughout" if curves.values[row].any() else "all zero"
    return MmbError(f"{_label(curves, row)} is {state}")


def _refuse(curves: Curves, wrong: Booleans, cause: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        line = None if curves.lines is None else int(np.broadcast_to(curves.lines, wrong.shape)[row, column])
        value, wavelength = curves.values[row, column], curves.wavelengths[column]
        raise at_line(line, f"{_label(curves, row)} is {value:g} at {wavelength:g} nm, which is {cause}")
