"""Curved paths: level = start + pace * (exp(bend * age) - 1) / bend, with noise and wandering.

A unit's life and its curvature, bend * life, are normal across units. Given the bend, a Kalman
filter follows the level and the pace, so the posterior is a grid over the bend and the life.
"""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.degradation.forms.base import LONGEST, SCORES, SHORTEST, invert
from wearline_service.degradation.traces import AGE, LEVEL, WEIGHT, points_in
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.jit import kernel

_BENDS, _TIMES = 14, 24
_REACH = 3.5
_GREATEST_CURVATURE = 60.0
_VAGUE_SLOPE = 1e4
# What `moments` gives of each unit: the log evidence, and posterior means.
EVIDENCE, LOG_LIFE, CURVATURE, LOG_LIFE_2, CURVATURE_2, PRODUCT, START, END, BEND = range(9)


class CurvedPaths(NamedTuple):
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
def _growth(bend: float, time: float) -> float:
    """The rise over `time`, from a slope of one."""
    return math.expm1(min(bend * time, 200.0)) / bend if abs(bend * time) > 1e-9 else time


@kernel
def _filter(trace: Array, bend: float, paths: CurvedPaths) -> tuple[float, ...]:
    """At the last point: the level, the slope, their variances and covariance, the log evidence
    under a flat prior on that slope, and the level at age 0.
    """
    count = points_in(trace)
    now = trace[AGE, count - 1]
    # The filter's second state is the slope now, which keeps its size whatever the bend.
    level, slope, start = paths.start, 0.0, paths.start
    level_variance, covariance, slope_variance = paths.start_sd**2, 0.0, _VAGUE_SLOPE
    start_with_level, start_with_slope = level_variance, 0.0
    squares, product, before = 0.0, 1.0, _growth(bend, -now)
    for point in range(count):
        age = trace[AGE, point]
        after = _growth(bend, age - now)
        step, before = after - before, after
        rise = min(abs(slope * step), 1.0)
        slope_variance += paths.pace_wander * slope**2 * rise
        elapsed = age - (trace[AGE, point - 1] if point else 0.0)
        level += slope * step
        level_variance += step * (2 * covariance + step * slope_variance)
        level_variance += paths.wander_with_age * elapsed + paths.wander_with_wear * rise
        covariance += step * slope_variance
        start_with_level += step * start_with_slope
        noise = paths.noise_sd**2 / trace[WEIGHT, point]
        miss, gain = trace[LEVEL, point] - level, 1 / (level_variance + noise)
        squares, product = squares + miss * miss * gain, product * gain * 1e-4
        if not 1e-200 < product < 1e200:
            squares, product = squares - math.log(product), 1.0
        start += start_with_level * gain * miss
        level, slope = level + level_variance * gain * miss, slope + covariance * gain * miss
        start_with_slope -= start_with_level * gain * covariance
        slope_variance = max(slope_variance - covariance * covariance * gain, 0.0)
        kept = noise * gain
        level_variance, covariance, start_with_level = (
            level_variance * kept,
            covariance * kept,
            start_with_level * kept,
        )
    evidence = 0.5 * (math.log(product) - squares)
    return level, slope, level_variance, covariance, slope_variance, evidence, start


@kernel
def _log_weight(
    state: tuple[float, ...],
    bend: float,
    now: float,
    left: float,
    log_life: float,
    blur: float,
    paths: CurvedPaths,
) -> float:
    """The log density of the bend and of failing after `left`. `blur` is the grid's step in it."""
    level, slope, level_variance, covariance, slope_variance, evidence, start = state
    ahead, life = _growth(bend, left), now + left
    gap = max(1 - level, 0.0)
    variance = level_variance + ahead * (2 * covariance + ahead * slope_variance)
    variance += paths.failure_sd**2 + paths.wander_with_age * left + paths.wander_with_wear * gap
    variance += (
        paths.pace_wander * gap**3 / 3 + (blur * slope * (1 + bend * ahead)) ** 2 / 8 + 1e-12
    )
    surprise = log_life - paths.log_life - paths.log_life_per_start * (start - paths.start)
    curvature = bend * life - paths.curvature
    curvature -= paths.curvature_per_log_life * (log_life - paths.log_life)
    # Heavy tails let the readings of an odd unit overrule the others' lives and shapes.
    oddness = (surprise / paths.log_life_sd) ** 2 + (curvature / paths.curvature_sd) ** 2
    whole_rise = ahead - _growth(bend, -now)
    factor = whole_rise / (math.sqrt(variance) * (1 + oddness / 12) ** 7)
    return evidence - 0.5 * (1 - level - slope * ahead) ** 2 / variance + math.log(factor + 1e-300)


@kernel
def _fill(
    trace: Array, bends: Array, log_lefts: Array, paths: CurvedPaths, weights: Array, states: Array
) -> float:
    """Writes the posterior over the grid, up to a factor whose logarithm it returns."""
    count = points_in(trace)
    now = trace[AGE, count - 1]
    lefts = np.exp(log_lefts)
    log_lives, step = np.log(now + lefts), log_lefts[1] - log_lefts[0] if lefts.size > 1 else 0.0
    best = -np.inf
    for row, bend in enumerate(bends):
        state = _filter(trace, bend, paths)
        states[row, 0], states[row, 1], states[row, 2] = state[0], state[1], state[6]
        width = math.log(bends[min(row + 1, bends.size - 1)] - bends[max(row - 1, 0)])
        for column, left in enumerate(lefts):
            weight = _log_weight(state, bend, now, left, log_lives[column], step * left, paths)
            weights[row, column] = weight = weight + width + log_lefts[column]
            best = max(best, weight)
    for row in range(bends.size):
        for column in range(lefts.size):
            below = weights[row, column] - best
            weights[row, column] = math.exp(below) if below > -30 else 0.0
    return best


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
) -> tuple[Array, Array, Array, Array, float]:
    """The grid's bends and log times left, its weights, each bend's state, and the log scale.

    The time left is more than `least`, or is just that if it is `known`.
    """
    count = points_in(trace)
    now = trace[AGE, count - 1]
    longest = min(
        max(math.exp(paths.log_life + 1.5 * _REACH * paths.log_life_sd), 3 * (now + least)), LONGEST
    )
    shortest = max(least, 2e-4 * longest, SHORTEST)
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
    stretched, weights, states = (
        np.empty(_BENDS),
        np.empty((_BENDS, log_lefts.size)),
        np.empty((_BENDS, 3)),
    )
    _spaced(math.asinh(low), math.asinh(max(high, low + 1e-3)), stretched)
    _fill(trace, np.sinh(stretched), log_lefts, paths, weights, states)
    _spaced(*_narrowed(stretched, weights.sum(axis=1), 2e-3), stretched)
    if not known:
        _spaced(*_narrowed(log_lefts, weights.sum(axis=0), 2e-4), log_lefts)
    bends = np.sinh(stretched)
    return bends, log_lefts, weights, states, _fill(trace, bends, log_lefts, paths, weights, states)


@kernel
def _log_quantiles(traces: Array, paths: CurvedPaths) -> Array:
    quantiles, edges, failed_by = (
        np.empty((len(traces), SCORES.size)),
        np.empty(_TIMES + 1),
        np.zeros(_TIMES + 1),
    )
    for row in range(len(traces)):
        _, log_lefts, weights, _, _ = _posterior(traces[row], paths, 0.0, False)
        half_step, masses = (log_lefts[1] - log_lefts[0]) / 2, weights.sum(axis=0)
        _spaced(log_lefts[0] - half_step, log_lefts[-1] + half_step, edges)
        total = masses.sum()
        for column in range(_TIMES):
            failed_by[column + 1] = min(failed_by[column] + masses[column] / total, 1.0)
        invert(edges, failed_by, quantiles[row])
    return quantiles


@kernel
def moments(traces: Array, end: Array, failed: Mask, paths: CurvedPaths) -> Array:
    """What is known of each unit that failed at its `end`, or outlived it."""
    table = np.zeros((len(traces), 9))
    for unit in range(len(traces)):
        now = traces[unit, AGE, points_in(traces[unit]) - 1]
        bends, log_lefts, weights, states, scale = _posterior(
            traces[unit], paths, end[unit] - now, failed[unit]
        )
        total, sums = weights.sum(), table[unit]
        for row, bend in enumerate(bends):
            for column, log_left in enumerate(log_lefts):
                left = math.exp(log_left)
                share, log_life, curvature = (
                    weights[row, column] / total,
                    math.log(now + left),
                    bend * (now + left),
                )
                sums[LOG_LIFE] += share * log_life
                sums[CURVATURE] += share * curvature
                sums[LOG_LIFE_2] += share * log_life**2
                sums[CURVATURE_2] += share * curvature**2
                sums[PRODUCT] += share * log_life * curvature
                sums[START] += share * states[row, 2]
                sums[END] += share * (states[row, 0] + states[row, 1] * _growth(bend, left))
                sums[BEND] += share * bend
        sums[EVIDENCE] = scale + math.log(total)
    return table


@kernel
def evidence_at(traces: Array, bends: Array, paths: CurvedPaths) -> float:
    """The log evidence of all traces, each at its own bend."""
    total = 0.0
    for unit, bend in enumerate(bends):
        total += _filter(traces[unit], bend, paths)[5]
    return total
