"""Metamer mismatch bodies from plain arrays."""

from functools import partial

from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, finite_floats
from mmbcorrect.errors import MmbError
from mmbcorrect.geometry.body import Body
from mmbcorrect.geometry.exact import exact_hull, exact_spectra
from mmbcorrect.geometry.polytope import (
    Polytope,
    box_constraints,
    checked_matrix,
    checked_response,
    checked_tolerance,
    checked_upper,
    outside_error,
)
from mmbcorrect.threads import map_on_cores


def mismatch_body(
    phi: ArrayLike,
    psi: ArrayLike,
    response: ArrayLike,
    *,
    tolerance: ArrayLike = 0.0,
    upper: float = 1.0,
    method: str = "exact",
) -> Body:
    """Every `psi` @ r for which 0 ≤ r ≤ `upper` and |`phi` @ r − `response`| ≤ `tolerance`.

    `phi` is (m, n), `psi` is (k, n) and `response` is (m,), on any scale. `tolerance` is one number or one
    for each channel, on the scale of `response`. A response on the boundary of the colour solid gives a
    point or another flat body; one outside it raises `MmbError`.
    """
    phi = checked_matrix(phi, "phi")
    return _bodies(phi, psi, checked_response(response, len(phi))[None], tolerance, upper, method)[0]


def mismatch_bodies(
    phi: ArrayLike,
    psi: ArrayLike,
    responses: ArrayLike,
    *,
    tolerance: ArrayLike = 0.0,
    upper: float = 1.0,
    method: str = "exact",
) -> list[Body]:
    """`mismatch_body` for each of `responses` (count, m), on every core."""
    phi, responses = checked_matrix(phi, "phi"), finite_floats(responses, "responses")
    if responses.ndim == 1 and (len(phi) == 1 or not responses.size):
        responses = responses.reshape(-1, len(phi))
    if responses.ndim != 2 or responses.shape[1] != len(phi):
        raise MmbError(f"responses must have shape (count, {len(phi)}), not {responses.shape}")
    return _bodies(phi, psi, responses, tolerance, upper, method)


def _bodies(
    phi: Floats, psi: ArrayLike, responses: Floats, tolerance: ArrayLike, upper: float, method: str
) -> list[Body]:
    psi = checked_matrix(psi, "psi", bands=phi.shape[1])
    if method != "exact":
        raise MmbError(f"method must be exact, not {method!r}")
    constraints = box_constraints(
        phi, responses, checked_tolerance(tolerance, len(phi)), checked_upper(upper)
    )
    polytopes = []
    for index, polytope in enumerate(constraints.polytopes()):
        if polytope is None:
            name = "response" if len(responses) == 1 else f"responses[{index}]"
            raise outside_error(name, responses[index], phi, upper)
        polytopes.append(polytope)
    return map_on_cores(partial(exact_body, psi=psi), polytopes)


def exact_body(polytope: Polytope, psi: Floats) -> Body:
    hull = exact_hull(polytope, psi) if len(psi) <= 3 else None
    return Body("exact", polytope, psi, hull, partial(exact_spectra, polytope, psi))
