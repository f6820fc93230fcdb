"""Cuts an inspection log into spans of age over which a reading holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearline.errors import invalid

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]

FIRST_READING_RULES = ("auto", "fill_back", "delayed_entry")
EMPTY_READING_RULES = ("refuse", "carry_forward")

# In usual intervals. A first inspection that is nearer to the second slot than the first is late.
_PROMPT_FIRST_READING = 1.5


@dataclass(frozen=True)
class Log:
    """The caller's rows. An empty reading is NaN."""

    unit: NDArray[np.int64]
    age: Floats
    failed: Flags
    readings: dict[str, Floats]


@dataclass(frozen=True)
class Spans:
    """Each span has the readings of the log's `start_row`, and ends as its `end_row` does."""

    start_row: Rows
    end_row: Rows
    start_age: Floats
    readings: dict[str, Floats]
    notes: list[str]


def spans_of(log: Log, before_first_reading: str, empty_readings: str) -> Spans:
    """The spans of a log, under the rules for late first readings and for empty ones."""
    _require_rule("before_first_reading", before_first_reading, FIRST_READING_RULES)
    _require_rule("empty_readings", empty_readings, EMPTY_READING_RULES)
    order, first, last = _in_order(log)
    age = log.age[order]
    readings, notes = _filled(log, order, first, last, empty_readings)

    gaps = np.diff(age, append=age[-1])
    opens = ~last & (gaps > 0)
    unseen = first & (age > 0)
    reach = _reach(before_first_reading, gaps, opens, last)
    back = unseen & (age <= reach)
    notes += _entry_notes(back, unseen & ~back, ~opens & first & (last | np.roll(last, -1)), reach)
    notes += _borrow_readings(readings, order, first, back)

    # A filled span is a row of its own, so that evenly spaced inspections stay even.
    starts, is_later = np.divmod(np.flatnonzero(np.column_stack([back, opens])), 2)
    ends = starts + is_later
    ends += ~last[ends] & (gaps[ends] == 0)  # The end that was recorded beside an inspection.
    if not len(starts):
        raise invalid("age", "no unit has any time after a reading. Give each history's end too.")
    held = {name: column[starts] for name, column in readings.items()}
    return Spans(order[starts], order[ends], age[starts] * is_later, held, notes)


def _require_rule(name: str, rule: str, known: tuple[str, ...]) -> None:
    if rule not in known:
        raise invalid(name, f"{rule!r:.40} is not known. Use one of: {', '.join(known)}.")


def _refuse(field: str, rows: Rows, problem: str) -> None:
    if len(rows):
        raise invalid(f"{field}[{rows.min()}]", problem)


def _in_order(log: Log) -> tuple[Rows, Flags, Flags]:
    """The rows by unit and age, and which of them are the first and the last of their unit."""
    if not len(log.age):
        raise invalid("age", "is empty. Give a row for each inspection, and for each end.")
    bad_ages = np.flatnonzero(~np.isfinite(log.age) | (log.age < 0))
    _refuse("age", bad_ages, "is not a finite age of 0 or more. Correct the row.")
    blank = np.full(len(log.age), bool(log.readings))
    for column in log.readings.values():
        blank &= np.isnan(column)
    order = np.lexsort((blank, log.failed, log.age, log.unit))
    unit, age, failed = log.unit[order], log.age[order], log.failed[order]
    last = np.append(unit[1:] != unit[:-1], True)
    first = np.roll(last, 1)
    _refuse(
        "unit",
        order[~first & np.roll(failed, 1)],
        "has a row after its failure. Mark only the last row as failed, "
        "and give a replacement a new id.",
    )
    only_ends = last & (failed | blank[order])
    _refuse(
        "age",
        order[~first & (age == np.roll(age, 1)) & ~only_ends],
        "repeats an age of the same unit. Give one row for each inspection.",
    )
    return order, first, last


def _filled(
    log: Log, order: Rows, first: Flags, last: Flags, rule: str
) -> tuple[dict[str, Floats], list[str]]:
    """The readings in order, with none empty before a history's last row."""
    readings, carried = {}, 0
    for name, given in log.readings.items():
        field, column = f"covariates[{name!r}]", given[order]
        if (empty := np.isnan(column) & ~last).any():
            _refuse(
                field,
                order[empty & first],
                "is empty, and the unit has no earlier reading. Fill it, or leave the row out.",
            )
            if rule == "refuse":
                way_out = "Fill it, or set the rule for empty readings to carry_forward."
                _refuse(field, order[empty], f"is empty. {way_out}")
            column = column[np.maximum.accumulate(np.where(empty, 0, np.arange(len(column))))]
            carried += int(empty.sum())
        readings[name] = column
    note = f"Empty readings take the unit's previous value ({carried:,} in all)."
    return readings, [note] if carried else []


def _reach(rule: str, gaps: Floats, opens: Flags, last: Flags) -> float:
    """The greatest age from which a first reading is taken back to age 0."""
    if rule == "delayed_entry":
        return 0.0
    if rule == "fill_back" or not opens.any():
        return np.inf
    whole = opens & ~np.roll(last, -1)  # A history's end cuts its last gap short.
    return _PROMPT_FIRST_READING * float(np.median(gaps[whole if whole.any() else opens]))


def _entry_notes(back: Flags, late: Flags, instant: Flags, reach: float) -> list[str]:
    by_age = f"first read by age {reach:.4g}" if np.isfinite(reach) else "first read after age 0"
    rules = (
        (back, f"For units {by_age}, the first reading is taken to hold from new"),
        (
            late & ~instant,
            f"Units first read after age {reach:.4g} are at risk only from their first reading, "
            "as delayed entry",
        ),
        (instant & ~back, "Units with no time after their first row are left out"),
    )
    return [f"{rule} ({units.sum():,} in all)." for units, rule in rules if units.any()]


def _borrow_readings(
    readings: dict[str, Floats], order: Rows, first: Flags, back: Flags
) -> list[str]:
    """Keeps the units that ended before any inspection: without them, early failures are lost."""
    unread = np.zeros_like(back)
    for name, column in readings.items():
        if (empty := back & np.isnan(column)).any():
            known = column[first & ~np.isnan(column)]
            if not len(known):
                _refuse(f"covariates[{name!r}]", order[empty], "is empty for every unit. Drop it.")
            column[empty] = np.median(known)
            unread |= empty
    note = "Units that ended before any reading take the median of the others' first readings"
    return [f"{note} ({unread.sum():,} in all)."] if unread.any() else []
