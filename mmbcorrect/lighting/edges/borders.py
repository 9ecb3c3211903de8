"""Which pixels are drawn as borders."""

import numpy as np
from scipy import ndimage

from mmbcorrect.arrays import Booleans, Pixels
from mmbcorrect.lighting.edges.network import EdgeLabel

# A border is drawn where it is as likely as the first, if it joins enough pixels as likely as the second.
_FAINT, _CLEAR, _FEWEST_CLEAR = 0.45, 0.7, 8
# A penumbra's place is vaguer, so its probability is spread thinner. It is at least so many pixels wide.
_FAINT_PENUMBRA, _NARROWEST_PENUMBRA = 0.2, 7
_SQUARE = np.ones((3, 3), bool)


def borders_from(chances: Pixels) -> Booleans:
    """`chances` are the probabilities (height, width, labels)."""
    likelihood = 1 - chances[..., EdgeLabel.NONE]
    light = chances[..., 1:].argmax(axis=2) + 1 == EdgeLabel.ILLUMINATION
    broad = ndimage.grey_opening(likelihood, _NARROWEST_PENUMBRA)
    penumbrae = light & (ndimage.gaussian_filter(broad, 2) > _FAINT_PENUMBRA)
    runs, count = ndimage.label(penumbrae | (likelihood > _FAINT), _SQUARE)
    borders = (np.bincount(runs[likelihood > _CLEAR], minlength=count + 1) >= _FEWEST_CLEAR)[runs]
    # A gap is left where a material's border runs through a penumbra, so that each has its own two sides.
    crossing = ndimage.binary_dilation(chances[..., EdgeLabel.MATERIAL] > 0.5, _SQUARE, 2)
    return np.asarray(borders & ~(penumbrae & crossing))
