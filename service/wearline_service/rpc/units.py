"""What the kinds of model share in answering for one unit."""

from collections.abc import Callable
from typing import TypeAlias

from wearline import v1
from wearline_service.distributions.base import Distribution
from wearline_service.notices import Concern, Notice
from wearline_service.rpc.answers import add_warnings

# Writes the unit's new condition into the answer, and returns its remaining life unless it failed.
UnitUpdater: TypeAlias = Callable[[v1.Unit, v1.UnitUpdate], Distribution | None]


def note_skipped(answer: v1.UnitUpdate, skipped: int, age: float) -> None:
    if skipped:
        message = f"Skipped {skipped:,} reading(s) no newer than the condition's age, {age:g}."
        add_warnings(answer.warnings, [Notice(Concern.SKIPPED_READINGS, message)])
