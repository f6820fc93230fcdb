"""The waits, jump sizes and ends of histories, as records for any lifetime family to fit.

Each unit's last wait is censored, as are the ends of other causes. A failure level lies in the
interval that the last jump crossed. Poisson and negative binomial sizes keep their mass at 0, which
preserves the mean rise but counts against them in the ranking.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service.jumps.histories import JumpHistories
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import row_chunks

_ROUNDING = 1e-9
_JUST_BELOW = 1 - 1e-12


@dataclass(frozen=True)
class Sample:
    """Rows in order of unit, and then of age."""

    records: Records
    owner: Indices

    def by_unit(self, fewest: int) -> Iterator[Records]:
        """The records of each unit that has at least `fewest` complete values."""
        units = np.flatnonzero(np.bincount(self.owner[self.records.failed]) >= fewest)
        ends = (np.searchsorted(self.owner, units + offset).tolist() for offset in (0, 1))
        for start, stop in zip(*ends, strict=True):
            checkpoint()
            yield self.records.select(slice(start, stop))


def wait_samples(histories: JumpHistories, *, separate_first: bool) -> dict[str, Sample]:
    """By the name of their law. Each unit's last wait is censored, and one of 0 says nothing."""
    ends, units = histories.starts[1:], np.arange(histories.unit.size)
    unfinished = histories.end_age - histories.at_last_jump(histories.jump_age)
    checkpoint()
    wait = np.insert(histories.waits, ends, unfinished)
    complete = np.insert(np.ones(histories.waits.size, dtype=bool), ends, False)
    checkpoint()
    owner = np.insert(histories.owner, ends, units)
    first = np.diff(owner, prepend=-1) > 0
    checkpoint()
    groups = {"interarrival": wait > 0}
    if separate_first:
        groups = {"interarrival": (wait > 0) & ~first, "first_interarrival": (wait > 0) & first}
    return {
        name: Sample(Records(wait[rows], complete[rows]), owner[rows])
        for name, rows in groups.items()
    }


def size_sample(histories: JumpHistories) -> Sample:
    """Every jump's size, rounded if all are whole numbers."""
    sizes = histories.sizes
    checkpoint()
    if are_whole(sizes):
        sizes = sizes.round()
    return Sample(Records(sizes, np.ones(sizes.size, dtype=bool)), histories.owner)


def are_whole(sizes: Array) -> bool:
    """Allows for the rounding that a base level such as 0.1 leaves."""
    parts = (sizes[part] for part in row_chunks(sizes.size, 1))
    return all((np.abs(it - it.round()) < _ROUNDING * np.minimum(it, 1.0)).all() for it in parts)


def are_equal(values: Array) -> bool:
    """Whether the values differ only by rounding."""
    return bool(np.ptp(values) <= _ROUNDING * values.max())


def age_records(histories: JumpHistories, own: Mask) -> Records:
    """Each history's last age, as a failure if it is `own`, and else as a survivor."""
    return Records(histories.end_age, own).select(histories.end_age > 0)


def level_records(histories: JumpHistories, own: Mask, upper: float | None) -> Records:
    """A failure level lies within the last jump. With none seen, within one of the mean size."""
    before = histories.at_last_jump(histories.jump_level, 1)
    reached = np.where(own & (histories.counts == 0), histories.sizes.mean(), histories.end_level)
    if upper is not None:
        reached = np.minimum(reached, upper * _JUST_BELOW)
    exact = np.zeros(own.size, dtype=bool)
    return Records(reached, exact, failed_earlier=own, last_seen_age=before).select(reached > 0)
