"""Past alerts and missed failures, checked once so that every estimate can trust them."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint

TIMES = ("time_to_failure", "time_to_visit", "time_to_close")
COUNTS = ("visits", "unused_parts")
NUMBERS = ("score", *TIMES, "cost", *COUNTS)


def recorded(column: Array) -> Mask:
    """The rows that have a number."""
    return ~np.isnan(column)


@dataclass(frozen=True)
class AlertHistory:
    """Columns with a row for each case. NaN stands for a number that was not recorded."""

    true: Mask
    false: Mask
    dismissed: Mask
    combined: Mask
    score: Array
    time_to_failure: Array
    time_to_visit: Array
    time_to_close: Array
    cost: Array
    visits: Array
    unused_parts: Array

    def __post_init__(self) -> None:
        for name in NUMBERS:
            checkpoint()
            column = getattr(self, name)
            check = checks.finite_column if name == "score" else checks.non_negative_column
            check(name, np.where(recorded(column), column, 0.0))
        for name in COUNTS:
            self._refuse(name, getattr(self, name) % 1 > 0, ". Give a whole number.")
        for name in TIMES:
            problem = " for a missed failure, which had no alert to count from. Leave it blank."
            self._refuse(name, self.missed, problem)
        problem = " for a false alert. Leave it blank, or label the alert as true."
        self._refuse("time_to_failure", self.false, problem)
        problem = ", which no law of a duration allows. If it was rounded down, give half a step."
        self._refuse("time_to_failure", self.time_to_failure == 0, problem)
        self._refuse("time_to_visit", self.time_to_visit == 0, problem)
        if self.missed.all():
            raise UnidentifiableError("label", "has only missed failures. Add the alerts.")

    def _refuse(self, name: str, faulty: Mask, problem: str) -> None:
        checkpoint()
        column = getattr(self, name)
        if (row := checks.first_row(faulty & recorded(column))) is not None:
            raise InvalidInputError(f"{name}[{row}]", f"is {column[row]:g}{problem}")

    @cached_property
    def missed(self) -> Mask:
        return ~(self.true | self.false)

    @cached_property
    def dispatched(self) -> Mask:
        return ~(self.missed | self.dismissed | self.combined)

    @cached_property
    def open_for(self) -> Array:
        """The time from each alert to whatever ended it."""
        return np.fmin(np.fmin(self.time_to_failure, self.time_to_visit), self.time_to_close)

    @cached_property
    def failed_first(self) -> Mask:
        """A failure wins a tie, as it does in the race that prices an alert."""
        return np.equal(self.time_to_failure, self.open_for)

    @cached_property
    def visited_first(self) -> Mask:
        return np.equal(self.time_to_visit, self.open_for) & ~self.failed_first

    @cached_property
    def closed_first(self) -> Mask:
        return recorded(self.open_for) & ~(self.failed_first | self.visited_first)
