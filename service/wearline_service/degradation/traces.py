"""A unit's readings of the health index, kept in a fixed number of points.

The index is 0 for a typical new unit and 1 at failure.
"""

from typing import NamedTuple

import numpy as np

from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.ordering import unit_chunks

POINTS = 32
AGE, LEVEL, WEIGHT = range(3)
"""A trace has these rows, and a column for each point. Unused points come last, with weight 0."""
# Points merge as if seen from this multiple of the age, so that recent ones can merge too.
_MERGING_HORIZON = 1.2
_LONGEST_SPIKE = 2


class Gauge(NamedTuple):
    """How far a reading can believably lie from the one before it."""

    scatter: float
    """Either way, by chance."""
    steepest: float
    """Towards failure, in each unit of age."""


def empty_traces(units: int) -> Array:
    return np.zeros((units, 3, POINTS))


@kernel
def points_in(trace: Array) -> int:
    count = 0
    while count < POINTS and trace[WEIGHT, count] > 0:
        count += 1
    return count


@kernel
def are_sound(traces: Array, greatest: tuple[float, float, float]) -> bool:
    """Whether ages rise from 0, and no row has a value beyond its `greatest`."""
    sound = True
    for trace in traces:
        for point in range(points_in(trace)):
            sound &= trace[AGE, point] > trace[AGE, point - 1] if point else trace[AGE, 0] >= 0
        for row in range(3):
            for value in trace[row]:
                sound &= abs(value) <= greatest[row]
    return sound


@kernel
def believable_level(trace: Array, point: int, gauge: Gauge) -> float:
    """The point's level, or the nearest one that the point before it allows."""
    if point == 0:
        return float(trace[LEVEL, 0])
    before, elapsed = trace[LEVEL, point - 1], trace[AGE, point] - trace[AGE, point - 1]
    highest = before + gauge.scatter + gauge.steepest * elapsed
    return float(min(max(trace[LEVEL, point], before - gauge.scatter), highest))


@kernel
def _remove(trace: Array, point: int) -> None:
    for row in range(3):
        for later in range(point, POINTS - 1):
            trace[row, later] = trace[row, later + 1]
        trace[row, POINTS - 1] = 0.0


@kernel
def _merge_closest(trace: Array) -> None:
    """Averages the two points that differ least in age, for how long ago they were."""
    horizon, best, least = _MERGING_HORIZON * trace[AGE, POINTS - 1], 0, np.inf
    for point in range(POINTS - 3):
        first, second = trace[WEIGHT, point], trace[WEIGHT, point + 1]
        apart = (trace[AGE, point + 1] - trace[AGE, point]) / (horizon - trace[AGE, point + 1])
        loss = first * second / (first + second) * apart**2
        if loss < least:
            best, least = point, loss
    total = trace[WEIGHT, best] + trace[WEIGHT, best + 1]
    for row in (AGE, LEVEL):
        trace[row, best] += (
            (trace[row, best + 1] - trace[row, best]) * trace[WEIGHT, best + 1] / total
        )
    trace[WEIGHT, best] = total
    _remove(trace, best + 1)


@kernel
def _outliers_before(trace: Array, count: int, level: float, scatter: float) -> int:
    """How many of the last points lie far from both the point before them and the new `level`."""
    for run in range(1, min(_LONGEST_SPIKE, count - 1) + 1):
        before, all_are_far = trace[LEVEL, count - run - 1], True
        for point in range(count - run, count):
            own = trace[LEVEL, point]
            is_far = max(own - max(before, level), min(before, level) - own) > scatter
            # Otherwise the new reading is the likelier outlier.
            all_are_far &= is_far and 2 * abs(own - before) > before - level
        if all_are_far:
            return run
    return 0


@kernel
def add_reading(trace: Array, age: float, level: float, gauge: Gauge) -> tuple[bool, int]:
    """Drops the outliers that this shows up: whether the first point, and how many of the last."""
    count = points_in(trace)
    drops_first = count == 2 and trace[LEVEL, 0] - max(trace[LEVEL, 1], level) > 2 * gauge.scatter
    if drops_first:
        _remove(trace, count - 2)
        count -= 1
    dropped = _outliers_before(trace, count, level, gauge.scatter)
    for _ in range(dropped):
        count -= 1
        _remove(trace, count)
    if count == POINTS:
        _merge_closest(trace)
        count -= 1
    trace[AGE, count], trace[LEVEL, count], trace[WEIGHT, count] = age, level, 1.0
    return drops_first, dropped


@kernel
def add_readings(traces: Array, age: Array, level: Array, gauge: Gauge) -> None:
    """One to each trace."""
    for row in range(age.size):
        add_reading(traces[row], age[row], level[row], gauge)


@kernel
def _traces_at(
    unit: Indices, age: Array, level: Array, wanted: Mask, gauge: Gauge
) -> tuple[Array, Mask]:
    traces, trace = np.empty((np.count_nonzero(wanted), 3, POINTS)), np.zeros((3, POINTS))
    outliers, kept, first = np.zeros(unit.size, np.bool_), 0, 0
    for row in range(unit.size):
        if unit[row] != unit[first]:
            trace.fill(0.0)
            first = row
        drops_first, dropped = add_reading(trace, age[row], level[row], gauge)
        while drops_first and outliers[first]:
            first += 1
        outliers[first] |= drops_first
        earlier = row - 1
        while dropped:
            dropped -= not outliers[earlier]
            outliers[earlier] = True
            earlier -= 1
        if wanted[row]:
            copy_trace(trace, traces[kept])
            kept += 1
    return traces, outliers


def traces_at(
    unit: Indices, age: Array, level: Array, wanted: Mask, gauge: Gauge
) -> tuple[Array, Mask]:
    """The trace after each `wanted` reading of new units, and which readings are outliers."""
    traces, outliers = zip(
        *(_traces_at(unit[it], age[it], level[it], wanted[it], gauge) for it in unit_chunks(unit)),
        strict=True,
    )
    return np.concatenate(traces), np.concatenate(outliers)


def outliers_among(unit: Indices, age: Array, level: Array, gauge: Gauge) -> Mask:
    """The readings that a trace would drop."""
    return traces_at(unit, age, level, np.zeros(unit.size, dtype=bool), gauge)[1]


@kernel
def copy_trace(source: Array, target: Array) -> None:
    for row in range(3):
        for point in range(POINTS):
            target[row, point] = source[row, point]


@kernel
def believable(traces: Array, gauge: Gauge) -> Array:
    """The traces, with a last reading that no later one has confirmed held within reason."""
    held = traces.copy()
    for trace in held:
        last = max(points_in(trace) - 1, 0)
        trace[LEVEL, last] = believable_level(trace, last, gauge)
    return held


@kernel
def line_through(trace: Array, reach: float) -> tuple[float, float, float, float]:
    """The level at the last point, the slope, and their variances in units of the noise's.

    Points count less by a factor of e for each `reach` of age before the last.
    """
    count = points_in(trace)
    now, total, mean_age, mean_level = trace[AGE, count - 1], 0.0, 0.0, 0.0
    weights = np.empty(count)
    for point in range(count):
        # The point before the last always counts, however long ago it was.
        ago = max(trace[AGE, max(count - 2, 0)] - trace[AGE, point], 0.0)
        weights[point] = trace[WEIGHT, point] * np.exp(-ago / reach)
        total += weights[point]
        mean_age += weights[point] * trace[AGE, point]
        mean_level += weights[point] * trace[LEVEL, point]
    mean_age, mean_level, spread, rise = mean_age / total, mean_level / total, 1e-30, 0.0
    for point in range(count):
        spread += weights[point] * (trace[AGE, point] - mean_age) ** 2
        rise += weights[point] * (trace[AGE, point] - mean_age) * (trace[LEVEL, point] - mean_level)
    slope = rise / spread if count > 1 else 0.0
    variance = 1 / total + ((now - mean_age) ** 2 / spread if count > 1 else 0.0)
    return mean_level + slope * (now - mean_age), slope, variance, 1 / spread
