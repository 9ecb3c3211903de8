"""Captures as blocks of pixels, and sharing those among neighbours to lessen their noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmbcorrect.arrays import Booleans, Floats
from mmbcorrect.correction.viewing import Viewing
from mmbcorrect.threads import map_on_cores, spans

_RADIUS, _ROWS_A_TASK = 3, 16
# The mean squared gap between two blocks, in one's variances, at which they no longer count as one material.
_WIDEST_GAP = 8.0
_LEAST_VARIANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Blocks:
    """One capture, averaged over blocks: balanced `responses` (rows, columns, channels) and their noise."""

    responses: Floats
    variances: Floats
    area_variances: Floats
    """n times the variance of a mean over n blocks."""
    clipped: Booleans
    viewing: Viewing
    white: Floats
    model_error: float
    """How far a response may be off, as a share of itself, because a spectrum is not quite the true one."""

    @property
    def brightness(self) -> Floats:
        """(rows, columns, 1)."""
        return np.asarray(np.maximum(self.responses.mean(axis=2, keepdims=True), 1e-9))


def chromaticities_of(captures: Sequence[Blocks]) -> Floats:
    """All the captures' channels, each capture's with a mean of 1."""
    return np.dstack([each.responses / each.brightness for each in captures])


def pooled(captures: Sequence[Blocks]) -> list[Blocks]:
    """Each block averaged with the near ones whose sets meet its own in every capture.

    What a second capture tells lies in fractions of a percent, which one pixel's noise would hide.
    """
    colours, responses = chromaticities_of(captures), np.dstack([each.responses for each in captures])
    variances = np.dstack([each.variances / each.brightness**2 for each in captures]) + _LEAST_VARIANCE
    precisions = 1 / (_WIDEST_GAP * variances.shape[2] * variances)
    margins = (_RADIUS, _RADIUS), (_RADIUS, _RADIUS), (0, 0)
    all_colours = np.pad(colours, margins, constant_values=np.inf)
    all_responses = np.pad(responses, margins)
    means, shares = np.empty_like(responses), np.empty_like(responses[..., :1])

    def pool(rows: slice) -> None:
        sums, total, squares = (
            np.zeros_like(means[rows]),
            np.zeros_like(shares[rows]),
            np.zeros_like(shares[rows]),
        )
        for down, across in np.ndindex(2 * _RADIUS + 1, 2 * _RADIUS + 1):
            near = np.s_[rows.start + down : rows.stop + down, across : across + means.shape[1]]
            gaps = np.einsum("yxc,yxc->yx", (all_colours[near] - colours[rows]) ** 2, precisions[rows])
            weights = np.maximum(1 - gaps, 0)[..., None] ** 2
            sums += weights * all_responses[near]
            total += weights
            squares += weights**2
        means[rows], shares[rows] = sums / total, squares / total**2

    map_on_cores(pool, spans(len(means), _ROWS_A_TASK))
    ends = np.cumsum([len(each.white) for each in captures])
    return [
        replace(each, responses=part, variances=np.minimum(each.variances, shares * each.area_variances))
        for each, part in zip(captures, np.split(means, ends[:-1], axis=2), strict=True)
    ]
