"""The gamma law's cumulative hazard, for many shapes that each apply to many ages."""

import math

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.special import gammainc, gammaincc

# Beyond these the series is long, and its factors overflow.
_GREATEST_SHAPE, _MOST_STAGES = 100.0, 300.0


def gamma_cumulative_hazard(shape: Array, stages: Array) -> Array:
    """At rate 1. It is quick where equal shapes are adjacent, as in a row for each replicate."""
    if (shape > _GREATEST_SHAPE).any() or (stages > _MOST_STAGES).any():
        failed = gammainc(shape, stages)
    else:
        failed = np.exp(shape * np.log(stages) - stages)
        series = np.ones(stages.shape)
        _sum_series(
            np.broadcast_to(shape, stages.shape).flatten(), stages.flatten(), series.ravel()
        )
        failed *= series
    cumulative, late = -np.log1p(-failed), np.nonzero(failed > 0.9999)
    cumulative[late] = -np.log(gammaincc(np.broadcast_to(shape, stages.shape)[late], stages[late]))
    return cumulative


@kernel
def _sum_series(shapes: Array, stages: Array, sums: Array) -> None:
    """Turns ones into Σ stages^n / Γ(shape + n + 1), by Horner's rule on a whole run at once."""
    start = 0
    while start < shapes.size:
        shape, most, end = shapes[start], stages[start], start + 1
        while end < shapes.size and shapes[end] == shape:
            most = max(most, stages[end])
            end += 1
        terms, term, total = 0, 1.0, 1.0
        while term > 1e-17 * total:
            terms += 1
            term *= most / (shape + terms)
            total += term
        run, run_sums = stages[start:end], sums[start:end]
        for n in range(terms, 0, -1):
            factor = 1 / (shape + n)
            for i in range(run.size):
                run_sums[i] = 1 + run_sums[i] * run[i] * factor
        factor = 1 / math.gamma(shape + 1)
        for i in range(run.size):
            run_sums[i] *= factor
        start = end
