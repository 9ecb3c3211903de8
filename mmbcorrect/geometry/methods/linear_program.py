"""One linear program a direction.

Centore, "An Open-Source Algorithm for Metamer Mismatch Bodies" (2017), steps through a grid of angles.
Mackiewicz, Rivertz and Finlayson, "Spherical sampling methods for the calculation of metamer mismatch
volumes" (2019), draw directions at random, and do better with orthonormal spectra. They draw in the joint
space of Φ and Ψ; the part of a direction along Φ is constant on the set, so only the rest is drawn here.
"""

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.body import Body
from mmbcorrect.geometry.directions import angle_grid, random_directions
from mmbcorrect.geometry.methods.joint import joint_of
from mmbcorrect.geometry.methods.request import Frame, Request, frame_of, inner_body, point_body
from mmbcorrect.geometry.polytope import Polytope
from mmbcorrect.geometry.programs import maximisers


def linear_program_body(polytope: Polytope, psi: Floats, request: Request) -> Body:
    frame = frame_of(polytope, psi)
    if not len(frame.axes):
        return point_body(request.method, frame)
    normals = _directions(frame, request) @ frame.output_from_local
    lengths = np.linalg.norm(normals, axis=1)
    normals = normals[lengths > 0] / lengths[lengths > 0, None]
    members = maximisers(frame.interior, normals @ frame.axes)
    distances = (normals * (members @ frame.axes.T)).sum(axis=1)
    return inner_body(request.method, frame, frame.spectra(members), (normals, distances))


def _directions(frame: Frame, request: Request) -> Floats:
    """Directions among the outputs, with neighbours together so that each program starts near its end."""
    if request.sampling == "angle-grid":
        return angle_grid(request.samples, len(frame.psi))
    if request.sampling == "spherical":
        return _in_strips(random_directions(request.samples, len(frame.psi), request.random()))
    joint = joint_of(frame.polytope, frame.psi)
    drawn = _in_strips(random_directions(request.samples, len(joint.outputs), request.random()))
    return np.asarray(drawn @ joint.own_from_output)


def _in_strips(directions: Floats) -> Floats:
    if directions.shape[1] == 1:
        return directions[:2]
    strips = np.round(directions[:, 2:].sum(axis=1) * np.sqrt(len(directions)) / 4)
    return directions[np.lexsort((np.arctan2(directions[:, 1], directions[:, 0]), strips))]
