"""The search for the best interval between inspections."""

import math
from collections.abc import Callable

_GROWTH = 1.5
_PATIENCE = 3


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
