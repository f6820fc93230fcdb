"""Simulated futures of a fleet: each a table of its failures, planned replacements and spend."""

from dataclasses import dataclass

import numpy as np

from wearline_service.fleet.model import EDGE, FAILURES, PLANNED, SPEND, Calendar, Fleet, Regime
from wearline_service.fleet.remainders import Remainders
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.jit import kernel

_DRAWS_AT_ONCE = 32_768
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
    random, size, replicates = np.random.default_rng(seed), fleet.due_in.size, effort.replicates
    futures = [np.zeros((effort.futures, 3 * calendar.periods)) for _ in regimes]
    turns = np.arange(effort.futures) % replicates
    for batch in chunks(effort.groups, max(_CELLS_AT_ONCE // (replicates * calendar.periods), 1)):
        # Units are dealt out in turn, so that the groups are alike even if the fleet is sorted.
        groups, group = batch.stop - batch.start, np.arange(size) % effort.groups - batch.start
        members = np.flatnonzero((group >= 0) & (group < groups))
        members = members[np.argsort(group[members].astype(np.int8), kind="stable")]
        tables = np.zeros((len(regimes), groups * replicates, 3, calendar.periods))
        for part in chunks(members.size, max(_DRAWS_AT_ONCE // replicates, 1)):
            rows = members[part]
            current = fleet.remainders(rows, random, replicates)
            places = (group[rows, None] * replicates + np.arange(replicates)).ravel()
            for regime, table in zip(regimes, tables, strict=True):
                _follow(fleet, regime, calendar, current, rows, places, table, random)
        picks = np.column_stack([random.permutation(turns) for _ in range(groups)])
        picks += replicates * np.arange(groups)
        for table, total in zip(tables, futures, strict=True):
            for part in chunks(effort.futures, _CELLS_AT_ONCE // calendar.periods):
                _add_picked(table.reshape(len(table), -1), picks[part], total[part])
    return [total.reshape(effort.futures, 3, calendar.periods) for total in futures]


def _follow(
    fleet: Fleet,
    regime: Regime,
    calendar: Calendar,
    current: Remainders,
    rows: Indices,
    places: Indices,
    table: Array,
    random: np.random.Generator,
) -> None:
    """Adds the events of the units `rows`, cycle by cycle. Each path has its place in `table`."""
    replicates, interval = places.size // rows.size, regime.inspection_interval
    if regime is fleet.policy:
        length, failed = current.time.ravel(), current.failed.ravel()
    else:
        length, failed = current.life.ravel(), np.ones(places.size, dtype=bool)
        if current.alarmed is not None:
            failed = ~current.alarmed.ravel()
    unit, place, clock = rows.repeat(replicates), places.copy(), np.zeros(places.size)
    first = current.next_inspection
    if regime.inspection_cost:
        if first is None:
            age = fleet.units.age[rows]
            first = (np.floor(age / interval + EDGE) + 1) * interval - age
        first = first.repeat(replicates)
    costs = fleet.units.preventive, fleet.units.corrective
    while True:
        checkpoint()
        if first is not None and regime.inspection_cost:
            timing = regime.inspection_cost, interval, calendar.period
            for part in chunks(place.size, max(5_000_000 // calendar.periods, 1)):
                _inspect(
                    place[part],
                    clock[part],
                    length[part],
                    failed[part],
                    first[part],
                    *timing,
                    table,
                )
            first = np.full(place.size, interval)
        left = _advance(unit, place, clock, length, failed, *costs, calendar.period, table)
        if left == 0:
            return
        unit, place, clock = unit[:left], place[:left], clock[:left]
        length, failed = regime.new_cycles(unit, random)


@kernel
def _advance(
    unit: Indices,
    place: Indices,
    clock: Array,
    length: Array,
    failed: Mask,
    preventive: Array,
    corrective: Array,
    period: float,
    table: Array,
) -> int:
    """Ends a cycle of each path. Those still before the horizon move to the front."""
    # Unsigned indices need no check for wrapping round.
    left, ending = np.uint64(0), np.empty(unit.size, np.bool_)
    for path in range(unit.size):  # With no branch, since which paths go on is unpredictable.
        time = clock[path] + length[path]
        position = time / period + EDGE
        unit[left], place[left], clock[left] = unit[path], place[path], time
        ending[left] = failed[path]
        left += np.uint64((position >= 0) & (position < table.shape[2]))
    for path in range(int(left)):
        own, row, fails = np.uint64(unit[path]), np.uint64(place[path]), ending[path]
        at, cheap, dear = np.uint64(clock[path] / period + EDGE), preventive[own], corrective[own]
        table[row, np.uint64(FAILURES if fails else PLANNED), at] += 1
        table[row, SPEND, at] += dear if fails else cheap
    return int(left)


@kernel
def _inspect(
    place: Indices,
    clock: Array,
    length: Array,
    failed: Mask,
    first: Array,
    cost: float,
    interval: float,
    period: float,
    table: Array,
) -> None:
    for path in range(place.size):
        # A unit replaced at an inspection was inspected there, but one that failed was not.
        slack = -EDGE if failed[path] else EDGE
        count = np.floor((length[path] - first[path]) / interval + slack) + 1
        done, at = 0.0, int(clock[path] / period + EDGE)
        while done < count and at < table.shape[2]:
            room = (at + 1 - EDGE) * period - clock[path] - first[path]
            by_end = min(max(np.ceil(room / interval), 0.0), count)
            table[place[path], SPEND, at] += cost * (by_end - done)
            done, at = by_end, at + 1


@kernel
def _add_picked(table: Array, picks: Indices, futures: Array) -> None:
    """`picks` has a row for each future, with the row of `table` that it takes from each group."""
    groups = picks.shape[1]
    for future in range(len(picks)):
        for group in range(0, groups - 3, 4):  # Four at once: a row is too short to fill a loop.
            a, b = picks[future, group], picks[future, group + 1]
            c, d = picks[future, group + 2], picks[future, group + 3]
            for cell in range(table.shape[1]):
                picked = table[a, cell] + table[b, cell] + table[c, cell] + table[d, cell]
                futures[future, cell] += picked
        for group in range(groups - groups % 4, groups):
            for cell in range(table.shape[1]):
                futures[future, cell] += table[picks[future, group], cell]
