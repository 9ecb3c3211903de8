"""How near two sets must be to count as intersecting, and how far the search goes."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """A `gap` is a limit on the χ² between two sets. The values were tuned apart from the benchmark."""

    pixel_gap: float = 8.0
    """Between neighbouring pixels."""
    brightness_gap: float = 12.0
    """Between their brightnesses. Across a step in brightness, like chromaticities are weaker evidence."""
    brightness_slack: float = 0.04
    """The share by which brightness may differ beyond its noise."""
    fringe: float = 0.7
    """The variance of a demosaicing fringe, over the roughness around it."""
    distrust: float = 2.5
    """How fast a pixel loses its say as its surroundings get rougher than noise."""
    calm: float = 0.01
    """Roughness below this share of the brightness is never held against a pixel."""
    compactness: float = 6.0
    """The colour difference, in deviations of noise, that SLIC trades for a superpixel's width."""
    member_gap: float = 30.0
    """Between a pixel and its superpixel."""
    region_gap: float = 7.0
    """Between superpixels."""
    region_stops: float = 0.7
    """The difference in brightness beyond which a material is gathered afresh."""
    reach: float = 32.0
    """How far, in pixels, a superpixel gathers its material."""
    material_gap: float = 12.0
    """Between a pixel's neighbourhood and a material that it may join."""
    material_brightness_gap: float = 4.0
    """The difference in brightness at which a material has half its say."""
    own_say: float = 0.02
    """The weight of a pixel's neighbourhood, beside 1 for a material that fits it perfectly."""
    own_gap: float = 6.0
    """Between a pixel and what it becomes."""
    own_fringe: float = 0.2
    """As `fringe`, but for one pixel alone. More would take the colour out of thin lines."""
