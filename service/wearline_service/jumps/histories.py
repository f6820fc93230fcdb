"""Many units' jumps, and how each history ended."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.jumps.envelope import Envelope
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered
from wearline_service.paths import checked_paths

UNRECORDED, AGE, LEVEL, ALARM = range(4)
"""The causes, numbered as in the API."""


@dataclass(frozen=True)
class JumpHistories:
    starts: Indices
    """Unit i has the jumps from `starts[i]` up to `starts[i + 1]`."""
    jump_age: Array
    jump_level: Array
    """The level after each jump."""
    unit: Indices
    """The caller's ids. This column and those below have a row for each unit."""
    end_age: Array
    failed: Mask
    """Of age or of level. Never together with `alarmed`."""
    alarmed: Mask
    cause: Indices

    @cached_property
    def counts(self) -> Indices:
        return np.diff(self.starts)

    @cached_property
    def owner(self) -> Indices:
        """The position of each jump's unit."""
        return np.repeat(np.arange(self.unit.size), self.counts)

    @cached_property
    def is_first(self) -> Mask:
        return np.diff(self.owner, prepend=-1) > 0

    @cached_property
    def waits(self) -> Array:
        """The time before each jump."""
        return np.where(self.is_first, self.jump_age, np.diff(self.jump_age, prepend=0.0))

    @cached_property
    def sizes(self) -> Array:
        return np.where(self.is_first, self.jump_level, np.diff(self.jump_level, prepend=0.0))

    @property
    def end_level(self) -> Array:
        return self.at_last_jump(self.jump_level)

    def at_last_jump(self, column: Array, back: Indices | Mask | int = 0) -> Array:
        """Each unit's value at its last jump but `back`, or 0 if it has no such jump."""
        return np.where(self.counts > back, np.append(0.0, column)[self.starts[1:] - back], 0.0)


def checked_histories(
    envelope: Envelope, ids: Indices, age: Array, reading: Array, failed: Mask, cause: Indices
) -> JumpHistories:
    """The columns are in the caller's order, so that refusals can name a row."""
    readings, units = checked_paths(ids, age, reading)
    checkpoint()
    opens = readings.is_first
    end_age = readings.age[np.roll(opens, -1)]
    ended = np.flatnonzero(failed | (cause != UNRECORDED))
    owner = np.searchsorted(units, ids[ended])
    end_cause = np.zeros(units.size, dtype=np.int64)
    end_cause[owner] = cause[ended]
    faults = {
        "ends a life before the unit's last row. Give a replacement a new id.": (
            age[ended] < end_age[owner]
        ),
        "ends a life at age 0. Give the time that the unit did run, or leave it out.": (
            age[ended] == 0
        ),
        "is a cause of failure in a row that survived. Give OUTCOME_FAILED, or no cause.": (
            ~failed[ended] & (cause[ended] != ALARM)
        ),
        "differs from the cause in another row of the same unit and age. Give one.": (
            cause[ended] != end_cause[owner]
        ),
    }
    for problem, faulty in faults.items():
        if (at := checks.first_row(faulty)) is not None:
            column = "outcome" if failed[ended[at]] and "cause" not in problem else "cause"
            raise InvalidInputError(f"{column}[{ended[at]}]", problem)
    checkpoint()
    level = envelope.levels(readings.level, readings.unit)
    checkpoint()
    jumps = np.flatnonzero(level > np.where(opens, 0.0, np.roll(level, 1)))
    checkpoint()
    alarmed = end_cause == ALARM
    return JumpHistories(
        starts=np.searchsorted(gathered(readings.unit, jumps), np.arange(units.size + 1)),
        jump_age=gathered(readings.age, jumps),
        jump_level=gathered(level, jumps),
        unit=units,
        end_age=end_age,
        failed=(np.bincount(owner, minlength=units.size) > 0) & ~alarmed,
        alarmed=alarmed,
        cause=end_cause,
    )
