"""Error bars for lists of colours and for images."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.correction.clusters import solve_each, through_clusters
from mmbcorrect.correction.fan_table import FanTable
from mmbcorrect.correction.mapping import Mapper, Solver

if TYPE_CHECKING:
    from mmbcorrect.correction.radii import Radii

Kind = Literal["likely", "worst"]

# Up to this many distinct colours are solved one by one, which a lattice would not beat.
_MOST_SOLVED = {"likely": 20_000, "worst": 10_000}
_SPOKES_AND_RINGS = {"likely": (48, 32), "worst": (20, 6)}
_STOPS = np.append(0, 2.0 ** np.arange(-11, 9))
# In units of the headroom, just under which the bodies close up.
_LEVELS = {"likely": _STOPS, "worst": np.union1d(_STOPS, [0.64, 0.78, 0.9, 0.96])}
# The farthest corner jumps about between the nodes of a coarse lattice, and `worst` must stay a bound.
_WORST_MARGIN = 1.35
_MOST_CLUSTERS = {"likely": 4000, "worst": 600}


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Two radii in CIEDE2000 for each pixel, with the shape of the image. Each is found on first use."""

    _measure: Callable[[Kind], Pixels] = field(repr=False)

    @cached_property
    def likely(self) -> Pixels:
        """The true colour is within this for 95% of real surfaces."""
        return self._measure("likely")

    @cached_property
    def worst(self) -> Pixels:
        """The farthest that any surface within the headroom could be. It is never below `likely`."""
        return np.asarray(np.maximum(self._measure("worst"), self.likely))


def measure(radii: "Radii", pixels: Pixels, kind: Kind) -> Pixels:
    """One kind of radius for `pixels` (..., channels): exactly for a few colours, else by interpolation."""
    flat = pixels.reshape(-1, pixels.shape[-1])
    most = _MOST_SOLVED[kind]
    few = all(len(np.unique(part, axis=0)) <= most for part in (flat[:: 1 + len(flat) // (4 * most)], flat))
    exact = Mapper(partial(solve_each, getattr(radii, kind)), pixelwise=False, width=1)
    return (exact if few else radius_mapper(radii, kind)).image(pixels)[..., 0]


def radius_mapper(radii: "Radii", kind: Kind) -> Mapper:
    """For images: a lattice of chromaticity and brightness, or clusters where none fits."""
    if kind == "worst":
        radii = replace(radii, viewing=radii.viewing.in_wider_bands())
    solve, (spokes, rings) = getattr(radii, kind), _SPOKES_AND_RINGS[kind]
    if kind == "worst":
        solve = partial(_padded, solve)
    fan = radii.viewing.fan(spokes)
    if fan is None:
        return Mapper(
            partial(solve_each, through_clusters(solve, _MOST_CLUSTERS[kind])), pixelwise=False, width=1
        )
    return Mapper(FanTable(fan, rings, radii.headroom * _LEVELS[kind], solve, width=1), width=1)


def _padded(solve: Solver, responses: Floats) -> Floats:
    return _WORST_MARGIN * solve(responses)
