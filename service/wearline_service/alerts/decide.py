"""Dismiss, dispatch or combine: the expected cost of each, and the cheapest."""

from dataclasses import dataclass

import numpy as np

from wearline_service.alerts.race import Race
from wearline_service.alerts.terms import AlertCosts, Contract
from wearline_service.numerics.arrays import Array, Indices

# In order of effort, so that the first of equally cheap actions is the one to take.
DISMISS, COMBINE, DISPATCH = range(3)
# Costs closer than this are equal but for rounding.
_TIE = 1e-12


@dataclass(frozen=True)
class Decisions:
    """The tables have a row for each action and a column for each alert."""

    cost: Array
    downtime: Array
    threshold: Array
    """Infinite where the action saves nothing on a true alert."""
    action: Indices


def decide(
    probability: Array, planned: Array, race: Race, costs: AlertCosts, contract: Contract
) -> Decisions:
    own_visit, planned_visit = np.zeros((2, 3, probability.size))
    own_visit[DISPATCH] = race.own_visit
    planned_visit[DISPATCH] = race.planned_visit
    planned_visit[COMBINE] = race.lasts_until_planned
    in_time = own_visit + planned_visit
    fails_first = np.maximum(1 - in_time, 0.0)

    downtime_if_true = (
        fails_first * contract.downtime_after_failure + in_time * contract.downtime_in_time
    )
    downtime_if_true[DISMISS] += contract.diagnosis_time
    cost_if_true = (
        fails_first * costs.corrective
        + own_visit * costs.proactive
        + planned_visit * costs.combined
        + downtime_if_true * contract.downtime_price
    )
    cost_if_true[DISMISS] += costs.diagnosis

    cost = probability * cost_if_true
    cost[COMBINE:] += (1 - probability) * costs.false_alarm
    saved = cost_if_true[DISMISS] - cost_if_true
    saves = saved > _TIE * cost_if_true[DISMISS]
    threshold = np.where(saves, costs.false_alarm / (costs.false_alarm + saved), np.inf)
    cost[COMBINE, planned == np.inf] = np.inf
    cheapest = cost <= cost.min(axis=0) * (1 + _TIE)
    return Decisions(cost, probability * downtime_if_true, threshold, cheapest.argmax(axis=0))
