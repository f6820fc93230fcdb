"""Dismiss, dispatch or combine: the expected cost and downtime of each, and the best."""

import math

import numpy as np

from wearline_service.alerts.terms import DISMISSED, DOWN_ALLOWED, DOWN_DISMISSED
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel

# In order of effort, so that the first of equally good actions is the one to take.
DISMISS, COMBINE, DISPATCH = range(3)
COST, DOWNTIME, THRESHOLD, BEST_ON_NEITHER = range(4)
# Figures closer than this are equal but for rounding.
_TIE = 1e-12


@kernel
def visits_in_time(race: Array, row: int, action: int) -> tuple[float, float]:
    """The probabilities that a visit of its own, and the planned one, prevent the failure."""
    if action == DISPATCH:
        return race[0, row], race[1, row]
    return 0.0, race[2, row] if action == COMBINE else 0.0


@kernel
def _acting(
    true: float, visits: tuple[float, float], endings: Array, alert: int, kit: int
) -> tuple[float, float, float]:
    """The cost, the downtime and the threshold of acting with one kit."""
    dismissed, fails, proactive, combined, false_alarm, _, down_late, down, _ = endings[alert, kit]
    own_visit, planned_visit = visits
    in_time = own_visit + planned_visit
    late = max(1 - in_time, 0.0)
    cost_if_true = late * fails + own_visit * proactive + planned_visit * combined
    saved = dismissed - cost_if_true
    return (
        true * cost_if_true + (1 - true) * false_alarm,
        true * (late * down_late + in_time * down),
        false_alarm / (false_alarm + saved) if saved > _TIE * dismissed else math.inf,
    )


@kernel
def decide(
    probability: Array, planned: Array, race: Array, endings: Array, by_downtime: bool
) -> tuple[Array, Indices, Indices]:
    """The figures, by alert, action and kind of figure; each alert's best action; and its kit.

    `endings` has `terms.endings` by alert and kit, and its first alert may stand for all. The best
    kit or action is the cheapest within the downtime allowed, or else within the least possible.
    A threshold is infinite if the action saves nothing on a true alert, and so is all of combining
    with no planned visit.
    """
    figures = np.empty((probability.size, 3, 4))
    best, best_kit = np.empty(probability.size, np.int64), np.empty(probability.size, np.int64)
    last, kits = endings.shape[1] - 1, np.zeros(3, np.int64)
    for row, true in enumerate(probability):
        alert, own = min(row, len(endings) - 1), figures[row]
        own[DISMISS, COST] = true * endings[alert, 0, DISMISSED]
        own[DISMISS, DOWNTIME] = true * endings[alert, 0, DOWN_DISMISSED]
        own[DISMISS, THRESHOLD] = math.inf
        wanted = -math.inf if by_downtime else endings[alert, 0, DOWN_ALLOWED]
        rounding = _TIE * own[DISMISS, DOWNTIME]
        for action in range(COMBINE, DISPATCH + 1):
            visits, chosen = visits_in_time(race, row, action), 0
            cost, downtime, threshold = _acting(true, visits, endings, alert, 0)
            if last > 0:  # No kit has less downtime than the full one.
                allowed = max(wanted, _acting(true, visits, endings, alert, last)[1] + rounding)
                for kit in range(1, last + 1):
                    other = _acting(true, visits, endings, alert, kit)
                    threshold = min(threshold, other[2])
                    if other[1] <= allowed and (downtime > allowed or other[0] < cost * (1 - _TIE)):
                        chosen, cost, downtime = kit, other[0], other[1]
            own[action, COST], own[action, DOWNTIME] = cost, downtime
            own[action, THRESHOLD], kits[action] = threshold, chosen
        if planned[row] == math.inf:
            own[COMBINE, COST] = own[COMBINE, DOWNTIME] = own[COMBINE, THRESHOLD] = math.inf

        cheap = min(own[0, COST], own[1, COST], own[2, COST]) * (1 + _TIE)
        brief = min(own[0, DOWNTIME], own[1, DOWNTIME], own[2, DOWNTIME]) + rounding
        allowed, least = max(wanted, brief), math.inf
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
        best_kit[row] = kits[best[row]]
    return figures, best, best_kit
