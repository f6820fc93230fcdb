"""Many units' readings, and the lives that their health index shows."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks
from wearline_service.degradation.traces import Gauge, outliers_among
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import order_by_unit, row_chunks, rows_where
from wearline_service.policies.backtest import entry_ages
from wearline_service.policies.tracking import Readings


@dataclass(frozen=True)
class Records:
    """`readings` has the sensors and then the conditions, with NaN for a gap."""

    readings: Readings
    ids: Indices
    """The caller's number for each unit. This and `failed` have an entry for each."""
    failed: Mask
    """Whether its last row records a failure."""

    def of_units(self, chosen: Mask) -> "Records":
        rows = self.readings.gathered(np.flatnonzero(chosen[self.readings.unit]))
        renumbered = replace(rows, unit=(chosen.cumsum() - 1)[rows.unit])
        return Records(renumbered, self.ids[chosen], self.failed[chosen])

    @property
    def last_age(self) -> Array:
        return self.readings.age[self.readings.is_last]


def checked_records(ids: Indices, age: Array, values: Array, failed: Mask) -> Records:
    """From rows in any order. A row that is given twice counts once."""
    checks.non_negative_column("age", age)
    order = order_by_unit(ids, age)
    rows, failed = Readings(ids, age, values), failed[order]
    if (order[1:] < order[:-1]).any():
        rows = rows.gathered(order)
    checkpoint()
    first = rows.is_first
    repeats, unit = ~first & (rows.age == np.roll(rows.age, 1)), first.cumsum() - 1
    again, differs = np.flatnonzero(repeats), np.zeros(age.size, dtype=bool)
    for part in row_chunks(again.size, values.shape[1]):
        own, before = rows.values[again[part]], rows.values[again[part] - 1]
        differs[again[part]] = ((own != before) & ~(np.isnan(own) & np.isnan(before))).any(axis=1)
    checkpoint()
    for column, faulty, problem in (
        ("age", differs, "has two different readings of one unit. Give one"),
        (
            "outcome",
            failed & (rows.age < rows.age[rows.is_last][unit]),
            "is a failure, but the unit has later rows",
        ),
    ):
        if (row := checks.first_row(faulty)) is not None:
            raise InvalidInputError(
                f"{column}[{order[row]}]", f"{problem}. Give a replacement a new id."
            )
    checkpoint()
    ids, failed, rows = rows.unit[first], np.bincount(unit, failed) > 0, replace(rows, unit=unit)
    return Records(rows.gathered(np.flatnonzero(~repeats)) if again.size else rows, ids, failed)


@dataclass(frozen=True)
class Paths:
    """The index without outliers, up to the reading that ends each life."""

    unit: Indices
    age: Array
    level: Array
    entry: Array
    """This column and those below have an entry for each unit."""
    end: Array
    failed: Mask
    outliers: int

    @property
    def working(self) -> Mask:
        """The readings that were taken before their unit failed."""
        end = self.end[self.unit]
        return np.where(self.failed[self.unit], self.age < end, self.age <= end)

    @property
    def last_levels(self) -> Array:
        """Each unit's last index, or 0 if it was never read."""
        levels = np.zeros(self.end.size)
        levels[self.unit] = self.level
        return levels

    @property
    def usual_gap(self) -> float:
        """The median time between a unit's readings, or without any its median record."""
        checkpoint()
        gaps = np.diff(self.age)[np.diff(self.unit) == 0]
        return float(np.median(gaps if gaps.size else self.end[self.end > 0]))

    def in_units_of(self, time: float) -> "Paths":
        """With every age divided by `time`."""
        return replace(self, age=self.age / time, entry=self.entry / time, end=self.end / time)


def paths_of(records: Records, index: Array, gauge: Gauge, has_level: bool) -> Paths:
    """With a level, a life ends where the line between two readings first reaches 1."""
    unit, age, level = rows_where(
        index == index, records.readings.unit, records.readings.age, index
    )
    outliers = outliers_among(unit, age, level, gauge)
    unit, age, level = rows_where(~outliers, unit, age, level)
    end, failed, kept = records.last_age, records.failed.copy(), np.ones(unit.size, dtype=bool)
    if has_level:
        checkpoint()
        first = np.diff(unit, prepend=-1) > 0
        earlier_age, earlier = (np.where(first, 0.0, np.roll(each, 1)) for each in (age, level))
        checkpoint()
        (past,) = (level >= 1).nonzero()
        units, at = np.unique(unit[past], return_index=True)
        rows = past[at]
        share = (1 - earlier[rows]) / (level[rows] - earlier[rows])
        end[units], failed[units] = earlier_age[rows] + share * (age - earlier_age)[rows], True
        last = np.full(end.size, np.inf)
        last[units] = age[rows]
        kept = age <= last[unit]
    checkpoint()
    entry = entry_ages(records.readings)
    unit, age, level = rows_where(kept, unit, age, level)
    return Paths(unit, age, level, entry, end, failed, int(outliers.sum()))
