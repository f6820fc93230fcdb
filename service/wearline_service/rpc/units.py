"""What the kinds of model share in answering for one unit."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.notices import Concern, Notice
from wearline_service.rpc.answers import add_warnings


class Outlook(NamedTuple):
    """The future of a unit that still works."""

    remaining_life: Distribution
    due_in: float = math.inf
    """The time until the policy replaces it; 0 or less if that is now."""
    hazard: float | None = None
    inspection_interval: float | None = None
    """The model's own, for the risk's horizon when the request and the policy give none."""


# Writes the unit's new condition into the answer, and returns its outlook unless it has failed.
UnitUpdater: TypeAlias = Callable[[v1.Unit, v1.UnitUpdate], Outlook | None]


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
