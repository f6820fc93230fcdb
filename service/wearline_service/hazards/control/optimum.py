"""The best replacement by condition, beside the simpler policies that it must beat."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from wearline_service import limits
from wearline_service.hazards.control.limit import best_limit, limit_is_optimal
from wearline_service.hazards.control.pricer import Pricer
from wearline_service.hazards.control.rules import HazardLimit, needs_inspections
from wearline_service.hazards.control.windows import best_windows
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.control.optimum import choose
from wearline_service.notices import Concern, Notice
from wearline_service.policies.inspection import costs_of_multiples
from wearline_service.policies.optimum import (
    LEAST_SAVING,
    CostCurve,
    Optimum,
    Priced,
    usual_notices,
)
from wearline_service.policies.rules import RunToFailure

_NOTICEABLE_SAVING = 0.005


@dataclass(frozen=True)
class Search:
    """Which policies to search among."""

    every: int | None
    """Steps of the process between inspections, or None to find the best."""
    windows: bool = False
    only_at_inspections: bool = False
    curve_points: int = 0


def best_policy(pricer: Pricer, search: Search) -> Optimum:
    """The cheapest policy of the search, with its baselines and curves."""
    terms, step = pricer.terms, pricer.model.process.interval
    run_to_failure = pricer.priced(RunToFailure(), 1)
    by_age = _best_age_limit(pricer, search)
    start = by_age.performance.objective * (terms.discount_rate or 1.0)

    @cache
    def limit_at(every: int) -> HazardLimit:
        return best_limit(pricer, every, search.only_at_inspections, start)

    @cache
    def best_at(every: int, windows: bool = search.windows) -> Priced:
        if windows:
            # A rough answer is enough to tell whether windows would be worth asking for.
            tolerance = 1e-8 if search.windows else 0.05
            rule = best_windows(
                pricer, every, search.only_at_inspections, limit_at(every), tolerance
            )
            return pricer.priced(rule, every)
        return pricer.priced(limit_at(every), every)

    every, intervals, notices = search.every, None, pricer.notices()
    if every is None:
        most = max(int(min(run_to_failure.performance.cycle_length / step, limits.CHAIN_STEPS)), 1)
        costs = costs_of_multiples(lambda every: best_at(every).performance.objective, most)
        every = min(costs, key=costs.__getitem__)
        intervals = CostCurve(step * np.array(list(costs), float), np.array(list(costs.values())))
    best = best_at(every)
    if not search.windows and not limit_is_optimal(pricer, every, search.only_at_inspections):
        notices += _cheaper(best_at(every, True), best, "POLICY_CLASS_REPLACEMENT_WINDOWS")
    if search.every is None and _saving(best, by_age) < LEAST_SAVING:
        message = "Inspections cost more than they save at every interval, so the policy has none."
        best, notices = by_age, [*notices, Notice(Concern.CHEAPER_CLASS, message)]
    elif not _saving(best, run_to_failure) > LEAST_SAVING:
        best = run_to_failure
    notices += _cheaper(by_age, best, "The age limit, with no inspections,")
    return Optimum(
        best,
        run_to_failure,
        age_limit=by_age,
        inspection_interval=every * step if needs_inspections(best.rule) else None,
        curve=_cost_curve(pricer, limit_at(every), every, search.curve_points),
        interval_curve=intervals,
        notices=(*notices, *usual_notices(best, terms)),
    )


def _best_age_limit(pricer: Pricer, search: Search) -> Priced:
    steps = (search.every or 1) if search.only_at_inspections else 0
    terms = replace(pricer.terms, inspection_interval=steps * pricer.model.process.interval or None)
    return pricer.priced(choose(AgeSchedule(pricer.life, terms)).best.rule, 1)


def _saving(policy: Priced, baseline: Priced) -> float:
    cost = baseline.performance.objective
    return 1 - policy.performance.objective / cost if cost else 0.0


def _cheaper(other: Priced, best: Priced, name: str) -> list[Notice]:
    if (saving := _saving(other, best)) < _NOTICEABLE_SAVING:
        return []
    return [Notice(Concern.CHEAPER_CLASS, f"{name} would cost {saving:.1%} less.")]


def _cost_curve(pricer: Pricer, limit: HazardLimit, every: int, points: int) -> CostCurve | None:
    if not points:
        return None
    hazards = (limit.hazard * np.geomspace(0.1, 10, points)).clip(limits.SMALLEST, limits.LARGEST)
    rates = [pricer.rate(replace(limit, hazard=hazard), every) for hazard in hazards.tolist()]
    return CostCurve(hazards, np.array(rates) / (pricer.terms.discount_rate or 1.0))
