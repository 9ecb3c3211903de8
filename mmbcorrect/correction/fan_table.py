"""A table of colours over a fan, whose nodes are worked out once each, when a pixel first needs them."""

import threading
from typing import Any

import numpy as np

from mmbcorrect.arrays import Booleans, Floats
from mmbcorrect.correction.fan import Fan
from mmbcorrect.correction.lookup import interpolate, locate, mark_nodes
from mmbcorrect.correction.mapping import Solver
from mmbcorrect.threads import map_on_cores

_HANDS, _FEWEST_A_HAND = 8, 32


class FanTable:
    """Interpolates `solve`, which maps responses (n, 3) to values (n, `width`).

    `levels` are the brightnesses of the nodes (a response's mean), rising from zero. Two levels make a
    table that scales with exposure; that one is small, and is filled at once.
    """

    def __init__(self, fan: Fan, rings: int, levels: Floats, solve: Solver, width: int = 3) -> None:
        self._fan, self._solve = fan, solve
        self._levels = 3 * levels
        self._chromaticities = fan.chromaticities(rings)
        self._table = np.zeros((len(levels), len(fan.tips), rings + 1, width))
        self._missing = np.ones(self._table.shape[:3], dtype=bool)
        self._filling = threading.Lock()
        self._complete = len(levels) == 2
        if self._complete:
            self._fill(self._missing.copy())

    def __call__(self, pixels: Floats) -> Floats:
        sectors, places = np.empty(len(pixels), np.int64), np.empty_like(pixels)
        locate(self._fan, pixels, sectors, places)
        if not self._complete:
            wanted = np.zeros_like(self._missing)
            mark_nodes(self._levels, sectors, places, wanted)
            with self._filling:
                self._fill(wanted & self._missing)
        out = np.empty((len(pixels), self._table.shape[3]))
        interpolate(self._levels, self._table, sectors, places, out)
        return out

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_filling"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _filling=threading.Lock())

    def _solved(self, responses: Floats) -> Floats:
        # Dealt out like cards, as neighbours cost alike; and in the same way on every machine, so that
        # rounding is too.
        hands = max(min(_HANDS, len(responses) // _FEWEST_A_HAND), 1)
        values = np.empty((len(responses), self._table.shape[3]))
        for first, solved in enumerate(
            map_on_cores(lambda first: self._solve(responses[first::hands].copy()), range(hands))
        ):
            values[first::hands] = solved
        return values

    def _fill(self, nodes: Booleans) -> None:
        level, spoke, ring = np.nonzero(nodes)
        if not len(level):
            return
        # Many entries are one response: black, the greys, and the spoke that closes the circle.
        responses = self._levels[level, None] * self._chromaticities[spoke % len(self._chromaticities), ring]
        distinct, index = np.unique(responses, axis=0, return_inverse=True)
        self._table[level, spoke, ring] = self._solved(distinct)[index]
        self._missing[level, spoke, ring] = False
