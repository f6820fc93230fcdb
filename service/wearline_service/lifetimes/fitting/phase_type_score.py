"""The E-step of a phase-type fit, by uniformisation: one pass forward and one back."""

import math

import numpy as np

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel

DENSITY, SURVIVAL, FAILED_BY, BETWEEN = range(4)
_LEAST_LIKELIHOOD = 1e-250


@kernel
def _mix(series: Array, mean: float, weights: Array) -> tuple[float, int, int]:
    """The Poisson average of `series`, and the range of `weights` that it filled."""
    mode = int(mean)
    peak = math.exp(mode * math.log(mean) - mean - math.lgamma(mode + 1))
    weights[mode] = peak
    total, low, high = peak * series[mode], mode, mode
    while low > 0 and weights[low] > 1e-15 * total + 1e-290:
        weights[low - 1] = weights[low] * low / mean
        low -= 1
        total += weights[low] * series[low]
    while high + 1 < series.size and weights[high] > 1e-15 * total + 1e-290:
        weights[high + 1] = weights[high] * mean / (high + 1)
        high += 1
        total += weights[high] * series[high]
    return total, low, high + 1


@kernel
def _forward(initial: Array, rates: Array) -> tuple[Array, Array]:
    """The occupancy after each step, and the density, survival and failures that it gives."""
    phases, pace = rates.size, rates.max()
    steps = int(pace + 12 * math.sqrt(pace)) + phases + 30
    state, series = np.zeros((steps + 1, phases + 1)), np.zeros((3, steps))
    for i in range(phases):
        state[0, i] = initial[i]
    for k in range(steps):
        series[DENSITY, k] = state[k, phases - 1] * rates[phases - 1]
        series[FAILED_BY, k] = state[k + 1, phases] = state[k, phases]
        for i in range(phases):
            if state[k, i] > 1e-290:  # Subnormal numbers are slow.
                series[SURVIVAL, k] += state[k, i]
                moved = state[k, i] * (rates[i] / pace)
                state[k + 1, i] += state[k, i] - moved
                state[k + 1, i + 1] += moved
    return state, series


@kernel
def score(
    initial: Array, rates: Array, kind: Indices, age: Array, until: Array, weight: Array
) -> tuple[float, Array, Array, float]:
    """The log-likelihood, its slopes in `initial` and in ln `rates`, and the units truncated away.

    Ages are at most 1. An entry age is a survival term of negative weight.
    """
    state, series = _forward(initial, rates)
    phases, pace, steps = rates.size, rates.max(), series.shape[1]

    pull, first, second = np.zeros((3, steps)), np.zeros(steps), np.zeros(steps)
    by_rate, log_likelihood, unseen = np.zeros(phases), 0.0, 0.0
    for term in range(kind.size):
        row = SURVIVAL if kind[term] == BETWEEN else kind[term]
        value, low, high = _mix(series[row], pace * age[term], first)
        later, start, stop = 0.0, 0, 0
        if kind[term] == BETWEEN:
            later, start, stop = _mix(series[row], pace * until[term], second)
        value -= later
        if value < _LEAST_LIKELIHOOD:
            return -np.inf, np.zeros(phases), by_rate, 0.0
        log_likelihood += weight[term] * math.log(value)
        share = weight[term] / value
        unseen -= min(share, 0.0)
        if row == DENSITY:
            by_rate[phases - 1] += weight[term]
        for k in range(low, high):
            pull[row, k] += share * first[k]
        for k in range(start, stop):
            pull[row, k] -= share * second[k]

    worth = np.zeros(phases + 1)
    for k in range(steps - 1, -1, -1):
        for i in range(phases):
            gain = rates[i] / pace * (worth[i + 1] - worth[i])
            by_rate[i] += state[k, i] * gain
            worth[i] += gain + pull[SURVIVAL, k]
        worth[phases - 1] += rates[phases - 1] * pull[DENSITY, k]
        worth[phases] += pull[FAILED_BY, k]
    return log_likelihood, worth[:phases], by_rate, unseen
