"""An event log, checked and cut into stays."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered, order_by_unit


@dataclass(frozen=True)
class EventLog:
    """A row for each stay in a mode, sorted by history and age.

    Histories are numbered from 0 and start at age 0. Every stay takes time, and is in another
    mode than the one before it. Every name has a stay.
    """

    history: Indices
    start_age: Array
    end_age: Array
    mode: Indices
    names: tuple[str, ...]
    failed: Mask
    """Only a history's last stay can end in failure."""

    @property
    def last(self) -> Mask:
        return _ends(self.history)

    @property
    def duration(self) -> Array:
        return self.end_age - self.start_age


def checked_log(
    unit: Indices, age: Array, mode: Indices, names: tuple[str, ...], failed: Mask
) -> EventLog:
    """Each event opens a stay, except a unit's last, which ends its history."""
    checks.non_negative_column("age", age)
    _refuse("mode", np.flatnonzero(mode >= len(names)), "is past the end of mode_names. Name it.")
    order = order_by_unit(unit, age, failed)
    unit, age, mode, failed = (gathered(column, order) for column in (unit, age, mode, failed))
    checkpoint()
    last = _ends(unit)
    late = np.roll(last, 1) & (age > 0)
    _refuse(
        "age",
        order[late],
        "is the unit's first event, so the wear before it is unknown. "
        "Give its mode at age 0, or count ages from its first event.",
    )
    _refuse(
        "outcome",
        order[failed & ~last],
        "is a failure, but the unit has a later row. Give a replacement a new id.",
    )
    _refuse("age", order[failed & (age == 0)], "is 0 at a failure. Leave the unit out.")
    opens = np.flatnonzero(~last[:-1] & (np.diff(age) > 0))
    if not opens.size:
        raise InvalidInputError("age", "is 0 in every row. Give each history's end too.")
    history = np.cumsum(np.roll(last, 1)) - 1
    ends_in_failure = failed[last]
    closes = _ends(history[opens]) | _ends(mode[opens])
    starts, ends = opens[np.roll(closes, 1)], opens[closes] + 1
    checkpoint()
    history = history[starts]
    final = _ends(history)
    used = np.bincount(mode[starts], minlength=len(names)) > 0
    return EventLog(
        history=np.cumsum(np.roll(final, 1)) - 1,
        start_age=age[starts],
        end_age=age[ends],
        mode=(np.cumsum(used) - 1)[mode[starts]],
        names=tuple(name for name, has_time in zip(names, used, strict=True) if has_time),
        failed=final & ends_in_failure[history],
    )


def _ends(values: Indices) -> Mask:
    """The last row of each run of equal values."""
    return np.append(values[1:] != values[:-1], True)


def _refuse(field: str, rows: Indices, problem: str) -> None:
    if rows.size:
        raise InvalidInputError(f"{field}[{rows.min()}]", problem)
