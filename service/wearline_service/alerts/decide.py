"""Dismiss, dispatch or combine: the expected cost and downtime of each, and the best."""

import math

import numpy as np

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel

# In order of effort, so that the first of equally good actions is the one to take.
DISMISS, COMBINE, DISPATCH = range(3)
COST, DOWNTIME, THRESHOLD, BEST_ON_NEITHER = range(4)
# Figures closer than this are equal but for rounding.
_TIE = 1e-12


@kernel
def decide(
    probability: Array, planned: Array, race: Array, endings: Array, by_downtime: bool
) -> tuple[Array, Indices]:
    """The figures, by alert, action and kind of figure, and each alert's best action.

    `endings` has a row of `terms.endings` for each alert, or one for all. A threshold is infinite
    if the action saves nothing on a true alert, and so is all of combining with no planned visit.
    """
    figures = np.empty((probability.size, 3, 4))
    best = np.empty(probability.size, np.int64)
    for row, true in enumerate(probability):
        ending, own = endings[min(row, len(endings) - 1)], figures[row]
        dismissed, fails, proactive, combined, false_alarm, down_dismissed, down_late, down = ending
        own[DISMISS, COST], own[DISMISS, DOWNTIME] = true * dismissed, true * down_dismissed
        own[DISMISS, THRESHOLD] = math.inf
        for action in range(COMBINE, DISPATCH + 1):
            own_visit = race[0, row] if action == DISPATCH else 0.0
            planned_visit = race[1, row] if action == DISPATCH else race[2, row]
            in_time = own_visit + planned_visit
            late = max(1 - in_time, 0.0)
            cost_if_true = late * fails + own_visit * proactive + planned_visit * combined
            saved = dismissed - cost_if_true
            own[action, COST] = true * cost_if_true + (1 - true) * false_alarm
            own[action, DOWNTIME] = true * (late * down_late + in_time * down)
            saves = saved > _TIE * dismissed
            own[action, THRESHOLD] = false_alarm / (false_alarm + saved) if saves else math.inf
        if planned[row] == math.inf:
            own[COMBINE, COST] = own[COMBINE, DOWNTIME] = own[COMBINE, THRESHOLD] = math.inf

        cheap = min(own[0, COST], own[1, COST], own[2, COST]) * (1 + _TIE)
        brief = min(own[0, DOWNTIME], own[1, DOWNTIME], own[2, DOWNTIME])
        brief += _TIE * own[DISMISS, DOWNTIME]
        allowed, least = brief if by_downtime else math.inf, math.inf
        for action in range(3):
            own[action, BEST_ON_NEITHER] = (
                own[action, COST] > cheap and own[action, DOWNTIME] > brief
            )
            if own[action, DOWNTIME] <= allowed:
                least = min(least, own[action, COST])
        best[row] = DISMISS
        for action in range(DISPATCH, DISMISS - 1, -1):
            if own[action, DOWNTIME] <= allowed and own[action, COST] <= least * (1 + _TIE):
                best[row] = action
    return figures, best
