"""A checked log of machines' events, as the gaps between them."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered, order_by_unit
from wearline_service.repairs.model import END, FAILURE, START, Work


@dataclass(frozen=True)
class RepairLog:
    """In order of machine and age. Machines are numbered from 0, and like rows are merged."""

    machine: Indices
    age: Array
    event: Indices
    failures: Array
    """The number at each row."""
    is_first: Mask

    @cached_property
    def is_last(self) -> Mask:
        return np.roll(self.is_first, -1)

    @cached_property
    def entry_age(self) -> Array:
        return np.where(self.event[self.is_first] == START, self.age[self.is_first], 0.0)

    @cached_property
    def end_age(self) -> Array:
        return self.age[self.is_last]

    @cached_property
    def gap(self) -> Array:
        """The time watched before each row."""
        checkpoint()
        before = np.roll(self.age, 1)
        before[self.is_first] = self.entry_age
        return self.age - before

    @cached_property
    def watched(self) -> Indices | slice:
        """The rows with a gap. A slice spares a copy of each column."""
        return slice(None) if self.gap.all() else np.flatnonzero(self.gap)

    @cached_property
    def mean_gap(self) -> float:
        return float(self.gap.sum() / self.failures.sum())

    def sample(self, rows: int) -> "RepairLog":
        """Whole machines at random, with about this many rows. All, if that loses too much."""
        checkpoint()
        share = rows / self.age.size
        kept = (np.random.default_rng(0).random(self.end_age.size) < share)[self.machine]
        if share > 0.5 or self.failures[kept].sum() < rows / 10:
            return self
        is_first = self.is_first[kept]
        columns = self.age[kept], self.event[kept], self.failures[kept]
        return RepairLog(is_first.cumsum() - 1, *columns, is_first)

    def virtual_ages(self, work: Work) -> Array:
        """At the start of each row's gap."""
        first = self.entry_age
        first = work.at_entry(first, self.mean_gap) if first.any() else first
        checkpoint()
        ages = np.roll(work.after(self.event, self.gap, self.is_first, first), 1)
        ages[self.is_first] = first
        return ages


def checked_log(unit: Indices, age: Array, event: Indices) -> RepairLog:
    checks.non_negative_column("age", age)
    is_sorted = ((unit[1:] > unit[:-1]) | ((unit[1:] == unit[:-1]) & (age[1:] > age[:-1]))).all()
    order = np.arange(age.size) if is_sorted else order_by_unit(unit, age, event)
    unit, age, event = (gathered(column, order) for column in (unit, age, event))
    checkpoint()
    is_first = np.append(True, unit[1:] != unit[:-1])
    is_tied = ~is_first & (age == np.roll(age, 1))
    repeats, before = is_tied & (event == np.roll(event, 1)), np.roll(event, 1)
    for name, faulty, problem in (
        ("event", (event == START) & ~is_first & ~repeats,
         "is a start after another event of its machine. Give one start, before the others."),
        ("age", (before == END) & ~is_first & ~repeats,
         "is after its machine's end of observation. Give a replacement a new id."),
        ("age", (event == FAILURE) & ((age == 0) | (is_tied & (before == START))),
         "is a failure at the very start of observation. Give a later age, or leave it out."),
    ):  # fmt: skip
        if faulty.any():
            raise InvalidInputError(f"{name}[{order[faulty].min()}]", problem)
    checkpoint()
    kept = np.flatnonzero(~repeats)
    failures = np.diff(kept, append=age.size) * (event[kept] == FAILURE).astype(float)
    is_first, age, event = (gathered(column, kept) for column in (is_first, age, event))
    return RepairLog(is_first.cumsum() - 1, age, event, failures, is_first)
