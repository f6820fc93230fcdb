"""What a rule on the signal's level achieves, and the best such rule."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from wearline_service import limits
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.search import scan
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.inspection import costs_of_multiples
from wearline_service.policies.optimum import (
    LEAST_SAVING,
    CostCurve,
    Optimum,
    Priced,
    usual_notices,
)
from wearline_service.policies.rules import RunToFailure
from wearline_service.policies.terms import Performance, Terms
from wearline_service.wiener.control import walk as known
from wearline_service.wiener.control.learning import Learning
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.control.scaled import Scaled, longest_life, new_life, typical_life
from wearline_service.wiener.model import WienerDegradation

# The shortest interval tried gives about this many inspections in a typical life.
_MOST_INSPECTIONS = 500


@dataclass(frozen=True)
class Pricer:
    """Prices rules at one inspection interval. A rule of None is running to failure."""

    model: WienerDegradation
    terms: Terms
    interval: float

    @cached_property
    def scaled(self) -> Scaled:
        return Scaled(self.model, self.interval)

    @cached_property
    def learning(self) -> Learning:
        return Learning(self.scaled, self.terms)

    def priced(self, rule: LevelLimit | LearningLimits | None) -> Priced:
        if self.model.prior is not None or isinstance(rule, LearningLimits):
            table = self.scaled.table_of(rule)
            return Priced(rule or RunToFailure(), self._of_table(table, inspected=rule is not None))
        walk, gap = self.scaled.walk(), max(self.model.gap(rule.level), 0.0) if rule else 0.0

        def cycle_at(discount_rate: float) -> Cycle[float]:
            cycle = known.cycle_of(walk, gap, discount_rate)
            return cycle if rule else replace(cycle, inspections=0.0)

        return Priced(rule or RunToFailure(), self.terms.performance(cycle_at))

    def _of_table(
        self, table: Array, judged: Cycle[float] | None = None, *, inspected: bool = True
    ) -> Performance:
        """`judged` is its cycle at the problem's discount rate, if that is known already."""

        def cycle_at(discount_rate: float) -> Cycle[float]:
            if judged is not None and discount_rate == self.terms.discount_rate:
                return judged
            cycle = self.learning.cycle(table, discount_rate)
            return cycle if inspected else replace(cycle, inspections=0.0)

        return self.terms.performance(cycle_at)

    @cached_property
    def best(self) -> tuple[Priced, Priced | None]:
        """The best rule and, with a prior, acting on the current estimate."""
        if self.model.prior is None:
            gap = known.best_gap(self.scaled.walk(), self.terms)
            return self.priced(LevelLimit(self.model.levels_at(np.array([gap])).item())), None
        learning = self.learning
        naive = learning.current_estimate_table()
        naive_cycle = learning.cycle(naive, self.terms.discount_rate)
        table, cycle = learning.best_table(naive, naive_cycle)
        return (
            Priced(learning.rule_of(table), self._of_table(table, cycle)),
            Priced(learning.rule_of(naive), self._of_table(naive, naive_cycle)),
        )

    def notices(self, rule: LevelLimit | LearningLimits | None) -> list[Notice]:
        if self.model.prior is not None or isinstance(rule, LearningLimits):
            return self.learning.notices(rule)
        if known.is_coarse(self.scaled.walk()):
            message = "The signal is too quiet for the grid of levels, so costs are less exact."
            return [Notice(Concern.COARSE_GRID, message)]
        return []


def best_policy(
    model: WienerDegradation, terms: Terms, curve_points: int, *, any_class: bool
) -> tuple[Pricer, Optimum]:
    """With `any_class`, the policy is an age limit if that beats every rule on the level."""
    intervals = None
    if terms.inspection_interval is None:
        pricer, intervals = _best_interval(model, terms)
    else:
        pricer = Pricer(model, terms, terms.inspection_interval)
    (best, naive), run_to_failure = pricer.best, pricer.priced(None)
    assert isinstance(best.rule, LevelLimit | LearningLimits)
    notices = pricer.notices(best.rule)
    curve = None
    if curve_points and isinstance(best.rule, LevelLimit):
        curve = _cost_curve(pricer, best.rule, curve_points)
    by_age = _best_age_limit(pricer, run_to_failure)
    interval: float | None = pricer.interval
    if not best.performance.objective < run_to_failure.performance.objective * (1 - LEAST_SAVING):
        # The interval still matters if it is inspections that find failures.
        best, interval = run_to_failure, interval if model.fails_only_at_inspection else None
    if by_age and by_age.performance.objective < best.performance.objective * (1 - LEAST_SAVING):
        saving = 1 - by_age.performance.objective / best.performance.objective
        message = (
            f"An age limit, with no inspections, costs {saving:.1%} less than any level limit."
        )
        if any_class or intervals:
            best, interval, notices = by_age, None, []
        notices.append(Notice(Concern.CHEAPER_CLASS, message))
    return pricer, Optimum(
        best,
        run_to_failure,
        age_limit=by_age,
        current_estimate=naive,
        inspection_interval=interval,
        curve=curve,
        interval_curve=intervals,
        notices=(*notices, *usual_notices(best, terms)),
    )


def _best_age_limit(pricer: Pricer, run_to_failure: Priced) -> Priced | None:
    """None if only inspections find failures, since an age limit has none."""
    if pricer.model.fails_only_at_inspection:
        return None
    schedule = AgeSchedule(new_life(pricer.model), pricer.terms)
    # With a prior a few units last for ever, so the life's own mean would make waiting look free.
    ages = scan(schedule.objective, schedule.search_points()).local_minima()
    options = [schedule.priced(age) for age in ages if limits.SMALLEST <= age <= limits.LARGEST]
    return min([run_to_failure, *options], key=lambda option: option.performance.objective)


def _best_interval(model: WienerDegradation, terms: Terms) -> tuple[Pricer, CostCurve]:
    """Searches from long intervals to short ones, which cost more to solve."""
    span, most = 4 * typical_life(model), 4 * _MOST_INSPECTIONS
    if model.prior is not None:
        most = int(min(most, 0.5 * limits.LEARNING_INSPECTIONS * span / longest_life(model)))

    @cache
    def pricer_at(parts: int) -> Pricer:
        return Pricer(model, terms, span / (parts + 3))

    def cost_at(parts: int) -> float:
        pricer = pricer_at(parts)
        cost = pricer.best[0].performance.objective
        if model.prior is not None:
            pricer.learning.free_memory()
        return cost

    costs = costs_of_multiples(cost_at, most)
    tried = list(reversed(costs))
    intervals = np.array([pricer_at(parts).interval for parts in tried])
    curve = CostCurve(intervals, np.array([costs[parts] for parts in tried]))
    return pricer_at(min(costs, key=costs.__getitem__)), curve


def _cost_curve(pricer: Pricer, best: LevelLimit, points: int) -> CostCurve:
    model, walk = pricer.model, pricer.scaled.walk()
    widest = max(4 * model.gap(best.level), 0.2 * walk.gap)
    gaps = np.linspace(0, min(widest, walk.gap), points)[:: -int(model.direction)]
    costs = []
    for gap in gaps.tolist():
        checkpoint()
        costs.append(pricer.terms.cost(known.cycle_of(walk, gap, pricer.terms.discount_rate)))
    return CostCurve(model.levels_at(gaps), np.array(costs))
