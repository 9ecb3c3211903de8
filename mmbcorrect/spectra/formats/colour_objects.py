"""colour-science's own spectral distributions, recognised without importing it."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from mmbcorrect.arrays import finite_floats
from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.curves import Curves
from mmbcorrect.spectra.formats.wavelengths import nanometres


@runtime_checkable
class Distribution(Protocol):
    """A ``SpectralDistribution`` or ``MultiSpectralDistributions``."""

    @property
    def domain(self) -> Any: ...
    @property
    def range(self) -> Any: ...
    @property
    def name(self) -> str: ...


ColourSpectra: TypeAlias = Distribution | Mapping[str, Distribution] | Sequence[Distribution]


def curves_from_colour(spectra: object) -> Curves:
    """One distribution, or a dictionary or list of single ones on one grid."""
    if isinstance(spectra, Distribution):
        values = np.atleast_2d(finite_floats(spectra.range, spectra.name).T)
        wavelengths = nanometres(spectra.domain, [None] * len(spectra.domain), None)
        labels = tuple(map(str, getattr(spectra, "labels", [spectra.name])))
        return Curves(wavelengths, values, labels=labels, name=spectra.name)
    members = list(spectra.values()) if isinstance(spectra, Mapping) else spectra
    if not (
        isinstance(members, list | tuple) and members and all(isinstance(m, Distribution) for m in members)
    ):
        raise MmbError(f"expected a name, a path or spectra of the right kind, not {type(spectra).__name__}")
    parts = [curves_from_colour(member) for member in members]
    for part in parts:
        if len(part.values) > 1 or not np.array_equal(part.wavelengths, parts[0].wavelengths):
            raise MmbError(f"{part.name}: spectra given together must be single ones, on one grid")
    labels = tuple(map(str, spectra)) if isinstance(spectra, Mapping) else tuple(part.name for part in parts)
    return Curves(parts[0].wavelengths, np.vstack([part.values for part in parts]), labels=labels)
