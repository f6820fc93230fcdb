"""Like units: the life that others had left when their traces looked like this one.

The log of the remaining life is a regression on the trace's features. Its coefficients change
with the stage of wear, so it assumes no shape.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service.degradation.forms.base import SCORES
from wearline_service.degradation.traces import AGE, LEVEL, WEIGHT, line_through, points_in
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel

# The stretches, as shares of the age, over which a slope is taken.
_REACHES = (0.01, 0.04, 0.12, 0.4)
# Added to the age, so that a new unit has a logarithm and a stretch.
_HEAD_START = 0.02
# The variance of a slope about the one before it, in squares of that: the longest, and the rest.
_FIRST_ROOM, _LATER_ROOM = 4.0, 0.5
_LEAST_SLOPE = 0.03
# The start is the mean of readings up to this age, until it is known this well.
_YOUNG, _START_SD = 0.2, 0.01
LEAST_LOG_SPREAD, GREATEST_LOG_SPREAD = -6.0, 1.0
LEVEL_NOW, ONE, LOG_GAP, LOG_AGE, START, LOG_HALF_TIME, LOG_SLOPES = range(7)
FEATURES = LOG_SLOPES + len(_REACHES)


@dataclass(frozen=True)
class LikeUnits:
    """Named as in its message."""

    noise_sd: float
    least_gap: float
    """Gaps to failure much smaller than this cannot be told apart."""
    stages: Array
    """The rising levels at which the coefficients are given. They are linear in between."""
    lowest: Array
    highest: Array
    """The range of each feature, to which it is held."""
    location: Array
    """A row of coefficients for each stage."""
    log_spread: Array
    """The same for the log of the standard deviation."""

    def log_quantiles(self, traces: Array) -> Array:
        rows = features(traces, self.noise_sd, self.least_gap)
        return _log_quantiles(
            rows, self.stages, self.lowest, self.highest, self.location, self.log_spread
        )


@kernel
def _above_zero(value: float, sd: float) -> float:
    """About the mean of a positive quantity that was measured as `value`."""
    return 0.5 * (value + math.sqrt(value * value + 4 * sd * sd))


@kernel
def features(traces: Array, noise_sd: float, least_gap: float) -> Array:
    """A row of `FEATURES` for each trace."""
    table = np.zeros((len(traces), FEATURES))
    for row in range(len(traces)):
        trace, own = traces[row], table[row]
        count = points_in(trace)
        own[ONE] = 1.0
        now = trace[AGE, count - 1] + _HEAD_START
        level, slope = 0.0, 1.0
        # From long stretches to short, each of which counts as far as the noise allows.
        for index in range(len(_REACHES) - 1, -1, -1):
            own_level, own_slope, variance, steepness = line_through(trace, _REACHES[index] * now)
            variance, steepness = variance * noise_sd**2, steepness * noise_sd**2
            if index == len(_REACHES) - 1:
                level = own_level
            doubt = max((own_level - level) ** 2 - variance, 0.0)
            level += (own_level - level) * doubt / (doubt + variance + 1e-30)
            room = slope * slope * (_FIRST_ROOM if index == len(_REACHES) - 1 else _LATER_ROOM)
            trust = room / (room + steepness)
            slope = _above_zero(
                slope + trust * (own_slope - slope),
                _LEAST_SLOPE + 0.5 * math.sqrt(trust * steepness),
            )
            own[LOG_SLOPES + index] = math.log(slope)
        start = weight = 0.0
        for point in range(count):
            is_vague = noise_sd > _START_SD * math.sqrt(weight)
            if point == 0 or (is_vague and trace[AGE, point] < _YOUNG):
                start += trace[WEIGHT, point] * trace[LEVEL, point]
                weight += trace[WEIGHT, point]
        start /= weight
        half, below = (start + level) / 2, 0.0
        for point in range(1, count):
            before, after = trace[LEVEL, point - 1], trace[LEVEL, point]
            low, high = min(before, after), max(before, after)
            share = min(max((half - low) / (high - low + 1e-12), 0.0), 1.0)
            below += share * (trace[AGE, point] - trace[AGE, point - 1])
        own[LEVEL_NOW], own[START], own[LOG_AGE] = level, start, math.log(now)
        own[LOG_HALF_TIME] = math.log(now - trace[AGE, 0] - below)
        own[LOG_GAP] = math.log(_above_zero(1 - level, least_gap))
    return table


@kernel
def _log_quantiles(
    rows: Array, stages: Array, lowest: Array, highest: Array, location: Array, log_spread: Array
) -> Array:
    quantiles = np.empty((len(rows), SCORES.size))
    for row in range(len(rows)):
        level, stage = rows[row, LEVEL_NOW], 0
        while stage < stages.size - 2 and stages[stage + 1] < level:
            stage += 1
        share = min(max((level - stages[stage]) / (stages[stage + 1] - stages[stage]), 0.0), 1.0)
        centre = spread = 0.0
        for column in range(FEATURES):
            value = min(max(rows[row, column], lowest[column]), highest[column])
            centre += value * (
                (1 - share) * location[stage, column] + share * location[stage + 1, column]
            )
            spread += value * (
                (1 - share) * log_spread[stage, column] + share * log_spread[stage + 1, column]
            )
        sd = math.exp(min(max(spread, LEAST_LOG_SPREAD), GREATEST_LOG_SPREAD))
        for index, score in enumerate(SCORES):
            quantiles[row, index] = centre + score * sd
    return quantiles
