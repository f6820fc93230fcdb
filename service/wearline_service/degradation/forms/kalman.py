"""Follows a curved path's level and slope through a trace, for each of several bends.

Inner loops have no branches and no library calls, so that they compile to vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.degradation import traces
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel

LEVEL, SLOPE, LEVEL_VARIANCE, COVARIANCE, SLOPE_VARIANCE, START, EVIDENCE = range(7)
"""The rows of a state. `SLOPE` is that at the last point, which keeps its size whatever the bend.
`START` is the level at age 0, and `EVIDENCE` the trace's log density under a flat prior on the
slope, up to a constant.
"""
_START_WITH_LEVEL, _START_WITH_SLOPE, _PRECISIONS, _GROWN, _ROWS = range(7, 12)
_VAGUE_SLOPE = 1e4
# A product of precisions in this unit stays in range.
_USUAL_VARIANCE = 1e-4
_GREATEST_EXPONENT, _HALVINGS = 100.0, 8


class Scatter(NamedTuple):
    """How readings stray from a unit's own curve. Named as in `CurvedPaths`."""

    start: float
    start_sd: float
    noise_sd: float
    wander_with_age: float
    wander_with_wear: float
    pace_wander: float


@kernel
def _halved_expm1(exponent: float) -> float:
    """Taylor's series at the exponent, halved until it is small."""
    x = min(max(exponent, -_GREATEST_EXPONENT), _GREATEST_EXPONENT) * 0.5**_HALVINGS
    return x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))


@kernel
def exponential(exponent: float) -> float:
    """Good to four digits at the greatest exponent, and to nine within ±10."""
    value = 1 + _halved_expm1(exponent)
    for _ in range(_HALVINGS):
        value *= value
    return value if exponent > -_GREATEST_EXPONENT else 0.0


@kernel
def growth(bend: float, time: float) -> float:
    """The rise over `time` from a slope of one: (exp(bend * time) - 1) / bend."""
    bend = bend if abs(bend) > 1e-12 else 1e-12
    value = _halved_expm1(bend * time)
    for _ in range(_HALVINGS):
        value *= value + 2
    return value / bend


@kernel
def filtered(trace: Array, bends: Array, scatter: Scatter) -> Array:
    """The state at the trace's last point, in a column for each bend."""
    count, state = traces.points_in(trace), np.zeros((_ROWS, bends.size))
    now, grown = trace[traces.AGE, count - 1], np.empty((bends.size, traces.POINTS))
    for at, bend in enumerate(bends):
        for point in range(traces.POINTS):
            grown[at, point] = growth(bend, trace[traces.AGE, point] - now)
        state[LEVEL, at] = state[START, at] = scatter.start
        state[LEVEL_VARIANCE, at] = state[_START_WITH_LEVEL, at] = scatter.start_sd**2
        state[SLOPE_VARIANCE, at], state[_PRECISIONS, at] = _VAGUE_SLOPE, 1.0
        state[_GROWN, at] = growth(bend, -now)
    for point in range(count):
        elapsed = trace[traces.AGE, point] - (trace[traces.AGE, point - 1] if point else 0.0)
        reading = trace[traces.LEVEL, point]
        noise = scatter.noise_sd**2 / trace[traces.WEIGHT, point]
        for at in range(bends.size):
            step, state[_GROWN, at] = grown[at, point] - state[_GROWN, at], grown[at, point]
            # On to the point.
            slope, covariance = state[SLOPE, at], state[COVARIANCE, at]
            level, rise = state[LEVEL, at] + slope * step, min(abs(slope * step), 1.0)
            slope_variance = state[SLOPE_VARIANCE, at] + scatter.pace_wander * slope**2 * rise
            variance = state[LEVEL_VARIANCE, at] + step * (2 * covariance + step * slope_variance)
            variance += scatter.wander_with_age * elapsed + scatter.wander_with_wear * rise
            covariance += step * slope_variance
            with_start = state[_START_WITH_LEVEL, at] + step * state[_START_WITH_SLOPE, at]
            # Its reading.
            miss, precision = reading - level, 1 / (variance + noise)
            state[EVIDENCE, at] -= 0.5 * miss * miss * precision
            state[_PRECISIONS, at] *= precision * _USUAL_VARIANCE
            state[LEVEL, at] = level + variance * precision * miss
            state[SLOPE, at] = slope + covariance * precision * miss
            state[START, at] += with_start * precision * miss
            state[LEVEL_VARIANCE, at] = variance * noise * precision
            state[COVARIANCE, at] = covariance * noise * precision
            state[SLOPE_VARIANCE, at] = max(slope_variance - covariance**2 * precision, 0.0)
            state[_START_WITH_LEVEL, at] = with_start * noise * precision
            state[_START_WITH_SLOPE, at] -= with_start * precision * covariance
    for at in range(bends.size):
        state[EVIDENCE, at] += 0.5 * math.log(min(max(state[_PRECISIONS, at], 1e-300), 1e300))
    return state
