"""How much to brighten a picture, when the user does not say."""

import numpy as np

from mmbcorrect.arrays import Floats

_BRIGHT_PERCENTILE, _BRIGHT_LEVEL = 99, 0.85
_MIDDLE_GREY = 0.18
# How far the mid-tones may pull the highlights from that level.
_LEAST_PULL, _MOST_PULL = 0.45, 1.25
# A backlit subject gains from a bright window's being pushed into the shoulder, but a lit one does not.
_SUBJECT_PERCENTILE, _SUBJECT_LEVEL, _MOST_PUSH = 75, 0.25, 2.5
_MOST_STOPS = 5.0


def automatic_stops(luminance: Floats) -> float:
    """The exposure for a sample of a picture's `luminance`, where 1 is the sensor's limit. Never below 0."""
    finite = luminance[np.isfinite(luminance)]
    if not finite.size:
        return 0.0
    middle, subject, bright = np.maximum(
        np.percentile(finite, [50, _SUBJECT_PERCENTILE, _BRIGHT_PERCENTILE]), 1e-6
    )
    gain = _BRIGHT_LEVEL / bright
    gain *= np.clip(np.sqrt(_MIDDLE_GREY / (middle * gain)), _LEAST_PULL, _MOST_PULL)
    if bright > 0.9:
        gain = max(gain, min(_SUBJECT_LEVEL / subject, _MOST_PUSH))
    return float(np.clip(np.log2(gain), 0, _MOST_STOPS))
