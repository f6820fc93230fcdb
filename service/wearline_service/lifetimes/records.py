"""Failure records, checked once so that every fit can trust them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Mask

_GREATEST_COUNT = 1e12


@dataclass(frozen=True)
class Records:
    """Columns with a row for each unit or group of like units. Every row holds information."""

    age: Array
    failed: Mask
    entry_age: Array | None = None
    count: Array | None = None

    def total(self, rows: Mask) -> float:
        return float(np.count_nonzero(rows) if self.count is None else self.count @ rows)

    @cached_property
    def failures(self) -> float:
        return self.total(self.failed)

    @cached_property
    def units(self) -> float:
        return float(self.age.size if self.count is None else self.count.sum())

    @cached_property
    def oldest_age(self) -> float:
        return float(self.age.max())

    def select(self, rows: Mask) -> "Records":
        return Records(
            self.age[rows],
            self.failed[rows],
            None if self.entry_age is None else self.entry_age[rows],
            None if self.count is None else self.count[rows],
        )


def checked_records(
    age: Array, failed: Mask, entry_age: Array | None = None, count: Array | None = None
) -> Records:
    """Refuses impossible rows, and leaves out those that add nothing to any likelihood."""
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
    if (row := checks.first_row(unobserved & failed)) is not None:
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
    records = Records(
        age, failed, entry_age if entry_age is not None and entry_age.any() else None, count
    )
    return records.select(~unobserved) if unobserved.any() else records


def _check_counts(count: Array) -> None:
    whole = (count >= 0) & (count <= _GREATEST_COUNT) & (count == np.floor(count))
    if (row := checks.first_row(~whole)) is not None:
        raise InvalidInputError(
            f"count[{row}]",
            f"is {count[row]:g}. Give a whole number of units from 0 to {_GREATEST_COUNT:g}.",
        )
