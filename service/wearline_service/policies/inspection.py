"""Inspections at multiples of an interval: when they fall, and the search for the best one."""

import math
from collections.abc import Callable

import numpy as np

from wearline_service.policies.cycle import Figure

SAME_INSPECTION = 1e-9
"""Ages this close, as a share of the interval, are the same inspection."""
_GROWTH = 1.5
_PATIENCE = 3


def inspections_by(age: Figure, interval: Figure | float) -> Figure:
    """How many inspections there have been at this age, counting one that falls on it."""
    count: Figure = np.floor(age / interval + SAME_INSPECTION)
    return count


def next_inspection(age: Figure, interval: float | None) -> Figure:
    """The first inspection at or after this age. With no interval, it is the age itself."""
    if interval is None:
        return age
    count: Figure = np.maximum(-inspections_by(-age, interval), 1)
    return count * interval


def inspection_after(age: Figure, interval: float) -> Figure:
    """The first inspection that is still to come at this age."""
    return (inspections_by(age, interval) + 1) * interval


def costs_of_multiples(cost_of: Callable[[int], float], most: int) -> dict[int, float]:
    """The cost at each multiple tried, from 1 to `most`. The least of them is the best found.

    Each trial solves a whole policy, so this climbs a ladder until the cost has clearly turned,
    and then halves the gaps beside the best rung.
    """
    costs, multiple, rises = {1: cost_of(1)}, 1, 0
    while multiple < most and rises < _PATIENCE:
        multiple = min(math.ceil(multiple * _GROWTH), most)
        costs[multiple] = cost_of(multiple)
        rises = rises + 1 if costs[multiple] > min(costs.values()) else 0
    while True:
        best, tried = min(costs, key=costs.__getitem__), sorted(costs)
        at = tried.index(best)
        beside = (tried[max(at - 1, 0)], tried[min(at + 1, len(tried) - 1)])
        between = {(best + other) // 2 for other in beside if abs(other - best) > 0.03 * best}
        if not (untried := between - costs.keys()):
            return dict(sorted(costs.items()))
        costs |= {multiple: cost_of(multiple) for multiple in untried}
