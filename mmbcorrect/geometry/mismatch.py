"""Metamer mismatch bodies from plain arrays."""

from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, checked_tolerance, finite_floats
from mmbcorrect.errors import MmbError
from mmbcorrect.geometry.body import Body
from mmbcorrect.geometry.methods.choice import bodies_by
from mmbcorrect.geometry.polytope import (
    Polytope,
    box_constraints,
    checked_matrix,
    checked_response,
    checked_upper,
    outside_error,
)


def mismatch_body(
    phi: ArrayLike,
    psi: ArrayLike,
    response: ArrayLike,
    *,
    tolerance: ArrayLike = 0.0,
    upper: float = 1.0,
    method: str = "exact",
    sampling: str | None = None,
    samples: int | None = None,
    seed: int = 0,
) -> Body:
    """Every `psi` @ r for which 0 ≤ r ≤ `upper` and |`phi` @ r − `response`| ≤ `tolerance`.

    `phi` is (m, n), `psi` is (k, n) and `response` is (m,), on any scale. `tolerance` is one number or one
    for each channel, on the scale of `response`. A response on the boundary of the colour solid gives a
    point or another flat body; one outside it raises `MmbError`.

    `method` is "exact", or one of the published approximations: "linear-program", "tangent" and
    "five-transition" lie inside the true body, and "half-spaces" contains it. They take a number of
    `samples`, spread by one of their kinds of `sampling`, from a random `seed`.
    """
    phi = checked_matrix(phi, "phi")
    psi = checked_matrix(psi, "psi", bands=phi.shape[1])
    polytopes = _polytopes(phi, checked_response(response, len(phi))[None], tolerance, upper)
    return bodies_by(method, polytopes, psi, sampling=sampling, samples=samples, seed=seed)[0]


def mismatch_bodies(
    phi: ArrayLike,
    psi: ArrayLike,
    responses: ArrayLike,
    *,
    tolerance: ArrayLike = 0.0,
    upper: float = 1.0,
    method: str = "exact",
    sampling: str | None = None,
    samples: int | None = None,
    seed: int = 0,
) -> list[Body]:
    """`mismatch_body` for each of `responses` (count, m), on every core.

    "half-spaces" builds its joint solid once, and slices it for each response.
    """
    phi, responses = checked_matrix(phi, "phi"), finite_floats(responses, "responses")
    if responses.ndim == 1 and (len(phi) == 1 or not responses.size):
        responses = responses.reshape(-1, len(phi))
    if responses.ndim != 2 or responses.shape[1] != len(phi):
        raise MmbError(f"responses must have shape (count, {len(phi)}), not {responses.shape}")
    psi = checked_matrix(psi, "psi", bands=phi.shape[1])
    polytopes = _polytopes(phi, responses, tolerance, upper)
    return bodies_by(method, polytopes, psi, sampling=sampling, samples=samples, seed=seed)


def _polytopes(phi: Floats, responses: Floats, tolerance: ArrayLike, upper: float) -> list[Polytope]:
    upper = checked_upper(upper)
    constraints = box_constraints(phi, responses, checked_tolerance(tolerance, len(phi)), upper)
    polytopes = []
    for index, polytope in enumerate(constraints.polytopes()):
        if polytope is None:
            name = "response" if len(responses) == 1 else f"responses[{index}]"
            raise outside_error(name, responses[index], phi, upper)
        polytopes.append(polytope)
    return polytopes
