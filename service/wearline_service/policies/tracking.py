"""Units followed through their readings: what updates, backtests and forecasts all start from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.ordering import gathered

UNREAD = -1.0
"""The age at the last reading of a unit that has had none."""
# A state is kept for each reading, and may be a hundred numbers wide.
_READINGS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Table:
    """Arrays with a row for each entry."""

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[object]]) -> Self:
        listed = []
        for row in rows:
            checkpoint()
            listed.append(row)
        return cls(*map(np.array, zip(*listed, strict=True)))

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        columns = zip(*(vars(table).values() for table in tables), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Indices | Mask | slice) -> Self:
        return type(self)(*[column[rows] for column in vars(self).values()])

    def gathered(self, rows: Indices) -> Self:
        """`self[rows]` for a large table, with a checkpoint before each column."""
        return type(self)(*[gathered(column, rows) for column in vars(self).values()])

    def only(self, rows: Indices) -> Self:
        """These distinct, rising rows. If they are all, it is this table and not a copy."""
        return self if rows.size == len(self) else self[rows]

    def __setitem__(self, rows: Indices | Mask | slice, other: Self) -> None:
        for column, values in zip(vars(self).values(), vars(other).values(), strict=True):
            column[rows] = values


@dataclass(frozen=True)
class Readings(Table):
    """In order of unit and age, once they are checked."""

    unit: Indices
    age: Array
    values: Array
    """A column for each thing that the model reads."""

    @property
    def is_first(self) -> Mask:
        """Whether each row is its unit's first."""
        return self._changes(slice(1, None))

    @property
    def is_last(self) -> Mask:
        return self._changes(slice(-1))

    def _changes(self, rows: slice) -> Mask:
        changes = np.empty(self.unit.size, dtype=bool)
        changes.fill(True)
        np.not_equal(self.unit[1:], self.unit[:-1], out=changes[rows])
        return changes


@dataclass(frozen=True)
class States(Table):
    """What is known of each unit. A kind of model adds its own columns."""

    age: Array
    """The age up to which the unit is known to have worked."""
    read_at: Array
    """Its age at its last reading, which the kind's own columns describe, or `UNREAD`."""
    failed: Mask


State = TypeVar("State", bound=States)


class Follower(Protocol[State]):
    """A model and a rule, applied to many units at once."""

    inspection_interval: float | None = None
    """The time between the readings that the rule needs. None if it needs no inspections."""
    skips_inspections: bool = False
    """Whether the rule needs only those at its `inspection_age`."""

    def track(self, before: State, readings: Readings) -> State:
        """The state after each reading. `before` has, for each, its unit's state before
        them all, and may be overwritten.
        """

    def due_age(self, states: State) -> Array:
        """The age at which the rule replaces each working unit, unless a reading comes first."""

    def inspection_age(self, states: State) -> Array | None:
        """The age at which each working unit is next inspected, if the rule sets it."""
        return None

    def overhaul_age(self, states: State) -> Array | None:
        """The age at which each working unit is next overhauled, if the rule has overhauls."""
        return None


def follow(
    follower: Follower[State], states: State, readings: Readings
) -> Iterator[tuple[slice, State]]:
    """Yields rows of `readings` with the state after each, and moves the units' `states` along."""
    count = len(readings)
    for rows in chunks(count, _READINGS_AT_ONCE):
        some = readings if count <= _READINGS_AT_ONCE else readings[rows]
        after, (last,) = follower.track(states[some.unit], some), some.is_last.nonzero()
        states[some.unit[last]] = after.only(last)
        yield rows, after


def steps(
    follower: Follower[State], states: State, readings: Readings
) -> Iterator[tuple[State, Readings, State]]:
    """As `follow`, but yields some readings between the states just before and after each."""
    count = len(readings)
    for rows in chunks(count, _READINGS_AT_ONCE):
        some = readings if count <= _READINGS_AT_ONCE else readings[rows]
        before = states[some.unit]
        for _, after in follow(follower, states, some):
            if count > 1 and (earlier := (~some.is_last).nonzero()[0]).size:
                before[earlier + 1] = after[earlier]
            yield before, some, after


@dataclass(frozen=True)
class Remainders:
    """Sampled ends of current cycles, with a row for each unit and a column for each replicate.

    Times count from now. One at or past the horizon may be given as infinity.
    """

    time: Array
    """Until the policy replaces the unit or it fails. 0 if it is due now."""
    failed: Mask
    """Whether a failure is what ends the cycle at `time`."""
    life: Array
    """Until it fails if it is run to failure. It need not come from the same path as `time`."""
    next_inspection: Array | None = None
    """For each unit, the time until its next inspection, if the rule has any. The rest follow at
    the policy's interval, until `time`.
    """
    alarmed: Mask | None = None
    """Whether an alarm ends `life`, so that it is no failure. Default: never."""
