"""The likelihood of a repair log, and its maximum over shape and scale at given virtual ages."""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.repairs.log import RepairLog
from wearline_service.repairs.model import LEAST_SHAPE, MOST_SHAPE, Work

# After a step this small, the exposure's own parabola is exact to rounding.
_LAST_STEP = 2e-5
_ROWS_IN_CACHE = 16_384


class Peak(NamedTuple):
    log_likelihood: float
    shape: float
    scale: float


class Likelihood:
    """Under one effect of work. Ages are shares of the greatest, so that no power overflows."""

    def __init__(self, log: RepairLog, work: Work) -> None:
        checkpoint()
        watched = log.watched
        start, failures = log.virtual_ages(work)[watched], log.failures[watched]
        checkpoint()
        end = start + log.gap[watched]
        self._unit, self._failures = float(end.max()), float(failures.sum())
        # Under minimal repair a gap starts where the last one ended, and the two terms cancel.
        breaks = start[1:] != end[:-1] if work.q == 1 else None
        checkpoint()
        self._ends = self._in_logs(end)
        self._at_failures = float(failures @ self._ends)
        if breaks is not None:
            self._ends, start = self._ends[np.append(breaks, True)], start[np.append(True, breaks)]
        checkpoint()
        self._starts = self._in_logs(start[start > 0])

    def _in_logs(self, ages: Array) -> Array:
        """Overwrites them."""
        ages /= self._unit
        np.log(ages, out=ages)
        return ages

    def _exposure(self, shape: float) -> tuple[float, float, float]:
        """The sum of end^shape - start^shape, and its first two derivatives."""
        sums = np.zeros(3)
        for sign, every in ((1, self._ends), (-1, self._starts)):
            for part in chunks(every.size, _ROWS_IN_CACHE):
                powers = np.exp(shape * (logs := every[part]))
                total = powers.sum()
                powers *= logs
                sums += sign * np.array([total, powers.sum(), powers @ logs])
        return max(sums.item(0), 1e-300), sums.item(1), sums.item(2)

    def at(self, shape: float, scale: float) -> float:
        return self._value(shape, math.log(scale / self._unit), self._exposure(shape)[0])

    def _value(self, shape: float, log_scale: float, exposure: float) -> float:
        each = math.log(shape / self._unit) - shape * log_scale
        expected = float(np.exp(math.log(exposure) - shape * log_scale))
        return self._failures * each + (shape - 1) * self._at_failures - expected

    def peak(self, shape: float) -> Peak:
        """By Newton's method from `shape`. With the scale profiled out, it is concave."""
        for _ in range(60):
            tried, (exposure, first, second) = shape, self._exposure(shape)
            mean = first / exposure
            slope = 1 / shape + self._at_failures / self._failures - mean
            bend = max(1 / shape**2 + second / exposure - mean * mean, 1e-12)
            shape = min(max(shape + slope / bend, shape / 2, LEAST_SHAPE), 2 * shape, MOST_SHAPE)
            if not abs(shape - tried) > _LAST_STEP * tried:
                break
        step = shape - tried
        exposure = max(exposure + step * (first + step * second / 2), 1e-300)
        log_scale = math.log(exposure / self._failures) / shape
        scale = self._unit * float(np.exp(log_scale))
        return Peak(self._value(shape, log_scale, exposure), shape, scale)
