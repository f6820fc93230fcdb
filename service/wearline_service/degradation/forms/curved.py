"""Curved paths: level = start + pace * (exp(bend * age) - 1) / bend, with noise and wandering.

A unit's life and its curvature, bend * life, are normal across units. Given the bend, a Kalman
filter follows the level and the pace, so the posterior is a grid over the bend and the life.
"""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.degradation.forms import kalman
from wearline_service.degradation.forms.base import LONGEST, SCORES, SHORTEST, invert
from wearline_service.degradation.forms.kalman import Scatter, exponential, filtered, growth
from wearline_service.degradation.traces import AGE, points_in
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.jit import kernel

_BENDS, _TIMES = 14, 24
# In standard deviations.
_REACH = 3.5
_GREATEST_CURVATURE = 60.0
# Heavy tails let the readings of an odd unit overrule the others' lives and shapes.
_DEGREES = 12
_TAIL_POWER = _DEGREES // 2 + 1
# The shares of the posterior that the second, finer grid may leave out on each side.
_BEND_TAIL, _TIME_TAIL = 2e-3, 2e-4
# The first grid's shortest time, as a share of its longest.
_SHORTEST_SHARE = 2e-4
# What `moments` gives of each unit: posterior means.
LOG_LIFE, CURVATURE, LOG_LIFE_2, CURVATURE_2, PRODUCT, START, END, BEND, _MEANS = range(9)


class CurvedPaths(NamedTuple):
    """Named as in its message."""

    log_life: float
    log_life_sd: float
    log_life_per_start: float
    """How the mean log life moves with the unit's own start."""
    curvature: float
    curvature_sd: float
    curvature_per_log_life: float
    start: float
    start_sd: float
    failure_sd: float
    """Of the level at which units fail."""
    noise_sd: float
    wander_with_age: float
    """The variance that the level gains in a unit of age."""
    wander_with_wear: float
    """The variance that it gains as it rises by one."""
    pace_wander: float
    """The variance that the log of the pace gains as the level rises by one."""

    def log_quantiles(self, traces: Array) -> Array:
        return _log_quantiles(traces, self)


@kernel
def _scatter(paths: CurvedPaths) -> Scatter:
    return Scatter(
        paths.start,
        paths.start_sd,
        paths.noise_sd,
        paths.wander_with_age,
        paths.wander_with_wear,
        paths.pace_wander,
    )


@kernel
def _weigh(trace: Array, bends: Array, log_lefts: Array, paths: CurvedPaths) -> tuple[Array, Array]:
    """The posterior over the grid, up to a factor, and each bend's state."""
    now, states = trace[AGE, points_in(trace) - 1], filtered(trace, bends, _scatter(paths))
    size, spacing = log_lefts.size, log_lefts[min(1, log_lefts.size - 1)] - log_lefts[0]
    lefts, log_lives = np.empty(size), np.empty(size)
    for column in range(size):
        lefts[column] = math.exp(log_lefts[column])
        log_lives[column] = math.log(now + lefts[column]) - paths.log_life
    weights, exponents = np.empty((bends.size, size)), np.empty((bends.size, size))
    per_life, per_curvature = 1 / paths.log_life_sd, 1 / paths.curvature_sd
    for row, bend in enumerate(bends):
        gap, slope = 1 - states[kalman.LEVEL, row], states[kalman.SLOPE, row]
        covariance, evidence = states[kalman.COVARIANCE, row], states[kalman.EVIDENCE, row]
        slope_variance, to_rise = states[kalman.SLOPE_VARIANCE, row], max(gap, 0.0)
        at_any_time = states[kalman.LEVEL_VARIANCE, row] + paths.failure_sd**2 + 1e-12
        at_any_time += paths.wander_with_wear * to_rise + paths.pace_wander * to_rise**3 / 3
        expected = paths.log_life_per_start * (states[kalman.START, row] - paths.start)
        width = bends[min(row + 1, bends.size - 1)] - bends[max(row - 1, 0)]
        behind = -growth(bend, -now)
        for column in range(size):
            left, log_life = lefts[column], log_lives[column]
            ahead = growth(bend, left)
            # The rise over one cell, so that a sharp peak cannot fall between two.
            blur = spacing * left * slope * (1 + bend * ahead)
            variance = at_any_time + ahead * (2 * covariance + ahead * slope_variance)
            precision = 1 / (variance + paths.wander_with_age * left + blur**2 / 8)
            curvature = bend * (now + left) - paths.curvature
            curvature -= paths.curvature_per_log_life * log_life
            oddness = ((log_life - expected) * per_life) ** 2 + (curvature * per_curvature) ** 2
            cell = width * left * (behind + ahead) * math.sqrt(precision)
            weights[row, column] = cell / (1 + oddness * (1 / _DEGREES)) ** _TAIL_POWER
            exponents[row, column] = evidence - 0.5 * (gap - slope * ahead) ** 2 * precision
    each_weight, each_exponent, best = weights.ravel(), exponents.ravel(), -np.inf
    for exponent in each_exponent:
        best = max(best, exponent)
    for at in range(each_weight.size):
        each_weight[at] *= exponential(each_exponent[at] - best)
    return weights, states


@kernel
def _margins(weights: Array) -> tuple[Array, Array]:
    """The sums of the rows, and of the columns."""
    of_rows, of_columns = np.zeros(weights.shape[0]), np.zeros(weights.shape[1])
    for row in range(of_rows.size):
        for column in range(of_columns.size):
            of_rows[row] += weights[row, column]
            of_columns[column] += weights[row, column]
    return of_rows, of_columns


@kernel
def _spaced(low: float, high: float, out: Array) -> None:
    for index in range(out.size):
        out[index] = low + (high - low) * index / max(out.size - 1, 1)


@kernel
def _narrowed(grid: Array, masses: Array, tail: float) -> tuple[float, float]:
    """The stretch of the grid that holds all but the tails, and a step more each way."""
    total, first, last, below, above = masses.sum(), 0, masses.size - 1, masses[0], masses[-1]
    while first < last and below < tail * total:
        first += 1
        below += masses[first]
    while last > first and above < tail * total:
        last -= 1
        above += masses[last]
    return grid[max(first - 1, 0)], grid[min(last + 1, grid.size - 1)]


@kernel
def _posterior(
    trace: Array, paths: CurvedPaths, least: float, known: bool
) -> tuple[Array, Array, Array, Array]:
    """The grid's bends and log times left, its weights, and each bend's state.

    The time left is more than `least`, or is just that if it is `known`.
    """
    count = points_in(trace)
    now = trace[AGE, count - 1]
    longest = min(
        max(math.exp(paths.log_life + 1.5 * _REACH * paths.log_life_sd), 3 * (now + least)), LONGEST
    )
    shortest = max(least, _SHORTEST_SHARE * longest, SHORTEST)
    log_lefts = np.empty(1 if known else _TIMES)
    _spaced(math.log(shortest), math.log(max(longest, 2 * shortest)), log_lefts)
    if known:
        log_lefts[0] = math.log(max(least, SHORTEST))
    low, high = np.inf, -np.inf
    for score in (-_REACH, 0.0, _REACH):
        life = (
            now + least
            if known
            else max(math.exp(paths.log_life + score * paths.log_life_sd), now + least)
        )
        centre = paths.curvature + paths.curvature_per_log_life * (math.log(life) - paths.log_life)
        low = min(low, max(centre - _REACH * paths.curvature_sd, -_GREATEST_CURVATURE) / life)
        high = max(high, min(centre + _REACH * paths.curvature_sd, _GREATEST_CURVATURE) / life)
    # Even near 0, and in equal ratios beyond.
    stretched = np.empty(_BENDS)
    _spaced(math.asinh(low), math.asinh(max(high, low + 1e-3)), stretched)
    of_bends, of_times = _margins(_weigh(trace, np.sinh(stretched), log_lefts, paths)[0])
    _spaced(*_narrowed(stretched, of_bends, _BEND_TAIL), stretched)
    if not known:
        _spaced(*_narrowed(log_lefts, of_times, _TIME_TAIL), log_lefts)
    bends = np.sinh(stretched)
    weights, states = _weigh(trace, bends, log_lefts, paths)
    return bends, log_lefts, weights, states


@kernel
def _log_quantiles(traces: Array, paths: CurvedPaths) -> Array:
    quantiles = np.empty((len(traces), SCORES.size))
    edges, failed_by = np.empty(_TIMES + 1), np.zeros(_TIMES + 1)
    for row in range(len(traces)):
        _, log_lefts, weights, _ = _posterior(traces[row], paths, 0.0, False)
        half_step, masses = (log_lefts[1] - log_lefts[0]) / 2, _margins(weights)[1]
        _spaced(log_lefts[0] - half_step, log_lefts[-1] + half_step, edges)
        total = masses.sum()
        for column in range(_TIMES):
            failed_by[column + 1] = min(failed_by[column] + masses[column] / total, 1.0)
        invert(edges, failed_by, quantiles[row])
    return quantiles


@kernel
def moments(traces: Array, end: Array, failed: Mask, paths: CurvedPaths) -> Array:
    """What is known of each unit that failed at its `end`, or outlived it."""
    table = np.zeros((len(traces), _MEANS))
    for unit in range(len(traces)):
        now = traces[unit, AGE, points_in(traces[unit]) - 1]
        bends, log_lefts, weights, states = _posterior(
            traces[unit], paths, end[unit] - now, failed[unit]
        )
        total, sums = weights.sum(), table[unit]
        for row, bend in enumerate(bends):
            for column, log_left in enumerate(log_lefts):
                left = math.exp(log_left)
                share, log_life = weights[row, column] / total, math.log(now + left)
                curvature = bend * (now + left)
                rise = states[kalman.SLOPE, row] * growth(bend, left)
                sums[LOG_LIFE] += share * log_life
                sums[CURVATURE] += share * curvature
                sums[LOG_LIFE_2] += share * log_life**2
                sums[CURVATURE_2] += share * curvature**2
                sums[PRODUCT] += share * log_life * curvature
                sums[START] += share * states[kalman.START, row]
                sums[END] += share * (states[kalman.LEVEL, row] + rise)
                sums[BEND] += share * bend
    return table


@kernel
def evidence_at(traces: Array, bends: Array, paths: CurvedPaths) -> float:
    """The log evidence of all traces, each at its own bend."""
    total = 0.0
    for unit in range(bends.size):
        total += filtered(traces[unit], bends[unit : unit + 1], _scatter(paths))[kalman.EVIDENCE, 0]
    return total
