"""Simulated paths of units whose model samples their cycles, one cycle at a time.

Each unit's current cycle is simulated from its condition, and later cycles are drawn from 96,000
simulated ones. Means are over about a million cycles or 20,000 futures, so they vary a little with
`seed`. Inspections are charged in the period where they fall.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.fleet.model import (
    EDGE,
    FAILURES,
    PLANNED,
    SPEND,
    Calendar,
    PathSimulator,
    Units,
)
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.jit import kernel
from wearline_service.policies.tracking import Remainders


@dataclass(frozen=True)
class Renewal:
    """The cycles of new units under one regime."""

    new_cycles: Callable[[Indices, np.random.Generator], tuple[Array, Mask]]
    """For each of the given units, the length of a new cycle and whether a failure ends it."""
    inspection_cost: float = 0.0
    inspection_interval: float = 1.0


def sampled_follower(
    units: Units,
    remainders: Callable[[Indices, np.random.Generator, int], Remainders],
    renewals: list[Renewal],
    calendar: Calendar,
) -> PathSimulator:
    """`renewals` has the policy's, and then that of running to failure if it differs."""

    def follow(
        rows: Indices, places: Indices, replicates: int, tables: Array, random: np.random.Generator
    ) -> None:
        current = remainders(rows, random, replicates)
        places = (places[:, None] + np.arange(replicates)).ravel()
        for renewal, table in zip(renewals, tables, strict=True):
            _follow(units, renewal, calendar, current, rows, places, table, random)
            current = _left_alone(current)

    return follow


def _left_alone(current: Remainders) -> Remainders:
    failed = np.ones_like(current.failed) if current.alarmed is None else ~current.alarmed
    return Remainders(current.life, failed, current.life, current.next_inspection)


def _follow(
    units: Units,
    renewal: Renewal,
    calendar: Calendar,
    current: Remainders,
    rows: Indices,
    places: Indices,
    table: Array,
    random: np.random.Generator,
) -> None:
    """Adds the events of the units `rows`, cycle by cycle. Each path has its place in `table`."""
    replicates, interval = places.size // rows.size, renewal.inspection_interval
    length, failed = current.time.ravel(), current.failed.ravel()
    unit, place, clock = rows.repeat(replicates), places.copy(), np.zeros(places.size)
    first = current.next_inspection
    if first is not None:
        first = first.repeat(replicates)
    costs = units.preventive, units.corrective
    while True:
        checkpoint()
        if first is not None and renewal.inspection_cost:
            timing = renewal.inspection_cost, interval, calendar.period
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
        length, failed = renewal.new_cycles(unit, random)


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
