"""Failure records, checked once so that every fit can trust them."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.caching import cached_property

_GREATEST_COUNT = 1e12


@dataclass(frozen=True)
class Records:
    """Columns with a row for each unit or group of like units. Every row holds information."""

    age: Array
    failed: Mask
    """Failed exactly at `age`."""
    entry_age: Array | None = None
    count: Array | None = None
    failed_earlier: Mask | None = None
    """Failed after `last_seen_age` and by `age`. None if no row did."""
    last_seen_age: Array | None = None
    """Set with `failed_earlier`, and read only in its rows. At least the entry age."""
    kept: Mask | None = None
    """Which of the caller's rows these are. None if they are all of them."""

    def total(self, rows: Mask) -> float:
        return float(np.count_nonzero(rows) if self.count is None else self.count @ rows)

    @property
    def weights(self) -> Array:
        """The number of units that each row stands for."""
        return np.ones(self.age.size) if self.count is None else self.count

    @property
    def working_until(self) -> Array:
        """The age that each row is known to have reached."""
        if self.failed_earlier is None or self.last_seen_age is None:
            return self.age
        return np.where(self.failed_earlier, self.last_seen_age, self.age)

    @cached_property
    def ended(self) -> Mask:
        """The rows that failed, at a known age or not."""
        return self.failed if self.failed_earlier is None else self.failed | self.failed_earlier

    @cached_property
    def failures(self) -> float:
        return self.total(self.ended)

    @cached_property
    def units(self) -> float:
        return float(self.age.size if self.count is None else self.count.sum())

    @cached_property
    def oldest_age(self) -> float:
        return float(self.age.max())

    @cached_property
    def first_failure_age(self) -> float:
        """The least age by which some unit had failed."""
        return float(self.age.compress(self.ended).min(initial=np.inf))

    @cached_property
    def last_alive_age(self) -> float:
        """The greatest age that some unit is known to have reached."""
        return self.oldest_age if self.failed_earlier is None else float(self.working_until.max())

    def select(self, rows: Mask | Indices | slice) -> "Records":
        earlier = None if self.failed_earlier is None else self.failed_earlier[rows]
        if earlier is not None and not earlier.any():
            earlier = None
        return Records(
            self.age[rows],
            self.failed[rows],
            None if self.entry_age is None else self.entry_age[rows],
            None if self.count is None else self.count[rows],
            earlier,
            None if earlier is None or self.last_seen_age is None else self.last_seen_age[rows],
        )

    def of_cause(self, own: Mask) -> "Records":
        """Failures from other causes become survivors; those in an interval, until its middle."""
        age, earlier = self.age, self.failed_earlier
        if earlier is not None and self.last_seen_age is not None:
            age = np.where(earlier & ~own, (age + self.last_seen_age) / 2, age)
            earlier = earlier & own
        alone = replace(self, age=age, failed=self.failed & own, failed_earlier=earlier)
        return alone.select(slice(None))


def checked_records(
    age: Array,
    failed: Mask,
    entry_age: Array | None = None,
    count: Array | None = None,
    failed_earlier: Mask | None = None,
    last_seen_age: Array | None = None,
    *,
    from_zero: bool = False,
) -> Records:
    """Refuses impossible rows, and leaves out those that add nothing to any likelihood.

    `from_zero` is for counts that can be 0, in which a row at age 0 holds information.
    """
    checks.non_negative_column("age", age)
    unobserved = age == 0
    if entry_age is not None:
        checks.non_negative_column("entry_age", entry_age)
        if (row := checks.first_row(entry_age > age)) is not None:
            raise InvalidInputError(
                f"entry_age[{row}]",
                f"is {entry_age[row]:g}, after the row's age of {age[row]:g}. "
                "Give the age at which observation began.",
            )
        unobserved = entry_age == age
    if from_zero:
        unobserved &= age > 0
    if failed_earlier is not None and not failed_earlier.any():
        failed_earlier = None
    ended = failed if failed_earlier is None else failed | failed_earlier
    if (row := checks.first_row(unobserved & ended)) is not None:
        start = "age 0" if age[row] == 0 else f"its entry age, {age[row]:g}"
        raise InvalidInputError(
            f"age[{row}]",
            f"is a failure at {start}, so the unit was never seen working. "
            "Give the time that it did run, or leave the row out.",
        )
    if count is not None:
        _check_counts(count)
        unobserved |= count == 0
    if unobserved.all():
        raise InvalidInputError("age", "has no row with any time in service. Give some.")
    if entry_age is not None and not entry_age.any():
        entry_age = None
    if last_seen_age is not None:
        _check_last_seen(last_seen_age, age, entry_age, failed_earlier)
    if failed_earlier is None:
        last_seen_age = None
    else:
        last_seen_age = np.zeros(age.size) if last_seen_age is None else last_seen_age
        if entry_age is not None:
            last_seen_age = np.maximum(last_seen_age, entry_age)
    records = Records(age, failed, entry_age, count, failed_earlier, last_seen_age)
    return replace(records.select(~unobserved), kept=~unobserved) if unobserved.any() else records


def check_whole_ages(field: str, age: Array) -> None:
    """Refuses the first age that a family of counts cannot have."""
    if (row := checks.first_row(age != np.floor(age))) is not None:
        raise InvalidInputError(
            f"{field}[{row}]", f"is {age[row]:g}. Give a whole number for a family of counts."
        )


def _check_last_seen(
    last_seen_age: Array, age: Array, entry_age: Array | None, failed_earlier: Mask | None
) -> None:
    checks.non_negative_column("last_seen_age", last_seen_age)
    earlier = np.zeros(age.size, dtype=bool) if failed_earlier is None else failed_earlier
    faults = {
        "Give an age below it, or OUTCOME_FAILED if the age at failure is known.": (
            earlier & (last_seen_age >= age)
        ),
        "Give 0, or OUTCOME_FAILED_EARLIER if the unit failed in between.": (
            ~earlier & (last_seen_age != age)
        ),
    }
    if entry_age is not None:
        faults["Give an age no less than its entry age."] = last_seen_age < entry_age
    for way_out, faulty in faults.items():
        if (row := checks.first_row(faulty & (last_seen_age > 0))) is not None:
            raise InvalidInputError(
                f"last_seen_age[{row}]",
                f"is {last_seen_age[row]:g} in a row of age {age[row]:g}. {way_out}",
            )


def _check_counts(count: Array) -> None:
    whole = (count >= 0) & (count <= _GREATEST_COUNT) & (count == np.floor(count))
    if (row := checks.first_row(~whole)) is not None:
        raise InvalidInputError(
            f"count[{row}]",
            f"is {count[row]:g}. Give a whole number of units from 0 to {_GREATEST_COUNT:g}.",
        )
