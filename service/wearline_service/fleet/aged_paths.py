"""Simulated paths of units under age limits, from one failure to the next.

A path draws the cumulative hazard that it can bear, and each planned cycle uses up a known part of
that. So only a failure needs a new draw, or the inverse of the cumulative hazard.
"""

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.fleet.model import (
    EDGE,
    FAILURES,
    PLANNED,
    SPEND,
    Calendar,
    PathSimulator,
    Units,
)
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel

# The rows of a table of cycles, which has a column for each unit: the age and cumulative hazard
# at the start, the time until it is due, and the further hazard until then and over a horizon.
_AGE, _SPENT, _DUE, _UNTIL_DUE, _IN_HORIZON = range(5)


def aged_follower(
    life: Distribution, units: Units, limits: list[Array], calendar: Calendar
) -> PathSimulator:
    """`limits` has the units' age limits under each regime."""
    over_horizon = life.cumulative_hazard(np.array([calendar.horizon])).item()

    def follow(
        rows: Indices, places: Indices, replicates: int, tables: Array, random: np.random.Generator
    ) -> None:
        failed, costs = units.failed[rows], (units.preventive[rows], units.corrective[rows])
        current, new = np.zeros((2, 5, rows.size))
        age = current[_AGE] = np.where(failed, 0.0, units.age[rows])
        spent = current[_SPENT] = life.cumulative_hazard(age)
        current[_IN_HORIZON] = life.cumulative_hazard(age + calendar.horizon) - spent
        new[_IN_HORIZON] = over_horizon
        borne = random.standard_exponential((rows.size, replicates))
        for own_limits, table in zip(limits, tables, strict=True):
            limit = new[_DUE] = own_limits[rows]
            new[_UNTIL_DUE] = np.inf
            if (limited := limit < np.inf).any():
                new[_UNTIL_DUE, limited] = life.cumulative_hazard(limit[limited])
            current[_DUE] = np.maximum(limit - age, 0.0)
            current[_UNTIL_DUE] = np.where(limit < age, 0.0, new[_UNTIL_DUE] - spent)
            if failed.any():
                current[_DUE, failed], current[_UNTIL_DUE:, failed] = 0.0, np.inf
            unit, place, clock = np.arange(rows.size), places, np.zeros(rows.size)
            first, hazards = current, borne
            while unit.size:
                checkpoint()
                unit, place, born, clock, fatal = _reach_failures(
                    unit, place, clock, hazards, first, new, costs[0], calendar.period, table
                )
                if not unit.size:
                    break
                born += life.age_at_hazard(fatal)
                left = _add_failures(unit, place, clock, born, costs[1], calendar.period, table)
                unit, place, clock = unit[:left], place[:left], clock[:left]
                first, hazards = new, random.standard_exponential((left, 1))

    return follow


@kernel
def _reach_failures(
    unit: Indices,
    place: Indices,
    clock: Array,
    hazards: Array,
    first: Array,
    new: Array,
    preventive: Array,
    period: float,
    table: Array,
) -> tuple[Indices, Indices, Array, Array, Array]:
    """Adds planned replacements until each path has borne its hazard. A row of `hazards` is the
    paths that share a start. Of those that may then fail before the horizon, it gives the unit,
    the place, when the unit was new and when it is due, and its cumulative hazard at failure.
    """
    size, left, rate = hazards.size, np.uint64(0), 1 / period
    units, places = np.empty(size, np.int64), np.empty(size, np.int64)
    births, dues, fatal = np.empty(size), np.empty(size), np.empty(size)
    for start in range(unit.size):
        own = np.uint64(unit[start])  # Unsigned indices need no check for wrapping round.
        limit, whole, cost = new[_DUE, own], new[_UNTIL_DUE, own], preventive[own]
        first_born, first_due = clock[start] - first[_AGE, own], clock[start] + first[_DUE, own]
        first_spent, first_rest = first[_SPENT, own], first[_UNTIL_DUE, own]
        first_reach, new_reach, row = first[_IN_HORIZON, own], new[_IN_HORIZON, own], place[start]
        for path in range(hazards.shape[1]):
            hazard, born, due = hazards[start, path], first_born, first_due
            spent, rest, reach = first_spent, first_rest, first_reach
            while hazard > rest:
                position = due * rate + EDGE
                if not position < table.shape[2]:
                    reach = -1.0
                    break
                table[np.uint64(row + path), PLANNED, np.uint64(position)] += 1
                table[np.uint64(row + path), SPEND, np.uint64(position)] += cost
                hazard, born, due = hazard - rest, due, due + limit
                spent, rest, reach = 0.0, whole, new_reach
            # With no branch, since which paths fail is unpredictable.
            units[left], places[left] = own, row + path
            births[left], dues[left], fatal[left] = born, due, spent + hazard
            left += np.uint64(hazard <= reach)
    return units[:left], places[:left], births[:left], dues[:left], fatal[:left]


@kernel
def _add_failures(
    unit: Indices,
    place: Indices,
    clock: Array,
    ends: Array,
    corrective: Array,
    period: float,
    table: Array,
) -> int:
    """Each path fails at its end, or at its `clock` if that is sooner. Those still before the
    horizon move to the front, with the time of the failure as their clock.
    """
    left, rate = np.uint64(0), 1 / period
    for path in range(unit.size):
        time = min(max(ends[path], 0.0), clock[path])
        unit[left], place[left], clock[left] = unit[path], place[path], time
        left += np.uint64(time * rate + EDGE < table.shape[2])
    for path in range(int(left)):
        row, at = np.uint64(place[path]), np.uint64(clock[path] * rate + EDGE)
        table[row, FAILURES, at] += 1
        table[row, SPEND, at] += corrective[np.uint64(unit[path])]
    return int(left)
