"""What every sampling method is asked, and how its samples become a body."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.body import Body
from mmbcorrect.geometry.hull import Hull
from mmbcorrect.geometry.interior import Interior, interior_of, view_of
from mmbcorrect.geometry.polytope import Polytope
from mmbcorrect.geometry.qhull import corners_of_planes, hull_of_points


@dataclass(frozen=True)
class Request:
    method: str
    sampling: str
    samples: int
    seed: int

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(frozen=True, eq=False)
class Frame:
    """A body about its centre: a colour is `origin` + `output_from_local` @ z, where z = `axes` @ y.

    In z the body is round, and fills its space.
    """

    polytope: Polytope
    psi: Floats
    interior: Interior
    axes: Floats
    output_from_local: Floats

    @property
    def origin(self) -> Floats:
        return self.psi @ self.interior.centre[: self.polytope.bands]

    def spectra(self, members: Floats) -> Floats:
        """The reflectances of `members`, which are rows of y."""
        values = np.clip(self.interior.centre + self.interior.radii * members, 0, self.polytope.upper)
        return np.asarray(values[:, : self.polytope.bands])


def frame_of(polytope: Polytope, psi: Floats) -> Frame:
    interior = interior_of(polytope)
    return Frame(polytope, psi, interior, *view_of(polytope, interior, psi))


def inner_body(
    method: str, frame: Frame, spectra: Floats, planes: tuple[Floats, Floats] | None = None
) -> Body:
    """The hull of the colours of `spectra`. `planes`, as normals and distances in z, bound the true body."""
    hull, kept = hull_of_points(spectra @ frame.psi.T, frame.polytope.output_scale(frame.psi))
    outer = None if planes is None else partial(_outer_hull, frame, *planes)
    return Body(method, frame.polytope, frame.psi, hull, spectra[kept].__getitem__, outer)


def point_body(method: str, frame: Frame) -> Body:
    """For a body of no extent, where there is no direction to sample."""
    centre = frame.spectra(np.zeros((1, len(frame.interior.radii))))
    return inner_body(method, frame, centre, (np.empty((0, 0)), np.empty(0)))


def _outer_hull(frame: Frame, normals: Floats, distances: Floats) -> Hull:
    local = corners_of_planes(normals, distances) if normals.size else np.empty((1, 0))
    colours = frame.origin + local @ frame.output_from_local.T
    return hull_of_points(colours, frame.polytope.output_scale(frame.psi))[0]
