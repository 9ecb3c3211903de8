"""The steps of the simplex method, on a `system` of the constraints N above three rows of outputs P.

The values y satisfy Ny = 0 and lie within `bounds` (2, n). `basis` names one column for each row of N.
"""

from mmbcorrect.arrays import Floats
from mmbcorrect.compiling import kernel
from mmbcorrect.geometry.indices import Indices, as_index

LOW, HIGH, BASIC = 0, 1, 2


@kernel
def eliminate(system: Floats, basis: Indices, tableau: Floats) -> None:
    """Make the basic columns triangular in N and zero in P. A basis entry of -1 is chosen here."""
    size, columns = system.shape
    for row in range(size):
        for column in range(columns):
            tableau[row, column] = system[row, column]
    for place in range(size - 3):
        if basis[place] < 0:
            basis[place] = 0
            for column in range(columns):
                if abs(tableau[place, column]) > abs(tableau[place, basis[place]]):
                    basis[place] = column
        basic, largest = basis[place], place
        for row in range(place + 1, size - 3):
            if abs(tableau[row, basic]) > abs(tableau[largest, basic]):
                largest = row
        if largest != place:
            for column in range(columns):
                held = tableau[place, column]
                tableau[place, column] = tableau[largest, column]
                tableau[largest, column] = held
        for row in range(place + 1, size):
            factor = tableau[row, basic] / tableau[place, basic]
            for column in range(columns):
                tableau[row, column] -= factor * tableau[place, column]
            tableau[row, basic] = 0.0


@kernel
def solve_basic(tableau: Floats, basis: Indices, values: Floats, follow: Floats) -> None:
    for place in range(len(basis)):
        values[basis[place]] = 0.0
    for place in range(len(basis)):
        total = 0.0
        for column in range(len(values)):
            total -= tableau[place, column] * values[column]
        follow[place] = total
    for place in range(len(basis) - 1, -1, -1):
        total = follow[place]
        for later in range(place + 1, len(basis)):
            total -= tableau[place, basis[later]] * values[basis[later]]
        values[basis[place]] = total / tableau[place, basis[place]]


@kernel
def edge_end(
    tableau: Floats,
    bounds: Floats,
    basis: Indices,
    values: Floats,
    entering: int,
    sign: float,
    follow: Floats,
) -> tuple[int, int]:
    """Which place in the basis first meets a bound (-1 for the entering value itself), and which bound."""
    stopped, side = -1, HIGH if sign > 0 else LOW
    length = abs(bounds[side, entering] - values[entering])
    for place in range(len(basis) - 1, -1, -1):
        rate = -sign * tableau[place, entering]
        for later in range(place + 1, len(basis)):
            rate -= tableau[place, basis[later]] * follow[later]
        basic = basis[place]
        rate = follow[place] = rate / tableau[place, basic]
        towards = HIGH if rate > 0 else LOW
        reach = (bounds[towards, basic] - values[basic]) / rate
        if reach < length and rate != 0:
            stopped, side, length = place, towards, reach
    return stopped, side


@kernel
def climb(
    system: Floats,
    bounds: Floats,
    heading: float,
    tableau: Floats,
    basis: Indices,
    values: Floats,
    signs: Floats,
    follow: Floats,
) -> bool:
    """The simplex method, from y = 0 to the vertex furthest along the first axis, times `heading`.

    `signs` is left as the way that each value may move: 1 or -1, and 0 if it is basic.
    """
    rows, columns = len(basis), len(values)
    for place in range(rows):
        basis[place] = -1
    for column in range(columns):
        values[column] = 0.0
    for _ in range(100 * columns):
        eliminate(system, basis, tableau)
        solve_basic(tableau, basis, values, follow)
        entering, steepest = as_index(-1), 0.0
        for column in range(columns):
            slope = heading * tableau[rows, column]
            if abs(slope) > steepest and values[column] != bounds[HIGH if slope > 0 else LOW, column]:
                entering, steepest = column, abs(slope)
            signs[column] = -1.0 if values[column] > 0 else 1.0
        if entering < 0:
            for place in range(rows):
                signs[basis[place]] = 0.0
            return True
        sign = 1.0 if heading * tableau[rows, entering] > 0 else -1.0
        place, side = edge_end(tableau, bounds, basis, values, entering, sign, follow)
        leaving = entering if place < 0 else basis[place]
        values[leaving] = bounds[side, leaving]
        if place >= 0:
            basis[place] = entering
    return False
