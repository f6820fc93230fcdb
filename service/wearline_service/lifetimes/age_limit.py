"""Replacement at an age, or at failure if that comes first."""

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges
from wearline_service.numerics.search import scan, subdivided
from wearline_service.policies.cycle import Costs, Cycle, performance_of
from wearline_service.policies.optimum import LEAST_SAVING, CostCurve, Optimum
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure

# When failure costs vastly more than prevention, the optimum lies before the first knot.
_EARLY_HAZARDS = np.logspace(-16, -118, 18)


class AgeCycles:
    """The cycle of a life under any age limit."""

    def __init__(self, life: Distribution) -> None:
        self.life = life
        self.edges = merged_edges(life.knots())
        self._uptime = RunningIntegral(life.survival, self.edges)

    def at(self, ages: Array) -> Cycle[Array]:
        cumulative = self.life.cumulative_hazard(ages)
        return Cycle(np.exp(-cumulative), -np.expm1(-cumulative), self._uptime(ages))

    def at_age(self, age: float) -> Cycle[float]:
        cycle = self.at(np.array([age]))
        return Cycle(cycle.preventive.item(), cycle.corrective.item(), cycle.uptime.item())

    def run_to_failure(self) -> Cycle[float]:
        return Cycle(0.0, 1 - self.life.never_fails(), self.life.expectation())


def best_age_limit(life: Distribution, costs: Costs, curve_points: int = 0) -> Optimum:
    """The cheapest of every local optimum and running to failure."""
    cycles = AgeCycles(life)
    baseline = performance_of(cycles.run_to_failure(), costs)
    rule: Rule = RunToFailure()
    best = baseline
    rates = scan(lambda ages: costs.rate(cycles.at(ages)), _search_ages(cycles, costs))
    for age in rates.local_minima():
        candidate = performance_of(cycles.at_age(age), costs)
        if candidate.cost_rate < best.cost_rate * (1 - LEAST_SAVING):
            rule, best = AgeLimit(age), candidate
    curve = _cost_curve(cycles, costs, rule, curve_points) if curve_points else None
    return Optimum(rule, best, baseline, curve, _notices(costs, rule, best.cost_rate))


def _search_ages(cycles: AgeCycles, costs: Costs) -> Array:
    knots = cycles.edges[1:]
    if costs.corrective > 1e3 * costs.preventive:
        knots = merged_edges(cycles.life.age_at_hazard(_EARLY_HAZARDS), knots)[1:]
    return subdivided(np.concatenate([knots[:1] / 2, knots]), 3)


def _cost_curve(cycles: AgeCycles, costs: Costs, rule: Rule, points: int) -> CostCurve:
    last = float(cycles.life.quantile(np.array([0.99 * (1 - cycles.life.never_fails())]))[0])
    if isinstance(rule, AgeLimit):
        last = min(max(last, 1.5 * rule.age), 4 * rule.age)
    ages = np.linspace(last / points, last, points)
    return CostCurve(ages, costs.rate(cycles.at(ages)))


def _notices(costs: Costs, rule: Rule, rate: float) -> tuple[Notice, ...]:
    notices = []
    if costs.preventive < 2 * rate * costs.preventive_duration:
        notices.append(
            Notice(
                Concern.DOWNTIME_IS_FREE,
                "Replacements take so long that the cheapest policy gains by standing still. "
                "Add the price of downtime to both costs.",
            )
        )
    if isinstance(rule, AgeLimit):
        return tuple(notices)
    if rate == 0 and costs.corrective > 0:
        message = "The mean life is infinite, so in the long run failures cost nothing per period."
        return (*notices, Notice(Concern.MAY_NEVER_FAIL, message))
    reason = (
        "a failure costs no more than a planned replacement"
        if costs.corrective <= costs.preventive
        else "the hazard does not rise enough with age to repay an early replacement"
    )
    return (*notices, Notice(Concern.PREVENTION_DOES_NOT_PAY, f"Run to failure: {reason}."))
