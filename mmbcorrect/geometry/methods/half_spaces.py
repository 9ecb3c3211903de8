"""The joint colour solid as sampled half-spaces, built once and sliced for any response.

Mackiewicz, Rivertz and Finlayson (2019), section 5. The slice contains the true body.
"""

from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.body import Body
from mmbcorrect.geometry.directions import random_directions
from mmbcorrect.geometry.methods.joint import Joint, joint_of
from mmbcorrect.geometry.methods.request import Request, frame_of
from mmbcorrect.geometry.polytope import Polytope
from mmbcorrect.geometry.qhull import corners_of_planes, hull_of_points
from mmbcorrect.threads import spans

MARGIN = 1e-7
"""How far a plane keeps from the centre, which lies on the joint solid's boundary if the response does."""


@dataclass(frozen=True, eq=False)
class JointSolid:
    """`normals` @ `spectra` @ (x / upper) ≤ `offsets`, for every x within its bounds."""

    method: str
    psi: Floats
    joint: Joint
    spectra: Floats
    normals: Floats
    offsets: Floats

    def slice(self, polytope: Polytope) -> Body:
        frame = frame_of(polytope, self.psi)
        colours = frame.origin[None]
        if len(frame.axes):
            distances = self.offsets - self.normals @ (
                self.spectra @ (frame.interior.centre / polytope.upper)
            )
            own = corners_of_planes(self.normals[:, len(self.joint.inputs) :], np.maximum(distances, MARGIN))
            colours = frame.origin + own @ self.joint.output_from_own.T
        hull, _ = hull_of_points(colours, polytope.output_scale(self.psi))
        return Body(self.method, polytope, self.psi, hull, None)


def joint_solid(polytope: Polytope, psi: Floats, request: Request) -> JointSolid:
    """The solid that serves `polytope`, and any other that differs only in its response."""
    joint = joint_of(polytope, psi)
    spectra = np.vstack([joint.inputs, joint.outputs])
    normals = random_directions(request.samples, len(spectra), request.random())
    if request.sampling == "spherical":
        original = np.vstack([polytope.matrix, polytope.padded(psi) / np.abs(psi).sum(axis=1).mean()])
        drawn = request.random().standard_normal((len(normals), len(original))) @ (
            original * polytope.upper @ spectra.T
        )
        # The axes stay, since they close the slice.
        axes = 2 * len(spectra)
        normals[axes:] = drawn[axes:] / np.linalg.norm(drawn[axes:], axis=1, keepdims=True)
    offsets = np.empty(len(normals))
    for part in spans(len(normals), 1 + 2**16 // spectra.shape[1]):
        offsets[part] = np.maximum(normals[part] @ spectra, 0).sum(axis=1)
    return JointSolid(request.method, psi, joint, spectra, normals, offsets)
