"""A function of the parameters at many ages, together with its derivatives.

`Terms` has a column for each age. Its rows are the value, the gradient, and the upper triangle of
the Hessian, so that sums and differences of terms are those of the arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array

Terms = Array

_SIZE_OF_ROWS = {3: 1, 6: 2, 10: 3, 15: 4}
_PAIRS = {size: np.triu_indices(size) for size in _SIZE_OF_ROWS.values()}


def _hessian_rows(size: int) -> np.ndarray:
    rows = np.zeros((size, size), dtype=np.intp)
    rows[_PAIRS[size]] = 1 + size + np.arange(_PAIRS[size][0].size)
    return np.maximum(rows, rows.T)


_HESSIAN_ROWS = {size: _hessian_rows(size) for size in _PAIRS}


@dataclass(frozen=True)
class Ages:
    """Ages in the fit's own unit of time, each standing for `weight` units."""

    age: Array
    log: Array
    weight: Array

    def part(self, rows: slice | np.ndarray) -> "Ages":
        return Ages(self.age[rows], self.log[rows], self.weight[rows])


Formula = Callable[[Array, Ages], Terms]


def stacked(value: Array, *derivatives: Array | float) -> Terms:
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


def log_failure_within(hazard: Terms) -> Terms:
    """ln(1 - exp(-hazard)), for the cumulative hazard over an interval."""
    odds = 1 / np.expm1(hazard[0])
    terms = chained(hazard, -np.log1p(odds), odds, -odds * (1 + odds))
    terms[:, hazard[0] > 700] = 0.0  # Failure is certain, whatever overflowed on the way.
    return terms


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
