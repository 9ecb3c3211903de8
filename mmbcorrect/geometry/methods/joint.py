"""The joint colour solid of Φ and Ψ, in orthonormal spectra. It does not depend on the response."""

from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.polytope import Polytope, row_sizes


@dataclass(frozen=True, eq=False)
class Joint:
    """Orthonormal rows that act on x / upper: `inputs` span the constraints, and `outputs` the rest of Ψ.

    Between two members of one set, the colours differ by `output_from_own` @ `outputs` @ Δ(x / upper).
    """

    inputs: Floats
    outputs: Floats
    output_from_own: Floats
    own_from_output: Floats


def joint_of(polytope: Polytope, psi: Floats) -> Joint:
    scale = row_sizes(psi) * polytope.upper[0]
    inputs = np.linalg.qr((polytope.independent_rows * polytope.upper).T)[0].T
    rest = polytope.padded(psi) * polytope.upper / scale[:, None]
    for _ in range(2):
        rest -= rest @ inputs.T @ inputs
    mixes, sizes, outputs = np.linalg.svd(rest, full_matrices=False)
    kept = sizes > 1e-14
    mixes, sizes = mixes[:, kept], sizes[kept]
    return Joint(inputs, outputs[kept], scale[:, None] * mixes * sizes, (mixes / sizes).T / scale)
