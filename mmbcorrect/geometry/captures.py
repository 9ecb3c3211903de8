"""What is known about a reflectance, and the linear constraints that follow."""

from dataclasses import dataclass

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.polytope import Constraints, box_constraints, independent_rows, row_sizes


@dataclass(frozen=True, eq=False)
class Capture:
    """`phi` @ r is within `tolerance` of `response`, or else in the hull of the points of `region`."""

    phi: Floats
    response: Floats
    tolerance: Floats
    region: Floats | None = None

    def constraints(self, upper: float) -> Constraints:
        if self.region is None:
            return box_constraints(self.phi, self.response[None], self.tolerance, upper)
        # A weight for each point keeps the rows few, where a row for each face would slow the walk.
        sizes, bands = row_sizes(self.phi), self.phi.shape[1]
        middle = self.region.mean(axis=0)
        spread = (self.region - middle) / sizes
        reach = np.abs(spread).max() or 1.0
        matrix = np.block(
            [[self.phi / sizes[:, None], -spread.T / reach], [np.zeros(bands), np.ones(len(spread))]]
        )
        bounds = np.concatenate([np.full(bands, upper), np.full(len(spread), 2 * reach)])
        return Constraints(matrix, np.append(middle / sizes, reach)[None], bounds, bands)

    def limits(self) -> "Limits":
        """The same, as equations and inequalities in r alone."""
        sizes = row_sizes(self.phi)
        rows = self.phi / sizes[:, None]
        if self.region is None:
            loose = self.tolerance > 0
            low, high = (self.response - self.tolerance) / sizes, (self.response + self.tolerance) / sizes
            return Limits(rows[~loose], rows[loose], low[loose], high[loose])
        from mmbcorrect.geometry.qhull import convex_hull, round_coordinates

        local, origin, output_from_local = round_coordinates(self.region / sizes, np.ones(len(sizes)))
        fixed = np.linalg.svd(output_from_local)[0][:, local.shape[1] :].T
        faces = convex_hull(local).equations[:, :-1] if local.shape[1] > 1 else np.eye(local.shape[1])
        normals = np.unique(faces.round(12), axis=0) @ np.linalg.pinv(output_from_local)
        along = (origin + local @ output_from_local.T) @ normals.T
        return Limits(fixed @ rows, normals @ rows, along.min(axis=0), along.max(axis=0))


@dataclass(frozen=True, eq=False)
class Limits:
    """`fixed` @ r is the same for every member, and `low` ≤ `rows` @ r ≤ `high`."""

    fixed: Floats
    rows: Floats
    low: Floats
    high: Floats


def within_basis(basis: Floats) -> Floats:
    """Rows that give zero for exactly the mixes of the rows of `basis`."""
    spanning = independent_rows(basis / row_sizes(basis)[:, None])
    return np.asarray(np.linalg.qr(spanning.T, mode="complete")[0][:, len(spanning) :].T)


def joined(parts: list[Constraints]) -> Constraints:
    """All of `parts` at once, each with one target. They share the reflectance, and not their slack."""
    bands = parts[0].bands
    upper = np.concatenate([parts[0].upper[:bands], *(part.upper[bands:] for part in parts)])
    blocks, start = [], bands
    for part in parts:
        block, end = np.zeros((len(part.matrix), len(upper))), start + len(part.upper) - bands
        block[:, :bands], block[:, start:end] = part.matrix[:, :bands], part.matrix[:, bands:]
        blocks.append(block)
        start = end
    return Constraints(np.vstack(blocks), np.hstack([part.targets for part in parts]), upper, bands)
