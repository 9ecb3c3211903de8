"""Finding a scene's light from its picture."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, finite_floats
from mmbcorrect.errors import MmbError
from mmbcorrect.lighting.candidates import Candidates, given_candidates, unit, usual_candidates
from mmbcorrect.lighting.estimate import IlluminantEstimate, Ranking
from mmbcorrect.lighting.evidence import Evidence, evidence_of
from mmbcorrect.lighting.posterior import (
    degrees_between,
    lies_at_the_rim,
    normalised,
    radius_around,
    two_peaks,
)
from mmbcorrect.lighting.scene_model import SceneModel, shipped_model
from mmbcorrect.lighting.views import views_of
from mmbcorrect.spectra.illuminants import load_illuminant
from mmbcorrect.spectra.kinds import Camera, Illuminant
from mmbcorrect.storage import StrPath

Pictures: TypeAlias = ArrayLike | Sequence[ArrayLike]
Masks: TypeAlias = ArrayLike | Sequence[ArrayLike | None] | None

METHODS = ("weighted", "volume")

NOTHING_USABLE = "every pixel is black, clipped or masked, so the light cannot be estimated"


def estimate_illuminant(
    image: Pictures,
    camera: Camera,
    *,
    mask: Masks = None,
    candidates: Sequence[Illuminant | StrPath] | None = None,
    method: str = "weighted",
) -> IlluminantEstimate:
    """The light of a scene, from its picture alone.

    `image` (height, width, channels) is linear and not balanced, from 0 to 1; integers span their type's
    range. Pixels that are black, clipped (0.98 or more), not finite, or true in `mask` (height, width) are
    left out. A list of images, with a list of masks, gives one estimate for photos that share a light.

    `candidates` are lights to choose from, equally likely, in place of the usual range. `method` is
    "weighted", the mass of the paramer sets under a fitted density, or "volume", their plain volume
    (Morovič and Morovič), which errs about twice as much.
    """
    return estimate_with(shipped_model(), image, camera, mask=mask, candidates=candidates, method=method)


def estimate_with(
    model: SceneModel,
    image: Pictures,
    camera: Camera,
    *,
    mask: Masks = None,
    candidates: Sequence[Illuminant | StrPath] | None = None,
    method: str = "weighted",
) -> IlluminantEstimate:
    if not isinstance(camera, Camera):
        raise MmbError(f"camera must be a Camera, as from load_camera, not {type(camera).__name__}")
    if method not in METHODS:
        raise MmbError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    usual = usual_candidates(camera)
    given = None if candidates is None else given_candidates(usual, _lights(candidates))
    pictures, warnings = _evidence(image, mask, usual)

    each = np.array([picture.log_likelihoods(usual, method, model) for picture in pictures])
    log_prior = model.log_prior + usual.log_possible
    free = ranking = Ranking(usual, normalised(_together(each) + log_prior), _together(each))
    direction = unit(free.probabilities @ usual.directions)
    if given is not None:
        scores = _together(np.array([picture.log_likelihoods(given, method, model) for picture in pictures]))
        ranking = Ranking(given, normalised(scores), scores)
        reach = radius_around(direction, usual.directions, free.probabilities) * float(model.radius_scale)
        unconstrained, direction = direction, given.directions[scores.argmax()]
        if (apart := float(degrees_between(direction, unconstrained))) > 2 * reach:
            warnings.append(f"the best of the given lights is {apart:.0f}° from what the picture suggests")

    # The radius reaches over everything that the pictures leave open.
    doubts = [free.probabilities]
    peaks = two_peaks(usual.directions, free.probabilities)
    if peaks is None and len(each) > 1:
        separately = normalised(each + log_prior).mean(axis=0)
        if peaks := two_peaks(usual.directions, separately):
            doubts.append(separately)
    if weakness := pictures[0].weakness:
        doubts.append(normalised(log_prior))
        warnings.append(f"the picture {weakness}, so its light is little more than a guess")
        peaks = None
    elif peaks:
        apart = float(degrees_between(*usual.directions[list(peaks)]))
        warnings.append(f"the picture points to two different lights, {apart:.0f}° apart; one is assumed")
    elif given is None and lies_at_the_rim(free.probabilities):
        doubts.append(normalised(log_prior))
        warnings.append("the light may be more strongly coloured than any that was tried")
    radius = max(radius_around(direction, usual.directions, doubt) for doubt in doubts) * float(
        model.radius_scale
    )
    two_lights = peaks and (_white(usual.directions[peaks[0]]), _white(usual.directions[peaks[1]]))
    return IlluminantEstimate(_white(direction), radius, tuple(warnings), two_lights, camera, ranking)


def _together(log_likelihoods: Floats) -> Floats:
    """Photos of one place repeat each other's mistakes, so n of them count as the root of n."""
    return np.asarray(log_likelihoods.sum(axis=0) / np.sqrt(len(log_likelihoods)))


def _white(direction: Floats) -> Floats:
    return finite_floats(direction / direction.max(), "the light")


def _lights(candidates: Sequence[Illuminant | StrPath]) -> list[Illuminant]:
    if isinstance(candidates, str | os.PathLike | Illuminant):
        raise MmbError("candidates must be a list of lights")
    return [load_illuminant(candidate) for candidate in candidates]


def _evidence(image: Pictures, mask: Masks, usual: Candidates) -> tuple[list[Evidence], list[str]]:
    """From the pictures that say something, or failing that from the weak ones; and warnings."""
    pairs = _pairs(image, mask)
    views = (views_of(pixels, left_out, usual.common_from_camera) for pixels, left_out in pairs)
    usable = [evidence_of(each) for each in views if each]
    if not usable:
        raise MmbError(NOTHING_USABLE)
    kept = [picture for picture in usable if not picture.weakness] or usable
    if len(kept) == len(pairs):
        return kept, []
    return kept, [
        f"left out as black, clipped or of one colour: {len(pairs) - len(kept)} of {len(pairs)} pictures"
    ]


def _pairs(image: Any, mask: Any) -> list[tuple[ArrayLike, ArrayLike | None]]:
    if _depth(image) != 4:
        return [(image, mask)]
    if mask is None or (isinstance(mask, np.ndarray) and mask.ndim == 2):
        return [(each, mask) for each in image]
    if not _depth(mask) or len(mask) != len(image):
        raise MmbError(f"mask must be one mask for all the images, or a list of {len(image)}")
    return list(zip(image, mask, strict=True))


def _depth(values: Any) -> int:
    if isinstance(values, list | tuple):
        return 1 + (_depth(values[0]) if values else 0)
    return int(getattr(values, "ndim", 0))
