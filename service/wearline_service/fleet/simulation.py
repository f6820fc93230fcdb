"""Simulated futures of a fleet: each a table of its failures, planned replacements and spend.

The units of a large fleet are dealt into 64 groups, each with at least 16 replicates, and a future
takes one replicate of each group by independent permutations. Below 256 replicates the quantiles
are centred on the expected values. Rare failures, or a spend that a few units dominate, get more
replicates and take longer.
"""

from dataclasses import dataclass

import numpy as np

from wearline_service.fleet.model import Calendar, Fleet, Regime
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.jit import kernel

_PATHS_AT_ONCE, _CYCLES_AT_ONCE = 32_768, 4_000_000
_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Effort:
    """Units are independent, so a future of the fleet can take any replicate of each group."""

    groups: int
    replicates: int
    futures: int
    """A multiple of `replicates`, so that each is used equally often."""


def simulate_futures(
    fleet: Fleet, regimes: list[Regime], calendar: Calendar, effort: Effort, seed: int
) -> list[Array]:
    """For each regime, futures by needs by periods."""
    random = np.random.Generator(np.random.SFC64(seed))  # The quickest of NumPy's generators.
    size, replicates = fleet.due_in.size, effort.replicates
    futures = [np.zeros((effort.futures, 3 * calendar.periods)) for _ in regimes]
    cycles = 1 + calendar.horizon / min(regime.mean_cycle.min() for regime in regimes)
    paths = min(_PATHS_AT_ONCE, int(_CYCLES_AT_ONCE / cycles))
    for batch in chunks(effort.groups, max(_CELLS_AT_ONCE // (replicates * calendar.periods), 1)):
        # Units are dealt out in turn, so that the groups are alike even if the fleet is sorted.
        groups, group = batch.stop - batch.start, np.arange(size) % effort.groups - batch.start
        members = np.flatnonzero((group >= 0) & (group < groups))
        members = members[np.argsort(group[members].astype(np.int8), kind="stable")]
        tables = np.zeros((len(regimes), groups * replicates, 3, calendar.periods))
        for part in chunks(members.size, max(paths // replicates, 1)):
            rows = members[part]
            fleet.follow(rows, group[rows] * replicates, replicates, tables, random)
        picks = _shuffled_turns(random.random((effort.futures, groups)), replicates)
        for table, total in zip(tables, futures, strict=True):
            for part in chunks(effort.futures, _CELLS_AT_ONCE // calendar.periods):
                _add_picked(table.reshape(len(table), -1), picks[part], total[part])
    return [total.reshape(effort.futures, 3, calendar.periods) for total in futures]


@kernel
def _shuffled_turns(uniform: Array, replicates: int) -> Indices:
    """A column for each group, with its rows of the table equally often and in random order."""
    futures, groups = uniform.shape
    picks = np.zeros((futures, groups), np.int64)
    for future in range(futures):
        turn = future % replicates
        for group in range(groups):
            other = np.uint64(uniform[future, group] * (future + 1))
            picks[future, group] = picks[other, group]
            picks[other, group] = group * replicates + turn
    return picks


@kernel
def _add_picked(table: Array, picks: Indices, futures: Array) -> None:
    """`picks` has a row for each future, with the row of `table` that it takes from each group."""
    groups = picks.shape[1]
    # Four groups at once: a row is too short to fill a loop, and their rows stay in the cache.
    for group in range(0, groups - 3, 4):
        for future in range(len(picks)):
            a, b = np.uint64(picks[future, group]), np.uint64(picks[future, group + 1])
            c, d = np.uint64(picks[future, group + 2]), np.uint64(picks[future, group + 3])
            for cell in range(table.shape[1]):
                picked = table[a, cell] + table[b, cell] + table[c, cell] + table[d, cell]
                futures[future, cell] += picked
    for group in range(groups - groups % 4, groups):
        for future in range(len(picks)):
            for cell in range(table.shape[1]):
                futures[future, cell] += table[picks[future, group], cell]
