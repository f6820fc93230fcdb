"""Which units gain most from being replaced now, and which of them a budget should buy.

The choice is the best possible, with up to 28 units that save something. With more, they are sorted
by saving for cost, the 28 around the place where the money runs out are chosen exactly, and what is
left goes to any later unit that fits. That is never more than one unit's saving short of the best.
"""

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.fleet.model import Fleet
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.quadrature import RunningIntegral, gauss_legendre, merged_edges

_POINTS, _WEIGHTS = gauss_legendre(6)
_EXACT_UNITS = 28
_SMALL_RISK, _OLD_HAZARD, _LAST_HAZARD = 0.05, 14.0, 10.0
_CHUNK = 2048


def first_period(life: Distribution, ages: Array, periods: float | Array) -> tuple[Array, Array]:
    """For units left alone for a period: the probability of failure, and the mean time worked."""
    risk, service = np.empty((2, ages.size))
    uptime = None
    for part in chunks(ages.size, _CHUNK):
        age, spent = ages[part], life.cumulative_hazard(ages[part])
        period = np.broadcast_to(periods, ages.shape)[part]
        added = (life.cumulative_hazard(age + period) - spent).clip(0)
        risk[part], span = -np.expm1(-added), period.copy()
        # The life's own integral has no digits left for the very old, whose end is near.
        old = spent > _OLD_HAZARD
        if (soon := old & (added > _LAST_HAZARD)).any():
            span[soon] = (life.age_at_hazard(spent[soon] + _LAST_HAZARD) - age[soon]).clip(
                0, period[soon]
            )
        hazards = life.cumulative_hazard((age + span * _POINTS[:, None]).ravel())
        worked = span * (_WEIGHTS @ np.exp(spent - hazards.reshape(-1, age.size)).clip(0, 1))
        if (risky := (added > _SMALL_RISK) & ~old).any():
            uptime = uptime or RunningIntegral(life.survival, merged_edges(life.knots()))
            worked[risky] = (uptime((age + period)[risky]) - uptime(age[risky])) * np.exp(
                spent[risky]
            )
        service[part] = worked
    return risk, service


def alarm_first(life: Distribution, alarm: Distribution, period: float) -> float:
    """The probability that `life` ends within the period in an alarm, one of its causes."""
    edges = merged_edges(alarm.knots(), life.quantile(np.linspace(0.05, 0.999, 20)))
    edges = np.append(edges[edges < period], period)

    def outlasts_the_rest(time: Array) -> Array:
        return np.fmin(life.survival(time) / alarm.survival(time), 1.0)

    return float(alarm.partial_expectations(outlasts_the_rest, edges).sum())


def savings(fleet: Fleet) -> Array:
    """Nothing is saved on a unit that has already failed."""
    units = fleet.units
    saving = (units.corrective - units.preventive) * fleet.risk - fleet.cost_rate * fleet.service
    return np.where(units.failed, 0.0, saving if fleet.saving is None else fleet.saving)


def ranks(saving: Array) -> Indices:
    """From 1. Equal savings keep the order of their units."""
    order, places = np.argsort(-saving), np.empty(saving.size, np.int64)
    if not np.diff(saving[order]).all():  # A stable sort is several times slower.
        order = np.argsort(-saving, kind="stable")
    places[order] = np.arange(1, saving.size + 1)
    return places


def fill_budget(saving: Array, cost: Array, budget: float) -> Mask:
    """The best choice among a few units. Among more, it goes by saving for cost, and is exact
    around the place where the money runs out; so it is within one unit's saving of the best.
    """
    left = budget * (1 + 1e-12)
    worthy = np.flatnonzero((saving > 0) & (cost <= left))
    order = worthy[np.argsort(-saving[worthy] / cost[worthy], kind="stable")]
    affordable = int(np.cumsum(cost[order]).searchsorted(left, side="right"))
    start = max(min(affordable - _EXACT_UNITS // 2, order.size - _EXACT_UNITS), 0)
    sure, close, others = np.split(order, [start, start + _EXACT_UNITS])
    chosen = np.zeros(saving.size, dtype=bool)
    chosen[sure] = True
    chosen[close] = _best_subset(saving[close], cost[close], max(left - cost[sure].sum(), 0.0))
    left -= float(cost[chosen].sum())
    for unit in others[cost[others] <= left].tolist():
        if cost[unit] <= left:
            chosen[unit], left = True, left - cost[unit]
    return chosen


def _best_subset(saving: Array, cost: Array, budget: float) -> Mask:
    """Pairs every subset of one half with the best that can then be afforded of the other."""
    half = saving.size // 2
    first_cost, second_cost = _subset_sums(cost[:half]), _subset_sums(cost[half:])
    order = np.argsort(second_cost, kind="stable")
    second_saving = _subset_sums(saving[half:])[order]
    within = second_cost[order].searchsorted(budget - first_cost, side="right")
    totals = _subset_sums(saving[:half]) + np.maximum.accumulate(second_saving)[within - 1]
    first = int(np.where(within > 0, totals, -np.inf).argmax())
    second = int(order[second_saving[: within[first]].argmax()])
    chosen: Mask = (first | second << half) >> np.arange(saving.size) & 1 == 1
    return chosen


def _subset_sums(values: Array) -> Array:
    """The bits of a sum's index say which values it holds."""
    sums = np.zeros(1)
    for value in values.tolist():
        sums = np.concatenate([sums, sums + value])
    return sums
