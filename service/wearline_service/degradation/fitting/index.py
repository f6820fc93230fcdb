"""Learns the health index."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wearline_service.degradation.fitting.gauge import fit_gauge
from wearline_service.degradation.fitting.options import FitOptions
from wearline_service.degradation.index import HealthIndex, Operation
from wearline_service.degradation.records import Records
from wearline_service.degradation.traces import outliers_among
from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import row_chunks
from wearline_service.policies.tracking import Readings

# The shares of a life that show a unit as new, and as about to fail.
_EARLY, _LATE = 0.15, 0.9
# A slope from readings that span much less of a life than this is mostly noise.
_LEAST_LEVER = 0.05


def fit_index(records: Records, options: FitOptions) -> HealthIndex:
    """From the stated failure level, or else from the recorded failures."""
    operation = _fit_operation(records, len(options.sensors), options.conditions)
    if options.failure_level is None:
        return _index_of_sensors(records, options.sensors, operation)
    return _index_of_signal(
        records, options.sensors[0], operation, options.failure_level, options.initial_level
    )


def _fit_operation(records: Records, sensors: int, names: tuple[str, ...]) -> Operation:
    """Wear hardly changes from one reading to the next, or between new units, so what does change
    there is put down to the conditions.
    """
    rows = records.readings
    typical, scale = np.zeros((2, len(names)))
    for at, column in enumerate(rows.values.T[sensors:]):
        checkpoint()
        typical[at], scale[at] = np.nan_to_num([np.nanmean(column), np.nanstd(column)])
    operation = Operation(names, typical, np.where(scale > 0, scale, 1.0), np.empty((0, sensors)))
    if not names:
        return operation
    readings = _filled(rows.unit, rows.values[:, :sensors])

    def table(own: Indices) -> Array:
        return np.column_stack([operation.terms(rows.values[own, sensors:]), readings[own]])

    later = np.flatnonzero(~rows.is_first)
    new = np.flatnonzero(rows.is_first & (rows.age <= _EARLY * np.median(records.last_age)))
    width = table(new[:0]).shape[1]
    steps = (table(later[it]) - table(later[it] - 1) for it in row_chunks(later.size, width))
    starts = (table(new[it]) for it in row_chunks(new.size, width))
    scatter = _scatter(steps, width) + _scatter(starts, width)
    normal = scatter[:-sensors, :-sensors]
    ridge = 1e-9 * (np.trace(normal) + 1) * np.eye(len(normal))
    effects = np.linalg.solve(normal + ridge, scatter[:-sensors, -sensors:])
    return replace(operation, effects=effects)


def _scatter(parts: Iterable[Array], width: int) -> Array:
    """The sums of products of a table's columns about their means, from its rows in parts."""
    scatter, mean, count = np.zeros((width, width)), np.zeros(width), 0
    for part in parts:
        own = part.mean(axis=0)
        centred, apart, share = part - own, own - mean, len(part) / (count + len(part))
        scatter += centred.T @ centred + count * share * np.outer(apart, apart)
        mean, count = mean + share * apart, count + len(part)
    return scatter


def _filled(unit: Indices, values: Array) -> Array:
    """A gap takes its unit's last reading, or before any its next, or else the sensor's mean."""
    filled = values
    for at in range(values.shape[1]):
        checkpoint()
        if not (is_gap := np.isnan(values[:, at])).any():
            continue
        filled = values.copy() if filled is values else filled
        checkpoint()
        column, gaps, read = filled[:, at], np.flatnonzero(is_gap), np.flatnonzero(~is_gap)
        if read.size:
            following = read.searchsorted(gaps)
            for source in (read.take(following - back, mode="clip") for back in (0, 1)):
                own = unit[source] == unit[gaps]
                column[gaps[own]] = column[source[own]]
        checkpoint()
        if (unread := gaps[np.isnan(column[gaps])]).size:
            column[unread] = np.nanmean(column) if read.size else 0.0
    return filled


def _index_of_signal(
    records: Records,
    name: str,
    operation: Operation,
    failure_level: float,
    initial_level: float | None,
) -> HealthIndex:
    """Without an `initial_level`, new units are where the earliest readings lead back to."""
    if initial_level is None:
        signal = operation.corrected(records.readings.values)[:, 0]
        rows = replace(records.readings, values=signal).gathered(np.flatnonzero(signal == signal))
        first, last = rows[rows.is_first], rows[rows.is_last]
        spans = last.age > first.age
        slopes = (last.values - first.values)[spans] / (last.age - first.age)[spans]
        early = first[first.age <= max(np.quantile(first.age, 0.3), 0.05 * np.median(last.age))]
        initial_level = float(
            np.median(early.values - early.age * (np.median(slopes) if slopes.size else 0))
        )
    if abs(failure_level - initial_level) <= 1e-9 * abs(failure_level) + 1e-40:
        raise UnidentifiableError(
            "failure_level",
            f"is {failure_level:g}, where new units already are. Give the level of failure.",
        )
    new, failed = np.array([initial_level]), np.array([failure_level])
    return HealthIndex((name,), new, failed, 1 / (failed - new), operation, has_level=True)


def _index_of_sensors(
    records: Records, names: tuple[str, ...], operation: Operation
) -> HealthIndex:
    """The direction that best parts units' first readings from those at failure: Fisher's."""
    rows = replace(records.readings, values=operation.corrected(records.readings.values))
    rows = replace(rows, values=_filled(rows.unit, rows.values))
    index = _fishers(rows, records, names, operation)
    level = _levels(rows.values, index.new, index.weights)
    gauge, _ = fit_gauge(rows.unit, rows.age, level)
    outliers = outliers_among(rows.unit, rows.age, level, gauge)
    if not outliers.any():
        return index
    del level
    rows = rows.gathered(np.flatnonzero(~outliers))
    return _fishers(rows, records, names, operation)


def _levels(values: Array, new: Array, weights: Array) -> Array:
    return np.concatenate([(values[part] - new) @ weights for part in row_chunks(*values.shape)])


def _fishers(
    rows: Readings, records: Records, names: tuple[str, ...], operation: Operation
) -> HealthIndex:
    scale, varies = np.empty(len(names)), np.empty(len(names), dtype=bool)
    for at in range(len(names)):
        checkpoint()
        column = rows.values[:, at].copy()
        low, high = column.min(), column.max()
        scale[at], varies[at] = column.std(), high - low > 1e-9 * max(-low, high)
    checkpoint()
    share, failing = rows.age / records.last_age[rows.unit].clip(1e-50), records.failed[rows.unit]
    checkpoint()
    early = rows.age <= _EARLY * np.median(records.last_age[records.failed])
    if np.unique(rows.unit[early]).size < 3:
        early = rows.is_first | (rows.age <= np.quantile(rows.age, _EARLY))
    late = failing & ((share >= _LATE) | rows.is_last)
    ending = rows.gathered(np.flatnonzero(late))
    new, failed = _unit_means(rows.gathered(np.flatnonzero(early))), _unit_means(ending)
    checkpoint()
    later = np.flatnonzero(~rows.is_first)
    ends = (failed - failed.mean(axis=0))[:, varies] / scale[varies]
    rise = (failed.mean(axis=0) - new.mean(axis=0))[varies] / scale[varies]
    if not later.size or not rise.any():
        raise UnidentifiableError(
            "sensors", "none changes between a unit's readings. Give sensors that show wear."
        )
    # Noise hides the path, and differences between units at failure blur its end.
    noise = np.zeros((rise.size, rise.size))
    for part in row_chunks(later.size, len(names)):
        own, before = (rows.values.take(later[part] - back, axis=0) for back in (0, 1))
        steps = (own - before)[:, varies] / scale[varies]
        noise += steps.T @ steps
    noise, between = noise / (2 * later.size), ends.T @ ends / len(ends)
    few = rise.size / (rise.size + len(ends))
    blur = noise * (1 + few) + between * (1 - few) + 1e-10 * np.eye(rise.size)
    blur += few * np.diag((np.diag(between) - np.diag(noise)).clip(0)) * _unexplained(noise)
    weights = np.zeros(len(names))
    weights[varies] = np.linalg.solve(blur, rise) / scale[varies]
    start, way = new.mean(axis=0), failed.mean(axis=0) - new.mean(axis=0)
    weights /= weights @ way
    levels = replace(ending, values=_levels(ending.values, start, weights)[:, None])
    beyond = 1 + _rise_to_failure(levels, 1 - share[late])
    return HealthIndex(
        names, start, start + beyond * way, weights / beyond, operation, has_level=False
    )


def _unexplained(noise: Array) -> Array:
    """The share of each sensor's noise that the others cannot cancel."""
    noise = noise + 1e-10 * np.eye(len(noise))
    shares: Array = 1 / (np.diag(np.linalg.inv(noise)) * np.diag(noise))
    return shares


def _rise_to_failure(late: Readings, left: Array) -> float:
    """How far the index goes on rising past the mean of its late readings, at their slope.

    `left` is the share of its unit's life that comes after each.
    """
    mean_left = _unit_means(replace(late, values=left[:, None]))[:, 0]
    lever = mean_left[late.is_first.cumsum() - 1] - left
    slope = lever @ late.values[:, 0] / (lever @ lever + _LEAST_LEVER**2)
    return max(float(slope * mean_left.mean()), 0.0)


def _unit_means(rows: Readings) -> Array:
    (starts,) = rows.is_first.nonzero()
    means: Array = np.add.reduceat(rows.values, starts) / np.diff(starts, append=len(rows))[:, None]
    return means
