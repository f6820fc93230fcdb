"""What the kinds of model share in answering for one unit."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.rpc.answers import add_warnings

NOTICEABLE_SURVIVAL = 0.01


class Outlook(NamedTuple):
    """The future of a unit that still works."""

    remaining_life: Distribution
    due_in: float = math.inf
    """The time until the policy replaces it; 0 or less if that is now."""
    hazard: float | None = None
    inspection_interval: float | None = None
    """The model's own, for the risk's horizon when the request and the policy give none."""
    alarm: Distribution | None = None
    """The time until an alarm, if that is one of the things that can end the remaining life."""


# Writes the unit's new condition into the answer, and returns its outlook unless it has failed.
UnitUpdater: TypeAlias = Callable[[v1.Unit, v1.UnitUpdate], Outlook | None]


class Questions(NamedTuple):
    """What the request asks of each unit's remaining life."""

    probabilities: list[float]
    hazards: Array
    """The cumulative hazard at the median, and then at each of the probabilities."""
    horizon: float | None


class BatchUpdater(ABC):
    """A `UnitUpdater` that can also answer the ordinary units of a large batch at once."""

    @abstractmethod
    def __call__(self, unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None: ...

    @abstractmethod
    def update_batch(self, questions: Questions, response: v1.UpdatePosteriorResponse) -> list[int]:
        """Adds an answer for every unit, and returns the rows that must be redone one by one."""


def note_survival(answer: v1.UnitUpdate, never_fails: float) -> None:
    if never_fails > NOTICEABLE_SURVIVAL:
        text = f"With probability {never_fails:.1%} the unit never fails."
        add_warnings(answer.warnings, [Notice(Concern.MAY_NEVER_FAIL, text)])


def age_now(unit: v1.Unit, last_seen: float) -> float:
    return max(checks.non_negative("age", unit.age), last_seen)


def count_readings(readings: v1.Readings) -> int:
    rows = len(readings.age)
    checks.at_most("age", rows, limits.READINGS_PER_UNIT, "readings", "Send them in parts.")
    return rows


def note_skipped(answer: v1.UnitUpdate, skipped: int, age: float) -> None:
    if skipped:
        message = f"Skipped {skipped:,} reading(s) no newer than the condition's age, {age:g}."
        add_warnings(answer.warnings, [Notice(Concern.SKIPPED_READINGS, message)])
