"""The lives of units, as rows over which their readings hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered, order_by_unit


@dataclass(frozen=True)
class Histories:
    """Rows in order of history and age. They may leave gaps, and only a last row can fail."""

    history: Indices
    """Numbered from 0, in the order of the caller's unit numbers."""
    start_age: Array
    end_age: Array
    failed: Mask
    readings: Array
    """A row for each covariate. A reading holds on (start_age, end_age]."""
    names: tuple[str, ...]

    @property
    def count(self) -> int:
        return int(self.history[-1]) + 1

    @property
    def first_rows(self) -> Indices:
        """The row at which each history begins."""
        return np.flatnonzero(np.append(True, self.history[1:] != self.history[:-1]))

    def fixed_covariates(self) -> Mask:
        """Which covariates change within no history."""
        follows = self.history[1:] == self.history[:-1]
        return np.array([not (follows & (row[1:] != row[:-1])).any() for row in self.readings])

    def with_covariates(self, names: Sequence[str]) -> "Histories":
        """The same rows with only these covariates, in this order."""
        if tuple(names) == self.names:
            return self
        rows = [self.names.index(name) for name in names]
        return replace(self, readings=self.readings[rows], names=tuple(names))


def checked_histories(
    unit: Indices,
    start_age: Array,
    end_age: Array,
    failed: Mask,
    readings: Array,
    names: tuple[str, ...],
) -> Histories:
    """Sorts the rows. A refusal names a row by its place in the caller's order."""
    checks.non_negative_column("start_age", start_age)
    checks.non_negative_column("end_age", end_age)
    if (row := checks.first_row(end_age <= start_age)) is not None:
        raise InvalidInputError(
            f"end_age[{row}]",
            f"is {end_age[row]:g}, not above its start_age of {start_age[row]:g}. "
            "Remove the row, and give its outcome to the row that ends there.",
        )
    for index, values in enumerate(readings):
        checks.finite_column(f"covariates[{index}].values", values)

    order = None
    continues = unit[1:] == unit[:-1]
    if (unit[1:] < unit[:-1]).any() or (continues & (start_age[1:] < start_age[:-1])).any():
        order = order_by_unit(unit, start_age)
        unit, failed = gathered(unit, order), gathered(failed, order)
        start_age, end_age = gathered(start_age, order), gathered(end_age, order)
        checkpoint()
        readings, continues = readings.take(order, axis=1), unit[1:] == unit[:-1]

    def given(row: int) -> int:
        return row if order is None else int(order[row])

    if (row := checks.first_row(continues & (start_age[1:] < end_age[:-1]))) is not None:
        raise InvalidInputError(
            f"start_age[{given(row + 1)}]",
            f"is {start_age[row + 1]}, so the row overlaps row {given(row)} of unit {unit[row]}, "
            f"which ends at {end_age[row]}. Correct the ages, or give each life its own number.",
        )
    if (row := checks.first_row(continues & failed[:-1])) is not None:
        raise InvalidInputError(
            f"outcome[{given(row)}]",
            f"is a failure, but unit {unit[row]} goes on in row {given(row + 1)}. "
            "Mark only the last row as failed, or give each life its own number.",
        )
    checkpoint()
    history = np.zeros(unit.size, np.int64)
    history[1:] = ~continues
    history.cumsum(out=history)
    return Histories(history, start_age, end_age, failed, readings, names)
