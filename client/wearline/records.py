"""One table of lives or readings, in the form from which each kind of model takes what it needs."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import columns, v1
from wearline.errors import invalid

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]

_SURVIVED, _FAILED = v1.Outcome.OUTCOME_SURVIVED, v1.Outcome.OUTCOME_FAILED
_OF_LIVES = ("entry_age", "count", "last_seen_age")


class RecordColumns(TypedDict, total=False):
    """What goes beside `age`."""

    unit: Annotated[ArrayLike | None, "The id of each row's life. Default: each row is a life."]
    failed: Annotated[ArrayLike | None, "True or 1 in the row where a unit failed, else 0."]
    outcome: Annotated[
        ArrayLike | None, 'Instead of `failed`: "failed", "survived" or "failed_earlier".'
    ]
    level: Annotated[ArrayLike | None, "The one signal, rising or falling. NaN or None is a gap."]
    failure_level: Annotated[float | None, "The `level` at which a unit has failed."]
    sensors: Annotated[
        columns.NamedColumns | None, "Instead of `level`: columns by name, or a DataFrame."
    ]
    operating_conditions: Annotated[
        columns.NamedColumns | None, "What shifts the readings without being wear, such as load."
    ]
    mode: Annotated[ArrayLike | None, "The mode of use that the unit entered at that age."]
    event: Annotated[
        ArrayLike | None,
        'For repaired machines, instead of `failed`: "failure", "overhaul", "start" or "end".',
    ]
    start_age: Annotated[
        ArrayLike | None, "For start/stop rows, which end at `age`: when the readings were taken."
    ]
    entry_age: Annotated[ArrayLike | None, "With a row for each life: when observation began."]
    count: Annotated[ArrayLike | None, "With a row for each life: the number of like units."]
    last_seen_age: Annotated[ArrayLike | None, 'For "failed_earlier": when last seen working.']
    removed: Annotated[
        ArrayLike | None, "True or 1 in the last row of a unit that left service without failing."
    ]


@dataclass(frozen=True)
class Log:
    """Columns of one length, in order of unit and age. Units are numbered from 0."""

    row: Rows
    """The caller's row."""
    unit: NDArray[np.int64]
    age: Floats
    outcome: NDArray[np.uint8]
    removed: Flags
    mode: NDArray[Any] | None
    event: NDArray[np.uint8] | None
    readings: dict[str, Floats]
    conditions: dict[str, Floats]
    of_lives: dict[str, Floats]

    def __getitem__(self, rows: Flags | Rows) -> "Log":
        def chosen(column: Any) -> Any:
            if isinstance(column, dict):
                return {name: values[rows] for name, values in column.items()}
            return None if column is None else column[rows]

        return Log(*(chosen(getattr(self, field.name)) for field in fields(self)))

    @property
    def failed(self) -> Flags:
        return np.not_equal(self.outcome, _SURVIVED)

    @property
    def is_last(self) -> Flags:
        return np.not_equal(np.diff(self.unit, append=-1), 0)

    @property
    def is_first(self) -> Flags:
        return np.not_equal(np.diff(self.unit, prepend=-1), 0)

    @property
    def is_read(self) -> Flags:
        """Whether the row has any reading."""
        return np.logical_not(np.isnan([*self.readings.values()]).all(axis=0))


@dataclass(frozen=True)
class Records:
    """The caller's table.

    Attributes:
        given: Its rows. Only a unit's last can be a failure.
        log: The same, but a unit that reaches the `failure_level` fails there, on the line
            between two readings.
        ids: The caller's name for each unit.
        says_who_failed: Whether there are outcomes, or a failure level.
    """

    given: Log
    log: Log
    ids: list[str]
    failure_level: float | None
    says_who_failed: bool

    @cached_property
    def ends(self) -> Log:
        """Each unit's last row."""
        return self.log[self.log.is_last]

    @cached_property
    def count(self) -> Floats:
        """How many like units each end stands for."""
        return self.ends.of_lives.get("count", np.ones(len(self.ids)))

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @property
    def has_repairs(self) -> bool:
        """Whether its units go on after a failure."""
        return self.log.event is not None

    @property
    def failures(self) -> float:
        if self.has_repairs:
            return float(np.sum(self.log.event == v1.MachineEvent.MACHINE_EVENT_FAILURE))
        return float(self.count @ self.ends.failed)

    @property
    def oldest_age(self) -> float:
        return float(self.ends.age[self.count > 0].max(initial=0))

    @property
    def signal(self) -> str | None:
        """The name of the readings, if there is only one column of them."""
        return next(iter(self.log.readings)) if len(self.log.readings) == 1 else None

    @property
    def in_service(self) -> Flags:
        """For each unit, whether its record ends with it still working."""
        return ~self.ends.failed & ~self.ends.removed & (self.count > 0)

    def ids_of(self, log: Log) -> list[str]:
        return [self.ids[unit] for unit in log.unit.tolist()]

    def ages_of(self, units: Flags) -> dict[str, float]:
        """The last known age of these units, by id."""
        ends = self.ends[units]
        return dict(zip(self.ids_of(ends), ends.age.tolist(), strict=True))


def read_records(age: ArrayLike, given: RecordColumns) -> Records:
    """Refuses what no kind of model could read, by the caller's own rows."""
    log, ids = _columns(age, given)
    order = np.lexsort((log.failed, log.age, log.unit))
    log = log[order]
    after = ~log.is_first & np.roll(log.failed, 1)
    _refuse("unit", log.row[after], "has a row after its failure. Give a replacement a new id.")
    if log.of_lives and not log.is_last.all():
        problem = "is for a table with one row for each life, but units repeat. Leave it out."
        raise invalid(next(iter(log.of_lives)), problem)
    if (starts := given.get("start_age")) is not None:
        starts = columns.numbers("start_age", starts)
        columns.require_equal_lengths(age=log.age, start_age=starts)
        log = _from_spans(log, starts[order])
    limit = given.get("failure_level")
    if limit is not None and (len(log.readings) != 1 or not np.isfinite(limit)):
        raise invalid("failure_level", "must be a finite level of one signal. Give that `level`.")
    known = limit is not None or any(given.get(name) is not None for name in ("failed", "outcome"))
    known |= log.event is not None
    return Records(log, log if limit is None else _until_level(log, limit), ids, limit, known)


def _refuse(field: str, rows: Rows, problem: str) -> None:
    if rows.size:
        raise invalid(f"{field}[{rows.min()}]", problem)


def _columns(age: ArrayLike, given: Any) -> tuple[Log, list[str]]:
    ages = columns.numbers("age", age)
    if not (size := ages.size):
        raise invalid("age", "is empty. Give a row for each life, or for each reading.")
    present = {name: column for name, column in given.items() if column is not None}
    labels = columns.labels("unit", present.get("unit", np.arange(size)))
    outcomes = np.full(size, _SURVIVED, np.uint8)
    if "failed" in present or "outcome" in present:
        outcomes = columns.outcomes(present.get("failed"), present.get("outcome"))
    readings = columns.named("sensors", present.get("sensors"), size, columns.numbers_or_nan)
    if "level" in present:
        if readings:
            raise invalid("level", "comes with `sensors`. Give one of them.")
        readings = {"level": columns.numbers_or_nan("level", present["level"])}
    name = "operating_conditions"
    conditions = columns.named(name, present.get(name), size, columns.numbers_or_nan)
    of_lives = {name: columns.numbers(name, present[name]) for name in _OF_LIVES if name in present}
    removed = columns.flags("removed", present.get("removed", np.zeros(size)))
    mode = None
    if "mode" in present:
        mode = np.array(columns.optional_labels("mode", present["mode"]), dtype=object)
    event = None
    if "event" in present:
        event = columns.enums("event", present["event"], v1.MachineEvent)
        if others := present.keys() - {"unit", "event", "removed"}:
            raise invalid(min(others), "does not apply to a log with an `event`. Leave it out.")
    columns.require_equal_lengths(
        age=ages, unit=labels, outcome=outcomes, level=readings.get("level"), mode=mode
    )
    columns.require_equal_lengths(age=ages, removed=removed, event=event, **of_lives)
    for name, values in {"age": ages, **of_lives}.items():
        wrong = np.flatnonzero(~np.isfinite(values) | (values < 0))
        _refuse(name, wrong, "is not a finite number of 0 or more. Correct the row.")
    unit, rows = columns.unit_numbers("unit", labels), np.arange(size)
    log = Log(rows, unit, ages, outcomes, removed, mode, event, readings, conditions, of_lives)
    return log, list(dict.fromkeys(labels))


def _from_spans(spans: Log, starts: Floats) -> Log:
    """A row at each start, with the readings, and one at each unit's end, with none."""
    _refuse("start_age", spans.row[~(starts <= spans.age)], "is after the row's end. Correct it.")
    parted = ~spans.is_first & ~np.isclose(starts, np.roll(spans.age, 1), rtol=1e-9, atol=0)
    _refuse("start_age", spans.row[parted], "is not where the unit's last row ended. Join them.")
    rows, is_end = np.divmod(np.flatnonzero(np.c_[np.ones(starts.size), spans.is_last]), 2)
    log, entry = spans[rows], starts[spans.is_first]
    return replace(
        log,
        age=np.where(is_end, log.age, starts[rows]),
        outcome=np.where(is_end, log.outcome, _SURVIVED).astype(np.uint8),
        readings={name: np.where(is_end, np.nan, it) for name, it in log.readings.items()},
        of_lives={"entry_age": entry[log.unit]},
    )


def _until_level(log: Log, limit: float) -> Log:
    ((name, level),) = log.readings.items()
    read = np.flatnonzero(~np.isnan(level))
    if not read.size:
        raise invalid("level", "has no readings. Give some, or leave `failure_level` out.")
    is_first = log[read].is_first
    past = (level[read] - limit) * np.sign(limit - np.median(level[read[is_first]]))
    reached = np.flatnonzero(past >= 0)
    at = reached[np.diff(log.unit[read[reached]], prepend=-1) != 0]
    if is_first[at].sum() > is_first.sum() / 2:
        raise invalid(
            "failure_level", "is where most units start. Give the one at which they fail."
        )
    age, outcome, between = log.age.copy(), log.outcome.copy(), at[~is_first[at]]
    overshoot = past[between] / (past[between] - past[between - 1])
    age[read[between]] -= overshoot * (log.age[read[between]] - log.age[read[between - 1]])
    outcome[read[at]] = _FAILED
    end = np.full(log.unit[-1] + 1, np.inf)
    end[log.unit[read[at]]] = age[read[at]]
    kept = age < end[log.unit]
    kept[read[at]] = True
    level = level.copy()
    level[read[at]] = limit
    return replace(log, age=age, outcome=outcome, readings={name: level})[kept]
