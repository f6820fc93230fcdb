"""How well a model's remaining lives held on units that it never saw."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wearline_service.errors import RefusalError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import Estimate, share_estimate
from wearline_service.policies.backtest import Histories
from wearline_service.policies.tracking import Table, follow
from wearline_service.rpc.protocol import Tracker
from wearline_service.rpc.units import new_units

COVERAGE, _TAIL = 0.9, 0.05
# Shares of the typical time for which a unit was watched. A share of its own life would look ahead.
_ASKED_AT = (0.2, 0.5, 0.8)
_MEDIAN_HAZARD = np.array([math.log(2)])


@dataclass(frozen=True)
class Predictions(Table):
    unit: Indices
    count: Array
    failed: Mask
    probability: Array
    """Of failing by the end of the unit's history."""
    error: Array
    """The median, over the time that was left, less 1."""


def predictions(
    tracker: Tracker[Any], histories: Histories, most: int, first_unit: int
) -> Predictions:
    """For up to `most` of the units, which are numbered from `first_unit`."""
    end, readings = histories.end_age, histories.readings
    entry = np.zeros(end.size) if histories.entry_age is None else histories.entry_age
    count = np.ones(end.size) if histories.count is None else histories.count
    ended = histories.failed if histories.alarmed is None else histories.failed | histories.alarmed
    order = np.argsort(end - entry)
    typical = (end - entry)[order[count[order].cumsum().searchsorted(count.sum() / 2)]]
    chosen, rows = np.arange(end.size) % -(-end.size // most) == 0, []
    for share in _ASKED_AT:
        age, states = entry + share * typical, new_units(tracker, end.size)
        for _ in follow(
            tracker, states, readings[chosen[readings.unit] & (readings.age <= age[readings.unit])]
        ):
            pass
        states = replace(states, age=age)
        until, fails = _next_stops(histories, age, ended)
        for unit in np.flatnonzero(chosen & (age < end)).tolist():
            checkpoint()
            left, probability, median = until[unit] - age[unit], 1.0, 0.0
            with suppress(RefusalError):  # The model says that no unit is working there.
                (life,) = tracker.outlook(states[np.array([unit])]).lives
                probability = life.failure_probability(np.array([left])).item()
                median = life.age_at_hazard(_MEDIAN_HAZARD).item()
            rows.append(
                (first_unit + unit, count[unit], fails[unit], probability, median / left - 1)
            )
    return Predictions.of_rows(rows or [(first_unit, 0.0, False, 0.0, 0.0)])


def _next_stops(histories: Histories, age: Array, ended: Mask) -> tuple[Array, Mask]:
    """The age at which each unit's wait from `age` for a failure ends, and whether by one."""
    until, fails, readings = histories.end_age.copy(), ended.copy(), histories.readings
    if histories.repaired is not None:
        rows = np.flatnonzero(readings.age > age[readings.unit])
        rows = rows[readings[rows].is_first]
        until[readings.unit[rows]] = readings.age[rows]
        fails[readings.unit[rows]] = histories.repaired[rows] > 0
    return until, fails


def coverage(found: Predictions, confidence: float) -> Estimate:
    """A survivor counts by the model's chance that its life ends inside the interval."""
    reached = found.probability
    inside = np.where(
        found.failed,
        (reached >= _TAIL) & (reached <= 1 - _TAIL),
        (1 - _TAIL - np.maximum(reached, _TAIL)).clip(0) / (1 - reached).clip(_TAIL),
    )
    # A unit's predictions mostly stand or fall together, so they count as one trial.
    counts = np.zeros(found.unit.max() + 1)
    counts[found.unit] = found.count
    share = found.count @ inside / found.count.sum()
    return share_estimate("coverage", float(share * counts.sum()), float(counts.sum()), confidence)


def median_error(found: Predictions) -> float | None:
    ended = found[found.failed]
    if not len(ended):
        return None
    order = np.abs(ended.error).argsort()
    middle = ended.count[order].cumsum().searchsorted(ended.count.sum() / 2)
    return float(abs(ended.error[order[middle]]))
