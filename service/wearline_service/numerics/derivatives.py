"""A function of some parameters at many data points, together with its derivatives.

`Terms` has a column for each point. Its rows are the value, the gradient, and the upper triangle
of the Hessian, so that sums and differences of terms are those of the arrays.
"""

from collections.abc import Callable

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.newton import Maximum, maximize

Terms = Array

_MOST_PARAMETERS = 12
_SIZE_OF_ROWS = {(size + 1) * (size + 2) // 2: size for size in range(_MOST_PARAMETERS + 1)}
_PAIRS = {size: np.triu_indices(size) for size in _SIZE_OF_ROWS.values()}


def _hessian_rows(size: int) -> np.ndarray:
    rows = np.zeros((size, size), dtype=np.intp)
    rows[_PAIRS[size]] = 1 + size + np.arange(_PAIRS[size][0].size)
    return np.maximum(rows, rows.T)


_HESSIAN_ROWS = {size: _hessian_rows(size) for size in _PAIRS}


def stacked(value: Array, *derivatives: Array | float) -> Terms:
    """Terms from a value and its derivatives, of which any may be a constant."""
    terms = np.empty((1 + len(derivatives), value.size))
    for row, values in enumerate((value, *derivatives)):
        terms[row] = values
    return terms


def split(total: Array) -> tuple[float, Array, Array]:
    """One column as a value, a gradient and a Hessian."""
    size = _SIZE_OF_ROWS[total.size]
    return float(total[0]), total[1 : size + 1], total[_HESSIAN_ROWS[size]]


def chained(inner: Terms, value: Array, slope: Array, bend: Array) -> Terms:
    """f(inner), given f and its first two derivatives there."""
    size = _SIZE_OF_ROWS[len(inner)]
    first, second = _PAIRS[size]
    terms = inner * slope
    terms[0] = value
    terms[size + 1 :] += (inner[1 : size + 1] * bend)[first] * inner[second + 1]
    return terms


def exp_of(inner: Terms) -> Terms:
    value = np.exp(inner[0])
    return chained(inner, value, value, value)


def log_of(inner: Terms) -> Terms:
    slope = 1 / inner[0]
    return chained(inner, np.log(inner[0]), slope, -slope * slope)


def differenced(function: Callable[[Array], Array], point: Array, step: float = 2e-4) -> Terms:
    """Terms by central differences, for special functions whose derivatives have no formula."""
    moves = step * np.eye(point.size)
    value = function(point)
    sides = [(function(point + move), function(point - move)) for move in moves]
    bends = [(up - value + down - value) / step**2 for up, down in sides]

    def second(i: int, j: int) -> Array:
        if i == j:
            return bends[i]
        both = moves[i] + moves[j]
        along = (function(point + both) - value + function(point - both) - value) / step**2
        return (along - bends[i] - bends[j]) / 2

    slopes = [(up - down) / (2 * step) for up, down in sides]
    return stacked(
        value, *slopes, *(second(int(i), int(j)) for i, j in zip(*_PAIRS[point.size], strict=True))
    )


def maximize_by_differences(
    function: Callable[[Array], float], start: Array, low: Array, high: Array
) -> Maximum:
    """Newton's method in a box, for a function that has no derivatives of its own."""

    def column(point: Array) -> Array:
        checkpoint()
        return np.array([function(point)])

    def objective(point: Array) -> tuple[float, Array, Array]:
        with np.errstate(invalid="ignore"):  # Outside the domain, infinities are subtracted.
            return split(differenced(column, point, 2.0**-11)[:, 0])

    return maximize(objective, start, low, high, longest_step=1.5, tolerance=1e-4, iterations=60)
