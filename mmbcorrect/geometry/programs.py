"""Many linear programs over one polytope, on one warm HiGHS model."""

import itertools
import math

import highspy
import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.geometry.interior import Interior
from mmbcorrect.geometry.memory import check_memory
from mmbcorrect.geometry.polytope import row_sizes

_PRIMAL_SIMPLEX = 4


def maximisers(interior: Interior, objectives: Floats) -> Floats:
    """For each of `objectives` (d, n), the y of `interior` that maximises it.

    Only the objective changes between programs, so the last optimum is a feasible start for the next.
    """
    model, zeros = _model(interior.lower, interior.upper), np.zeros(len(interior.normals))
    _add_rows(model, interior.normals, zeros, zeros)
    columns = np.arange(objectives.shape[1], dtype=np.int32)
    # HiGHS's tolerances are absolute, so it gets only the part of each objective that varies, at unit size.
    costs = objectives @ interior.normals.T @ interior.normals - objectives
    costs /= np.maximum(np.abs(costs).max(axis=1, keepdims=True), np.finfo(float).tiny)
    found = np.empty_like(costs)
    for index, cost in enumerate(costs):
        model.changeColsCost(len(columns), columns, cost)
        found[index] = _solution(model)
    return interior.drawn_inside(found)


def _solution(model: highspy.Highs) -> Floats:
    for _ in range(2):
        model.run()
        status = model.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return np.array(model.getSolution().col_value)
        model.clearSolver()
    raise MmbError(f"HiGHS could not solve a linear program: {model.modelStatusToString(status)}")


def _model(lower: Floats, upper: Floats) -> highspy.Highs:
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    model.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
    model.setOptionValue("primal_feasibility_tolerance", 1e-9)
    model.setOptionValue("dual_feasibility_tolerance", 1e-9)
    model.setOptionValue("small_matrix_value", 1e-12)
    model.addVars(len(lower), lower, upper)
    return model


def _add_rows(model: highspy.Highs, rows: Floats, low: Floats, high: Floats) -> None:
    for row, least, most in zip(rows, low, high, strict=True):
        model.addRow(least, most, len(row), np.arange(len(row), dtype=np.int32), row)


def combination_objectives(bands: int, largest: int) -> Floats:
    """Plus and minus the sum over every combination of up to `largest` wavelengths."""
    sizes = range(1, min(largest, bands) + 1)
    count = sum(math.comb(bands, size) for size in sizes)
    check_memory(
        80.0 * min(count, 10**200) * bands,
        f"every combination of up to {largest} of {bands} wavelengths",
        "combine fewer wavelengths, or use the exact body",
    )
    objectives = np.zeros((count, bands))
    every = itertools.chain.from_iterable(itertools.combinations(range(bands), size) for size in sizes)
    for objective, combination in zip(objectives, every, strict=True):
        objective[list(combination)] = 1
    return np.vstack([objectives, -objectives])


def least_worst_error(phi: Floats, responses: Floats, zero_rows: Floats, upper: float) -> float:
    """The least max |`phi` @ r − `responses`| over 0 ≤ r ≤ `upper` with `zero_rows` @ r = 0."""
    sizes = row_sizes(phi)
    rows = np.column_stack([np.vstack([phi, -phi]), np.full(2 * len(phi), -sizes.min())])
    limits, both = np.concatenate([responses, -responses]), np.tile(sizes, 2)
    bands = phi.shape[1]
    model = _model(np.zeros(bands + 1), np.append(np.full(bands, upper), np.inf))
    _add_rows(model, rows / both[:, None], np.full(len(rows), -np.inf), limits / both)
    _add_rows(model, zero_rows, np.zeros(len(zero_rows)), np.zeros(len(zero_rows)))
    model.changeColCost(bands, 1)
    # Measured afresh, so that the solver's tolerance cannot make it too small to be met.
    return float(np.abs(phi @ np.clip(_solution(model)[:bands], 0, upper) - responses).max())
