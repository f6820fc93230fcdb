"""Simulated paths of machines that go on after a failure, one stop at a time."""

from collections.abc import Sequence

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
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks
from wearline_service.policies.repeats import Repeats, Stop
from wearline_service.policies.tracking import States

_PATHS_AT_ONCE = 32_768


def mean_stops(
    repeats: Repeats, states: States, horizon: float, replicates: int, random: np.random.Generator
) -> Array:
    """Of each machine, up to the horizon."""
    unit = np.arange(len(states)).repeat(replicates)
    counts = np.zeros(unit.size)
    for part in chunks(unit.size, _PATHS_AT_ONCE):
        for events in repeats.events(states[unit[part]], horizon, random):
            counts[part][events.rows] += 1
    means: Array = counts.reshape(-1, replicates).mean(axis=1)
    return means


def repeating_follower(
    units: Units,
    states: States,
    regimes: Sequence[Repeats],
    overhaul_cost: float,
    calendar: Calendar,
) -> PathSimulator:
    """An overhaul adds to the spend, but is no planned replacement."""
    entries = {
        Stop.FAILURE: (FAILURES, units.corrective),
        Stop.REPLACEMENT: (PLANNED, units.preventive),
        Stop.OVERHAUL: (None, np.full(len(states), overhaul_cost)),
    }

    def follow(
        rows: Indices, places: Indices, replicates: int, tables: Array, random: np.random.Generator
    ) -> None:
        unit, place = rows.repeat(replicates), (places[:, None] + np.arange(replicates)).ravel()
        for regime, table in zip(regimes, tables, strict=True):
            for stop, paths, time in regime.events(states[unit], calendar.horizon, random):
                need, cost = entries[stop]
                period = (time / calendar.period + EDGE).astype(int)
                paths, period = paths[period < calendar.periods], period[period < calendar.periods]
                np.add.at(table[:, SPEND], (place[paths], period), cost[unit[paths]])
                if need is not None:
                    np.add.at(table[:, need], (place[paths], period), 1.0)

    return follow
