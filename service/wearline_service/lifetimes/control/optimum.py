"""The best setting of a time-based policy, and how sure that is."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.uncertainty import Uncertainty
from wearline_service.errors import RefusalError, UnidentifiableError
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.control.schedule import Schedule
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.estimates import normal_score
from wearline_service.numerics.search import Scan, scan, subdivided
from wearline_service.policies.optimum import (
    LEAST_SAVING,
    NEAR_OPTIMAL,
    CostCurve,
    Optimum,
    Priced,
    usual_notices,
)
from wearline_service.policies.precision import frontier_of, precision_of
from wearline_service.policies.terms import Terms

_NUDGE = 0.02


@dataclass(frozen=True)
class Choice:
    """The best setting, infinite if there is none, and the scan that found it."""

    limit: float
    best: Priced
    run_to_failure: Priced
    values: Scan


def choose(schedule: Schedule, *, whole_steps: bool = True) -> Choice:
    """The cheapest of every local optimum and running to failure."""
    step = (schedule.terms.inspection_interval if whole_steps else None) or schedule.step
    values = scan(schedule.objective, schedule.search_points(), step)
    limit, best = math.inf, (baseline := schedule.run_to_failure())
    for minimum in values.local_minima():
        if limits.SMALLEST <= minimum <= limits.LARGEST:
            candidate = schedule.priced(minimum)
            # Written so that a baseline with no bound loses.
            if (
                not best.performance.objective * (1 - LEAST_SAVING)
                <= candidate.performance.objective
            ):
                limit, best = minimum, candidate
    if not math.isfinite(best.performance.objective):
        raise UnidentifiableError(
            "problem", "no interval in range has the least cost. Check the costs and the time unit."
        )
    return Choice(limit, best, baseline, values)


def best_age_limit(life: Distribution, terms: Terms) -> Priced:
    """The baseline for a model that knows more than age. It needs no inspections."""
    return choose(AgeSchedule(life, terms), whole_steps=False).best


def optimise(
    schedule: Schedule, curve_points: int = 0, frontier_points: int = 0
) -> tuple[float, Optimum]:
    """The best setting, and all that is said of it."""
    choice = choose(schedule)
    near = None
    if choice.limit < math.inf and schedule.terms.target is None:
        level = NEAR_OPTIMAL * choice.best.performance.objective
        near = choice.values.span_below(level, choice.limit)
    return choice.limit, Optimum(
        choice.best,
        choice.run_to_failure,
        inspection_interval=schedule.terms.inspection_interval,
        curve=_cost_curve(schedule, choice.limit, curve_points) if curve_points else None,
        near_optimal=near,
        frontier=_frontier(schedule, choice, frontier_points) if frontier_points else (),
        notices=tuple(usual_notices(choice.best, schedule.terms)),
    )


def limit_bounds(
    schedule: Schedule, limit: float, uncertainty: Uncertainty, confidence: float
) -> tuple[float, float] | None:
    """The best settings at the two points of the confidence ellipsoid that move it most."""
    values, positive = uncertainty.values, uncertainty.positive
    units = np.where(positive, values, 1.0)
    covariance = uncertainty.covariance / np.outer(units, units)

    def best_at(shift: Array) -> float:
        try:
            life = uncertainty.law_at(np.where(positive, values * np.exp(shift), values + shift))
            return choose(type(schedule)(life, schedule.terms), whole_steps=False).limit
        except RefusalError:
            return math.nan

    step = schedule.terms.inspection_interval
    centre = best_at(0 * values) if step else limit
    nudges = (1.0 if schedule.step else _NUDGE) * np.sqrt(np.diag(covariance))
    moved = np.array([best_at(shift) for shift in np.diag(nudges)])
    gradient = np.where(nudges > 0, np.log(moved / centre) / nudges, 0.0)
    variance = gradient @ covariance @ gradient
    if not 0 < variance < math.inf:
        return None
    reach = normal_score(confidence) * covariance @ gradient / math.sqrt(variance)
    ends = np.array([best_at(-reach), centre, best_at(reach)])
    # Far from the estimate the best setting can turn back, so the linear bounds count too.
    linear = centre * np.exp(np.array([-1, 1]) * (gradient @ reach))
    lower = float(ends[0] if ends[0] < centre else linear[0])
    upper = float(np.nanmax(ends) if ends[2] > centre else max(np.nanmax(ends), linear[1]))
    if step:
        return max(np.floor(lower / step), 1) * step, np.ceil(upper / step) * step
    return lower, upper


def _frontier(schedule: Schedule, choice: Choice, points: int) -> tuple[Priced, ...]:
    ages = choice.values.points if choice.values.step else subdivided(choice.values.points, 8)
    ages = ages[(ages >= limits.SMALLEST) & (ages <= limits.LARGEST)]
    cycles = schedule.cycles(ages, 0.0)
    rates = np.append(schedule.terms.cost(cycles), choice.run_to_failure.performance.cost)
    chosen = frontier_of(rates, np.append(precision_of(cycles), 1.0), points)
    return tuple(map(schedule.priced, np.append(ages, math.inf)[chosen].tolist()))


def _cost_curve(schedule: Schedule, limit: float, points: int) -> CostCurve:
    life = schedule.life
    last = float(life.quantile(np.array([0.99 * (1 - life.never_fails())]))[0]) or 1.0
    if limit < math.inf:
        last = min(max(last, 1.5 * limit), 4 * limit)
    settings = np.linspace(last / points, last, points)
    return CostCurve(settings, schedule.objective(settings))
