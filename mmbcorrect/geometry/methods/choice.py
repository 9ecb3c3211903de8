"""The methods by name, with their defaults. SciPy and HiGHS load only when one needs them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.geometry.body import Body, exact_body
from mmbcorrect.geometry.memory import check_memory
from mmbcorrect.geometry.polytope import Polytope, checked_count
from mmbcorrect.threads import core_count, map_on_cores

if TYPE_CHECKING:
    from mmbcorrect.geometry.methods.request import Request


@dataclass(frozen=True)
class _Defaults:
    samples: int
    samplings: tuple[str, ...]
    """The first is the default."""


SAMPLED = {
    "linear-program": _Defaults(5000, ("orthonormal", "spherical", "angle-grid")),
    "half-spaces": _Defaults(1_000_000, ("orthonormal", "spherical")),
    "tangent": _Defaults(2562, ("orthonormal", "spherical")),
    "five-transition": _Defaults(10_000, ("random", "rays")),
}
METHODS = ("exact", *SAMPLED)


def bodies_by(
    method: str,
    polytopes: Sequence[Polytope],
    psi: Floats,
    *,
    sampling: str | None,
    samples: int | None,
    seed: int,
) -> list[Body]:
    """The bodies of `polytopes`, which differ only in their responses."""
    if not isinstance(method, str) or method not in METHODS:
        raise MmbError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if method == "exact":
        if sampling is not None or samples is not None:
            raise MmbError(
                f"the exact method does not sample; sampling and samples go with {', '.join(SAMPLED)}"
            )
        return map_on_cores(partial(exact_body, psi=psi), polytopes)
    if len(psi) > 3:
        raise MmbError(f"{method} takes up to 3 outputs, and psi has {len(psi)}; use method='exact'")
    request = _request(method, sampling, samples, seed)
    return _sampled_bodies(polytopes, psi, request) if polytopes else []


def _request(method: str, sampling: str | None, samples: int | None, seed: int) -> "Request":
    from mmbcorrect.geometry.methods.request import Request

    defaults = SAMPLED[method]
    if sampling is not None and sampling not in defaults.samplings:
        raise MmbError(
            f"sampling for {method} must be one of {', '.join(defaults.samplings)}, not {sampling!r}"
        )
    count = defaults.samples if samples is None else checked_count(samples, "samples")
    return Request(method, sampling or defaults.samplings[0], count, checked_count(seed, "seed", least=0))


def _sampled_bodies(polytopes: Sequence[Polytope], psi: Floats, request: "Request") -> list[Body]:
    from mmbcorrect.geometry.methods import five_transition, half_spaces, linear_program, tangent

    rows, columns = polytopes[0].matrix.shape
    each = {"half-spaces": 3 * rows + 24, "five-transition": 4 * columns + 40 * (rows + 3) ** 2}
    check_memory(
        8.0 * request.samples * each.get(request.method, 6 * columns) * min(len(polytopes), core_count()),
        f"{request.method} with {request.samples:,} samples",
        "use fewer samples, or method='exact'",
    )
    if request.method == "half-spaces":
        return map_on_cores(half_spaces.joint_solid(polytopes[0], psi, request).slice, polytopes)
    build = {
        "linear-program": linear_program.linear_program_body,
        "tangent": tangent.tangent_body,
        "five-transition": five_transition.five_transition_body,
    }[request.method]
    return map_on_cores(lambda polytope: build(polytope, psi, request), polytopes)
