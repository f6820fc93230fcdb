"""Which rows of the histories are inspections, and which only continue the row before.

A row that begins a history or changes a reading is an inspection. A row that repeats the readings
before it may be an inspection that found no change, or the second part of a split row:

If all changes fall on a regular grid, a repeat counts only when it is on that grid too. With no
grid, repeats of continuous readings do not count. Their grid is the median wait between changes, or
else the shortest. With no grid, repeats of readings that take few values (up to 16) do count.

When readings that take few values change after fewer than four different waits, the grid is taken
from the median row, so a caller whose rows are mostly split must set `interval`.
"""

from dataclasses import dataclass

import numpy as np

from wearline_service.hazards.histories import Histories
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered

GRID_TOLERANCE = 1e-3  # In steps, so that rounded ages still make a grid.
SAMPLE = 4096
_FEW_VALUES = 16
_FINEST_DIVISION = 12


@dataclass(frozen=True)
class Inspections:
    """Where the histories' readings were taken."""

    rows: Indices
    """The rows that begin with an inspection."""
    fresh: Indices
    """The rows that begin a history or change a reading. No split adds to them."""
    discrete: bool
    """Whether the readings that change take few values."""


def thinned(values: Array) -> Array:
    """An evenly spaced sample of at most `SAMPLE` values."""
    return values[:: values.size // SAMPLE + 1]


def typical(values: Array) -> float:
    """A median that is one of the values."""
    sample = thinned(values)
    return float(np.partition(sample, sample.size // 2)[sample.size // 2])


def find_inspections(histories: Histories, interval: float | None) -> Inspections:
    """Tells inspections that found no change from the later parts of split rows."""
    follows = histories.history[1:] == histories.history[:-1]
    moved = histories.readings[:, 1:] != histories.readings[:, :-1]
    changed = moved.any(axis=0) & follows
    counted = np.append(True, changed | ~follows)
    fresh = np.flatnonzero(counted)
    if not changed.any():
        return Inspections(fresh, fresh, discrete=False)
    changes = np.flatnonzero(changed)
    changes = changes[:: changes.size // 512 + 1]
    discrete = all(
        np.unique(readings[changes + 1]).size <= min(_FEW_VALUES, max(changes.size // 2, 4))
        for readings, moves in zip(histories.readings, moved, strict=True)
        if moves[changes].any()
    )
    if fresh.size == counted.size:
        return Inspections(fresh, fresh, discrete)

    checkpoint()
    age = histories.start_age
    since_fresh = age - gathered(age, fresh).repeat(np.diff(fresh, append=age.size))
    checkpoint()
    change_gaps = np.diff(age[fresh])[changed[fresh[1:] - 1]]
    if discrete:
        steps = _discrete_steps(change_gaps, typical(np.diff(age)[follows]), interval)
    else:
        steps = [typical(change_gaps), float(change_gaps.min())]
    for step in steps:
        if _on_grid(thinned(change_gaps), step).all():
            checkpoint()
            on_grid = _on_grid(since_fresh, step)
            return Inspections(np.flatnonzero(counted | on_grid), fresh, discrete)
    return Inspections(np.arange(age.size) if discrete else fresh, fresh, discrete)


def _discrete_steps(change_gaps: Array, row_gap: float, interval: float | None) -> list[float]:
    """The steps that the inspection grid might have, likeliest first."""
    shortest = float(change_gaps.min())
    divisors = [shortest / parts for parts in range(1, _FINEST_DIVISION + 1)]
    # A few gaps may share a large divisor by chance, and then the rows are the better guide.
    varied = np.unique((thinned(change_gaps) / row_gap).round(2)).size >= 4
    steps = [*divisors, row_gap] if varied else [row_gap, *divisors]
    # A given interval may be finer than the inspections, so it only settles the doubtful case.
    return steps if varied or interval is None else [interval, *steps]


def _on_grid(gaps: Array, step: float) -> Mask:
    steps = gaps / step
    checkpoint()
    whole = steps.round()
    return (np.abs(steps - whole) <= GRID_TOLERANCE * np.minimum(whole, 10)) & (whole > 0)
