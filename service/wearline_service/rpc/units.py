"""A batch of units, taken from its conditions through its readings, whatever the kind of model.

Trackers work on whole batches. One that is refused is split, until each fault has its own unit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from wearline import unit_columns, v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, RefusalError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.ordering import order_by_unit
from wearline_service.policies.tracking import Readings, State, States, follow
from wearline_service.rpc import fields
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.protocol import Outlook, Tracker

Result = TypeVar("Result")
_PARTS, _ROWS_AT_ONCE = 16, 1024


def count_units(request: v1.UpdatePosteriorRequest | v1.ForecastFleetRequest) -> int:
    if not request.HasField("columns"):
        fields.check_batch("units", request.units)
        return len(request.units)
    if request.units:
        raise InvalidInputError("columns", "is set beside `units`. Give the batch in one of them.")
    fields.check_batch("columns.id", request.columns.id)
    return len(request.columns.id)


def check_columns(columns: v1.UnitColumns | v1.FleetColumns, *names: str) -> None:
    """The named columns and those of the conditions are empty, or have a value for each unit."""
    conditions, beliefs = columns.conditions, columns.conditions.belief
    given = {name: getattr(columns, name) for name in names}
    given |= {f"conditions.belief.{field.name}": each for field, each in beliefs.ListFields()}
    given |= {
        f"conditions.{name}": getattr(conditions, name)
        for name in ("age", "level", "failed", "rows")
    }
    for name, column in given.items():
        if column:
            checks.same_length(f"columns.{name}", column, "columns.id", len(columns.id))
    with Within("columns.conditions"):
        if conditions.rows:
            fields.allow_only(conditions, ("rows",), "conditions given as rows")
        elif conditions.ListFields():
            checks.not_empty("age", conditions.age, "each unit's age at its condition")
        if beliefs.ListFields() and not unit_columns.belief_form(beliefs):
            raise InvalidInputError("belief", "mixes forms of belief. Give the columns of one.")


def new_units(tracker: Tracker[State], count: int) -> State:
    return tracker.read_conditions([v1.Condition()])[np.zeros(count, dtype=np.int64)]


@dataclass(frozen=True)
class Batch:
    """The units of a request. `readings` has a message for each, unless it comes with `counts`."""

    age: Array
    conditions: v1.ConditionColumns | Sequence[v1.Condition]
    readings: Sequence[v1.Readings]
    counts: Indices | None = None

    @classmethod
    def of_rows(cls, units: Sequence[v1.Unit]) -> Self:
        ages = np.array([unit.age for unit in units])
        return cls(ages, [unit.condition for unit in units], [unit.readings for unit in units])

    @classmethod
    def of_columns(cls, columns: v1.UnitColumns | v1.FleetColumns) -> Self:
        ages = np.array(columns.age) if columns.age else np.zeros(len(columns.id))
        ages[np.isnan(ages)] = 0.0
        if isinstance(columns, v1.FleetColumns) or not columns.readings.ListFields():
            return cls(ages, columns.conditions, [], np.zeros(ages.size, dtype=np.int64))
        readings, counts = columns.readings, np.array(columns.reading_counts, dtype=np.int64)
        with Within("columns"):
            checks.same_length("reading_counts", counts, "id", ages.size)
            own = {
                f"covariates[{at}].values": each.values
                for at, each in enumerate(readings.covariates)
            }
            own |= {name: each for name in ("level", "mode") if (each := getattr(readings, name))}
            for name, column in {"age": readings.age, **own}.items():
                checks.same_length(
                    f"readings.{name}", column, "`reading_counts` in all", counts.sum()
                )
        return cls(ages, columns.conditions, [readings], counts)

    def by_unit(self) -> "Batch":
        """The same as rows, which can be taken apart."""
        if self.counts is None:
            return self
        assert isinstance(self.conditions, v1.ConditionColumns)
        conditions = (
            unit_columns.condition_rows(self.conditions) or [v1.Condition()] * self.age.size
        )
        whole, readings = self.readings[0] if self.readings else v1.Readings(), []
        for end, count in zip(self.counts.cumsum().tolist(), self.counts.tolist(), strict=True):
            checkpoint()
            rows = slice(end - count, end)
            own = v1.Readings(age=whole.age[rows], level=whole.level[rows], mode=whole.mode[rows])
            for column in whole.covariates[:] if count else ():
                own.covariates.add(name=column.name, values=column.values[rows])
            readings.append(own)
        return Batch(self.age, conditions[:], readings)

    def __getitem__(self, rows: Indices) -> "Batch":
        assert isinstance(self.conditions, Sequence)
        span = slice(rows[0], rows[-1] + 1)
        return Batch(self.age[span], self.conditions[span], self.readings[span])


class Tracked:
    """A batch after its readings: each unit's state, or its error, and its notices."""

    def __init__(self, tracker: Tracker[Any], model: v1.Model, batch: Batch) -> None:
        self.tracker, self._model = tracker, model
        self.errors: dict[int, RefusalError] = {}
        self.notices = defaultdict[int, dict[Concern, Notice]](dict)
        rows = np.arange(batch.age.size)
        if batch.counts is not None or rows.size <= _ROWS_AT_ONCE:
            try:
                self.states: States = self._track(batch, rows)
                return
            except RefusalError:
                batch = batch.by_unit()
        self.states = new_units(tracker, rows.size)
        for part in chunks(rows.size, _ROWS_AT_ONCE):
            for some, states in self._in_parts(
                rows[part], lambda own: self._track(batch[own], own)
            ):
                self.states[some] = states

    def valid(self) -> Mask:
        valid = np.ones(len(self.states), dtype=bool)
        if self.errors:
            valid[list(self.errors)] = False
        return valid

    def note(self, row: int, notice: Notice) -> None:
        """A unit keeps the first notice of each code."""
        self.notices[row].setdefault(notice.concern, notice)

    def outlooks(self) -> Iterator[tuple[Indices, Outlook]]:
        """The rows of working units, a few at a time and in order, with their outlook."""
        states, tracker = self.states, self.tracker
        (working,) = (self.valid() & ~states.failed).nonzero()
        if oldest := self._model.evidence.oldest_age:
            for row in working[states.age[working] > oldest].tolist():
                for notice in beyond_data(self._model, "The unit's age", states.age[row]):
                    self.note(row, notice)

        def outlook_of(rows: Indices) -> Outlook:
            return tracker.outlook(states if rows.size == len(states) else states[rows])

        for part in chunks(working.size, tracker.units_at_once):
            for rows, outlook in self._in_parts(working[part], outlook_of):
                for row, notice in outlook.notices:
                    self.note(int(rows[row]), notice)
                yield rows, outlook

    def _in_parts(
        self, rows: Indices, work: Callable[[Indices], Result]
    ) -> Iterator[tuple[Indices, Result]]:
        """The results of `work` on all of `rows` but those that it refuses."""
        try:
            result = work(rows)
        except RefusalError as error:
            if rows.size == 1:
                self.errors[int(rows[0])] = error.with_traceback(None)
                return
            for part in chunks(rows.size, -(-rows.size // _PARTS)):
                yield from self._in_parts(rows[part], work)
        else:
            yield rows, result

    def _track(self, batch: Batch, rows: Indices) -> States:
        tracker = self.tracker
        with Within("condition"):
            if isinstance(batch.conditions, Sequence):
                states: States = tracker.read_conditions(batch.conditions)
            elif batch.conditions.ListFields():
                states = tracker.read_condition_columns(batch.conditions)
            else:
                states = new_units(tracker, rows.size)
        if rows.size == 1:
            checks.non_negative("age", batch.age.item())
        else:
            checks.non_negative_column("age", batch.age)
        worked = np.maximum(states.age, batch.age)
        with Within("readings"):
            if (readings := _read_readings(tracker, batch)) is not None:
                is_new = tracker.is_new(states, readings)
                if not is_new.all():
                    self._note_skipped(states, readings.unit[~is_new], rows)
                for _ in follow(tracker, states, _in_order(tracker, readings, is_new)):
                    pass
        tracker.check(states)
        np.maximum(states.age, worked, out=states.age)
        return states

    def _note_skipped(self, states: States, skipped: Indices, rows: Indices) -> None:
        for unit, count in zip(*np.unique(skipped, return_counts=True), strict=True):
            age = max(states.read_at[unit], 0.0)
            message = f"Skipped {count:,} of the readings, as no newer than the age {age:g}."
            self.note(int(rows[unit]), Notice(Concern.SKIPPED_READINGS, message))


def _read_readings(tracker: Tracker[Any], batch: Batch) -> Readings | None:
    """In the request's order. None if there are none."""
    given = [(unit, each) for unit, each in enumerate(batch.readings) if each.ListFields()]
    if not given:
        return None
    owners, counts = np.array([(unit, len(each.age)) for unit, each in given]).T
    if batch.counts is not None:
        owners, counts = np.arange(batch.counts.size), batch.counts
    checks.at_most("age", counts.max(), limits.READINGS_PER_UNIT, "readings", "Send them in parts.")
    values = np.concatenate([tracker.read_values(each) for _, each in given])
    ages = np.concatenate([np.asarray(each.age, dtype=np.float64) for _, each in given])
    checks.non_negative_column("age", ages)
    return Readings(owners.repeat(counts), ages, values)


def _in_order(tracker: Tracker[Any], readings: Readings, is_new: Mask) -> Readings:
    """The new readings by unit and age, each once."""
    unit, age = readings.unit, readings.age
    if unit.size > 1 and not ((unit[1:] > unit[:-1]) | (age[1:] > age[:-1])).all():
        order = order_by_unit(unit, age)
        readings, is_new = readings[order], is_new[order]
        repeats = ~readings.is_first & (readings.age == np.roll(readings.age, 1))
        differs = repeats & (readings.values != np.roll(readings.values, 1, axis=0)).any(axis=1)
        if not tracker.remembers:
            newest = readings.age[readings.is_last][readings.is_first.cumsum() - 1]
            differs &= readings.age == newest
        if (row := checks.first_row(differs)) is not None:
            raise InvalidInputError(
                f"{tracker.reading_column}[{order[row]}]",
                f"differs from another reading at age {readings.age[row]:g}. Give only one.",
            )
        is_new &= ~repeats
    return readings if is_new.all() else readings[is_new]
