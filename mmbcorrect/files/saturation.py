"""Finding where a sensor really saturates, when that is below the level that its file states.

Light has shot noise, and a saturated sensor has none: the sign of saturation is whole blocks of one channel
stuck at the top of its range. A rendered picture can be as flat as that without being clipped, so one of two
more signs is asked for. Either another channel goes on changing where this one is stuck; or all channels are
stuck at one stored value, which under a light that is not neutral to the camera would be magenta.
"""

from dataclasses import replace

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.files.samples import Samples

# All as fractions of full scale.
_LOWEST_PLATEAU = 0.85
_FLATNESS = 0.003
_CHANGE = 0.015

_BLOCK_SIDE = 8
_FEWEST_BLOCKS = 2


def with_measured_ceilings(samples: Samples, white: Floats | None) -> Samples:
    """`samples`, with each channel's ceiling lowered to its plateau if it shows one."""
    channels = range(samples.channels)
    black = np.array([max(site.black for site in samples.sites if site.channel == each) for each in channels])
    if samples.values.max() < black.min() + _LOWEST_PLATEAU * samples.span:
        return samples
    lows, highs = _extremes(samples, np.minimum), _extremes(samples, np.maximum)
    neutral_light = white is not None and white.min() > 0.95
    plateaus = np.full(samples.channels, np.inf)
    for channel in channels:
        if _LOWEST_PLATEAU <= (lows[channel].max() - black[channel]) / samples.span < 1:
            plateaus[channel] = _plateau(lows, highs, channel, samples.span, neutral_light)
    # A channel that reaches another's plateau only here and there, and never passes it, shares it.
    shared = [highs[channel].max() <= plateaus.min() + 2 * _FLATNESS * samples.span for channel in channels]
    plateaus[shared] = plateaus.min()
    return replace(samples, ceilings=np.minimum(samples.ceilings, (plateaus - black) / samples.span))


def _extremes(samples: Samples, extreme: np.ufunc) -> list[Pixels]:
    """Each channel's least or greatest stored value in each block."""
    found: dict[int, Pixels] = {}
    for site, values in samples.blocks(max(_BLOCK_SIDE // samples.period, 1), extreme):
        found[site.channel] = extreme(found.get(site.channel, values), values)
    return [found[channel] for channel in range(samples.channels)]


def _plateau(
    lows: list[Pixels], highs: list[Pixels], channel: int, span: float, neutral_light: bool
) -> float:
    """The stored value at which `channel` is stuck, or infinity."""
    top, slack = float(lows[channel].max()), _FLATNESS * span
    above = highs[channel] > top + slack
    stuck = (lows[channel] >= top - slack) & ~above
    # A few blocks may hold hot pixels; if more pass the top than stay at it, it is no ceiling.
    if np.count_nonzero(stuck) < max(_FEWEST_BLOCKS, int(np.count_nonzero(above))):
        return np.inf
    others = np.array([low[stuck] for index, low in enumerate(lows) if index != channel], np.float32)
    others_change = np.ptp(others, axis=1).max() > _CHANGE * span
    all_stuck = np.abs(others - top).max() <= _CHANGE * span
    if others_change or (all_stuck and not neutral_light):
        return float(np.median(lows[channel][stuck]))
    return np.inf
