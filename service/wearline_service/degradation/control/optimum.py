"""The best risk limit, and when inspections cost something, the best times for them."""

import numpy as np

from wearline_service.degradation.control.pricer import Inspected
from wearline_service.degradation.control.reference import ReferencePaths
from wearline_service.degradation.control.rules import RiskLimit
from wearline_service.degradation.model import Degradation
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.control.optimum import best_age_limit
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.policies.optimum import (
    LEAST_SAVING,
    CostCurve,
    Optimum,
    Priced,
    usual_notices,
)
from wearline_service.policies.rules import RunToFailure
from wearline_service.policies.terms import Terms

_GREATEST_RISK, _RISKS = 0.6, 60
_BELOW_EVEN = 30
# So that the limit does not sit just short of one path's failure.
_SMOOTHING = np.array([1, 2, 3, 4, 3, 2, 1]) / 16
_USUAL_INSPECTIONS, _MOST_INSPECTIONS, _FEWEST_INSPECTIONS = 50, 100, 4
# Intervals, as multiples of the time in service that costs as much as an inspection; and the risks
# worth taking to skip one, as multiples of the risk that costs as much.
_INTERVALS, _SKIPPING_RISKS = (1.5, 3.0, 6.0), (0.15, 0.6)


def usual_interval(paths: ReferencePaths) -> float:
    """The data's own, unless that is very short."""
    return max(paths.reading_interval, float(paths.lives.mean()) / _USUAL_INSPECTIONS)


def best_policy(
    model: Degradation, paths: ReferencePaths, terms: Terms, curve_points: int
) -> Optimum:
    """An age limit is the policy if inspections do not pay."""
    life = model.new_life()
    run_to_failure, by_age = AgeSchedule(life, terms).run_to_failure(), best_age_limit(life, terms)
    tried = [_best_limit(model, paths, terms, *plan, curve_points) for plan in _plans(paths, terms)]
    best, interval, curve = min(tried, key=lambda each: each[0].performance.objective)
    notices, objective = [], best.performance.objective
    if inspects := objective < by_age.performance.objective * (1 - LEAST_SAVING):
        inspects = best.performance.preventive_probability > 0
    if not inspects:
        best = by_age
        if not isinstance(by_age.rule, RunToFailure):
            message = "An age limit, with no inspections, costs no more than any limit on the risk."
            notices.append(Notice(Concern.CHEAPER_CLASS, message))
    return Optimum(
        best,
        run_to_failure,
        age_limit=by_age,
        inspection_interval=interval if inspects else None,
        curve=curve,
        notices=(*notices, *usual_notices(best, terms)),
    )


def _plans(paths: ReferencePaths, terms: Terms) -> list[tuple[float, float | None]]:
    """Intervals to try, each with the risk that is taken to skip inspections."""
    prices, life = terms.prices, float(paths.lives.mean())
    if not prices.inspection:
        return [(terms.inspection_interval or usual_interval(paths), None)]
    worth = prices.inspection / prices.preventive * life * np.array(_INTERVALS)
    intervals = np.unique(worth.clip(life / _MOST_INSPECTIONS, life / _FEWEST_INSPECTIONS)).tolist()
    risk = prices.inspection / max(prices.corrective - prices.preventive, prices.inspection)
    return [
        (interval, float(np.clip(multiple * risk, 1e-5, 0.2)))
        for interval in ([terms.inspection_interval] if terms.inspection_interval else intervals)
        for multiple in _SKIPPING_RISKS
    ]


def _best_limit(
    model: Degradation,
    paths: ReferencePaths,
    terms: Terms,
    interval: float,
    skipping: float | None,
    curve_points: int,
) -> tuple[Priced, float, CostCurve | None]:
    inspected = Inspected(model, paths, RiskLimit(_GREATEST_RISK, skipping), interval)

    def costs_at(risks: Array) -> Array:
        cycles = (inspected.cycles(risk) for risk in risks.tolist())
        return np.array([terms.cost(each.mean(terms.discount_rate)) for each in cycles])

    # One more interval in service is worth about this risk.
    cost_ratio = terms.prices.preventive / max(terms.prices.corrective, terms.prices.preventive)
    even = cost_ratio * interval / paths.lives.mean()
    least = float(np.clip(even / _BELOW_EVEN, 1e-12, 1e-3))
    risks = np.geomspace(least, _GREATEST_RISK, _RISKS)
    costs = costs_at(risks)
    smooth = np.convolve(np.pad(costs, _SMOOTHING.size // 2, mode="edge"), _SMOOTHING, "valid")
    rule = RiskLimit(risks.item(smooth.argmin()), skipping)
    shown = np.geomspace(least, _GREATEST_RISK, curve_points)
    curve = CostCurve(shown, np.interp(shown, risks, costs)) if curve_points else None
    return Priced(rule, terms.performance(inspected.cycles(rule.risk).mean)), interval, curve
