"""A batch of units, taken from its conditions through its readings, whatever the kind of model.

Trackers work on whole batches. One that is refused is split, until each fault has its own unit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
from google.protobuf.message import Message

from wearline import unit_columns, v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, RefusalError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.ordering import order_by_unit
from wearline_service.policies.surprise import unlikely_units
from wearline_service.policies.tracking import Readings, State, States, steps
from wearline_service.rpc import fields
from wearline_service.rpc.evidence import beyond_data, beyond_ranges
from wearline_service.rpc.protocol import Outlook, Tracker
from wearline_service.rpc.trust import Trust

Result = TypeVar("Result")
Columns = TypeVar("Columns", bound=Message)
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
            raise InvalidInputError(
                "belief",
                "has the columns of no form of belief. Give mean and sd; shape and scale; "
                "or mean, weight, shape and scale.",
            )


def new_units(tracker: Tracker[State], count: int) -> State:
    return tracker.read_conditions([v1.Condition()])[np.zeros(count, dtype=np.int64)]


@dataclass(frozen=True)
class Batch:
    """The units of a request. `readings` has a message for each, unless it comes with `starts`."""

    age: Array
    conditions: v1.ConditionColumns | Sequence[v1.Condition]
    readings: list[v1.Readings]
    starts: Indices | None = None
    """Where each unit's readings start in the one message, and then where they all end."""

    @classmethod
    def of_rows(cls, units: Sequence[v1.Unit]) -> Self:
        ages, conditions, readings = [], [], []
        for unit in units:
            checkpoint()
            ages.append(unit.age)
            conditions.append(unit.condition)
            readings.append(unit.readings)
        return cls(np.array(ages), conditions, readings)

    @classmethod
    def of_columns(cls, columns: v1.UnitColumns | v1.FleetColumns) -> Self:
        ages = np.array(columns.age) if columns.age else np.zeros(len(columns.id))
        ages[np.isnan(ages)] = 0.0
        conditions = columns.conditions.rows or columns.conditions
        if isinstance(columns, v1.FleetColumns):
            return cls(ages, conditions, [])
        readings, counts = columns.readings, np.array(columns.reading_counts, dtype=np.int64)
        if not (readings.ListFields() or counts.any()):
            return cls(ages, conditions, [])
        with Within("columns"):
            checks.same_length("reading_counts", counts, "id", ages.size)
            own = {
                f"covariates[{at}].values": each.values
                for at, each in enumerate(readings.covariates)
            }
            own |= {field.name: each for field, each in readings.ListFields()}
            own.pop("covariates", None)
            starts = np.append(0, counts.cumsum())
            for name, column in {"age": readings.age, **own}.items():
                checks.same_length(
                    f"readings.{name}", column, "`reading_counts` in all", starts[-1]
                )
        return cls(ages, conditions, [readings], starts)

    def __getitem__(self, rows: Indices) -> "Batch":
        """`rows` are consecutive."""
        span, given = slice(rows[0], rows[-1] + 1), self.conditions
        conditions = _part_of(given, span) if isinstance(given, Message) else given[span]
        if self.starts is None:
            return Batch(self.age[span], conditions, self.readings[span])
        starts = self.starts[span.start : span.stop + 1]
        own = slice(starts[0], starts[-1])
        readings = [_part_of(self.readings[0], own)] if own.stop > own.start else []
        return Batch(self.age[span], conditions, readings, starts - own.start)


def _part_of(columns: Columns, span: slice) -> Columns:
    part: dict[str, Any] = {}
    for field, column in columns.ListFields():
        checkpoint()
        if field.message_type is v1.Column.DESCRIPTOR:
            part[field.name] = [{"name": each.name, "values": each.values[span]} for each in column]
        else:
            part[field.name] = column[span] if field.is_repeated else _part_of(column, span)
    return type(columns)(**part)


class Tracked:
    """A batch after its readings: each unit's state, or its error, and its notices."""

    def __init__(self, tracker: Tracker[Any], trust: Trust, batch: Batch) -> None:
        self.tracker, self.trust, self._model = tracker, trust, trust.model
        self.errors: dict[int, RefusalError] = {}
        self.notices = defaultdict[int, dict[Concern, Notice]](dict)
        rows = np.arange(batch.age.size)
        if rows.size <= _ROWS_AT_ONCE or isinstance(batch.conditions, Message):
            with suppress(RefusalError):
                self.states: States = self._track(batch, rows)
                return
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

    def working(self) -> Indices:
        """The rows of the units that have neither failed nor an error."""
        works = ~self.states.failed
        return (works & self.valid() if self.errors else works).nonzero()[0]

    def note(self, row: int, notice: Notice) -> None:
        """A unit keeps the first notice of each code."""
        self.notices[row].setdefault(notice.concern, notice)

    def outlooks(self) -> Iterator[tuple[Indices, Outlook]]:
        """The rows of working units, a few at a time and in order, with their outlook."""
        states, tracker, working = self.states, self.tracker, self.working()
        if oldest := self._model.evidence.oldest_age:
            for row in working[states.age[working] > oldest].tolist():
                checkpoint()
                for notice in beyond_data(self._model, "The unit's age", states.age[row]):
                    self.note(row, notice)

        def outlook_of(rows: Indices) -> Outlook:
            return tracker.outlook(states.only(rows))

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
        self._check_origins(batch.conditions, rows)
        with Within("condition"):
            if not isinstance(batch.conditions, Message):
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
            if given := [each for each in batch.readings if each.ListFields()]:
                readings, given = _read_readings(tracker, batch, given)
                is_new = tracker.is_new(states, readings)
                if np.count_nonzero(is_new) < is_new.size:
                    self._note_skipped(states, readings.unit[~is_new], rows)
                self._follow(states, _in_order(tracker, readings, is_new), rows)
                if self._model.evidence.ranges:
                    self._note_outside(given, readings.unit, rows)
        tracker.check(states)
        np.maximum(states.age, worked, out=states.age)
        return states

    def _follow(self, states: States, readings: Readings, rows: Indices) -> None:
        """Moves the states along, and notes the units whose readings are unlikely."""
        tracker, fitted_rows, parts = self.tracker, self._model.identity.rows, []
        for before, some, after in steps(tracker, states, readings):
            if (tails := tracker.tail_probabilities(before, some, after, fitted_rows)) is not None:
                parts.append(tails)
        if parts:
            tails = parts[0] if len(parts) == 1 else np.concatenate(parts)
            for unit, notice in unlikely_units(readings, tails):
                self.note(rows.item(unit), notice)

    def _note_outside(self, given: list[v1.Readings], unit: Indices, rows: Indices) -> None:
        names = [each.name for each in self._model.evidence.ranges[: limits.DATA_RANGES]]
        for row, notice in beyond_ranges(self._model, *_measured(given, names), unit=unit):
            self.note(rows.item(unit[row]), notice)

    def _check_origins(
        self, conditions: v1.ConditionColumns | Sequence[v1.Condition], rows: Indices
    ) -> None:
        if isinstance(conditions, Message) and not conditions.rows:
            for notice in self.trust.check(conditions, "condition"):
                for row in rows.tolist():
                    self.note(row, notice)
            return
        own = self.trust.id
        for row, condition in enumerate(
            conditions.rows if isinstance(conditions, Message) else conditions
        ):
            if condition.time_unit or condition.model_id not in ("", own):
                for notice in self.trust.check(condition, "condition"):
                    self.note(rows.item(row), notice)

    def _note_skipped(self, states: States, skipped: Indices, rows: Indices) -> None:
        for unit, count in zip(*np.unique(skipped, return_counts=True), strict=True):
            checkpoint()
            age = max(states.read_at[unit], 0.0)
            message = f"Skipped {count:,} of the readings, as no newer than the age {age:g}."
            self.note(int(rows[unit]), Notice(Concern.SKIPPED_READINGS, message))


def _read_readings(
    tracker: Tracker[Any], batch: Batch, given: list[v1.Readings]
) -> tuple[Readings, list[v1.Readings]]:
    """In the request's order, and the `given` messages, in as few as can hold them."""
    if batch.starts is None:
        counts = np.array([len(each.age) for each in batch.readings])
    else:
        counts = np.diff(batch.starts)
    most = counts.item(counts.argmax())
    checks.at_most("age", most, limits.READINGS_PER_UNIT, "readings", "Send them in parts.")
    given = _joined(given)
    values = np.concatenate([tracker.read_values(each) for each in given])
    ages = np.concatenate([fields.numbers(each.age) for each in given])
    checks.non_negative_column("age", ages)
    return Readings(np.arange(counts.size).repeat(counts), ages, values), given


def _measured(messages: list[v1.Readings], known: list[str]) -> tuple[list[str], Array]:
    """Checked readings as they were sent: the names that are `known`, and a column for each."""
    if len(messages) == 1 and not messages[0].covariates:
        level = fields.numbers(messages[0].level)
        return [""], level[:, None]
    sent = {column.name for each in messages for column in each.covariates[:]} | {""}
    places = {name: at for at, name in enumerate(filter(sent.__contains__, dict.fromkeys(known)))}
    table, start = np.full((sum(len(each.age) for each in messages), len(places)), np.nan), 0
    for each in messages:
        checkpoint()
        rows = slice(start, start := start + len(each.age))
        for name, values in (("", each.level), *((c.name, c.values) for c in each.covariates[:])):
            if name in places and len(values) == rows.stop - rows.start:
                table[rows, places[name]] = fields.numbers(values)
    return list(places), table


def _joined(messages: list[v1.Readings]) -> list[v1.Readings]:
    """One message in place of many, which is quicker to check, if no column would slip by it."""
    if len(messages) == 1:
        return messages
    whole = v1.Readings()
    for each in messages:
        whole.MergeFrom(each)
        rows = len(whole.age)
        if whole.covariates or any(len(column) != rows for _, column in whole.ListFields()):
            return messages
    return [whole]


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
    return readings.only(is_new.nonzero()[0])
