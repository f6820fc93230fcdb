"""The best overhaul interval, and the age at which to stop repairing and replace."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from wearline_service import limits
from wearline_service.notices import Concern, Notice
from wearline_service.policies.cycle import Costs, Cycle
from wearline_service.policies.optimum import LEAST_SAVING, Optimum, Priced
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.terms import Terms
from wearline_service.repairs.machines import Overhauls, TooManyFailuresError
from wearline_service.repairs.model import Repairs
from wearline_service.repairs.pricing import (
    COARSE,
    FINE,
    by_span,
    mean_cycle,
    overhauls_to_settle,
)

# A smaller saving is within the error of a mean over machines.
_LEAST_SAMPLED_SAVING = 2e-3
_RUNG, _RUNGS, _CLEARLY_DEARER = math.log(1.4), 40, 1.05
_MOST_FAILURES = limits.FAILURES_PER_CYCLE / 2
_NEVER = 1e300


def priced(model: Repairs, rule: Rule, terms: Terms) -> Priced:
    cycle = mean_cycle(model, rule)
    return Priced(rule, terms.performance(lambda _: cycle))


def best_policy(model: Repairs, terms: Terms, overhauls: bool) -> Optimum:
    costs, law = terms.costs, model.first_failure
    best = by_age = idle = priced(model, RunToFailure(), terms)
    least = LEAST_SAVING if model.work.q == 1 else _LEAST_SAMPLED_SAVING

    def better(old: Priced, plan: Callable[[float], tuple[float, Rule]], price: float) -> Priced:
        # Under minimal repair, this is the best time between renewals at that price.
        guess = law.scale * (price / costs.corrective / (law.shape - 1)) ** (1 / law.shape)
        guess = min(guess, law.scale * (_MOST_FAILURES / 10) ** (1 / law.shape))
        with suppress(TooManyFailuresError):
            new = priced(model, _cheapest(plan, guess, model.work.q == 1), terms)
            if not new.performance.cost >= (1 - least) * old.performance.cost:
                return new
        return old

    if law.shape > 1 and costs.corrective > 0:
        best = by_age = better(idle, lambda age: _replaced(model, costs, age), costs.preventive)
        if overhauls and model.work.overhaul_q < 1:
            best = better(best, lambda time: _overhauled(model, costs, time), costs.overhaul)
    notices = []
    if best is idle:
        text = "Keep repairing: failures do not become frequent enough to repay planned work."
        notices.append(Notice(Concern.PREVENTION_DOES_NOT_PAY, text))
    elif model.work.q < 1 and best.performance.failures_per_cycle > _MOST_FAILURES / 1.5:
        text = f"The search ends near {_MOST_FAILURES:.0f} failures a cycle. Later may cost less."
        notices.append(Notice(Concern.COARSE_GRID, text))
    optimum = Optimum(best, idle, notices=tuple(notices))
    return replace(optimum, age_limit=by_age) if overhauls else optimum


def _replaced(model: Repairs, costs: Costs, age: float) -> tuple[float, Rule]:
    cycle = mean_cycle(model, AgeLimit(age), FINE // 4)
    is_too_long = model.work.q < 1 and cycle.corrective > _MOST_FAILURES
    return _NEVER if is_too_long else costs.rate(cycle), AgeLimit(age)


def _overhauled(model: Repairs, costs: Costs, interval: float) -> tuple[float, Rule]:
    """The cost and the rule with the best number of overhauls before a replacement."""
    failures, settling, best = 0.0, overhauls_to_settle(model), (_NEVER, Overhauls(interval))
    spans = [interval] * limits.OVERHAULS_PER_CYCLE
    for done, (mean, _) in enumerate(by_span(model, spans, 2 * COARSE)):
        failures, age = failures + mean, (done + 1) * interval
        if model.work.q < 1 and failures > _MOST_FAILURES:
            break
        rate = costs.rate(Cycle(1.0, failures, age, overhauls=done))
        if done and rate < best[0]:
            best = rate, Overhauls(interval, age)
        if done >= settling:
            steady = costs.rate(Cycle(0.0, mean, interval, overhauls=1.0))
            # From here on, the rate only moves towards the steady one.
            return (steady, Overhauls(interval)) if steady < best[0] else best
        if rate > _CLEARLY_DEARER * best[0]:
            break
    return best


def _cheapest(plan: Callable[[float], tuple[float, Rule]], guess: float, is_exact: bool) -> Rule:
    """Walks a ladder of times both ways until the cost has clearly risen, and then closes in."""

    @cache
    def tried(log_time: float) -> tuple[float, Rule]:
        time = float(np.clip(guess * math.exp(log_time), 1e-45, 1e45))
        with suppress(TooManyFailuresError):
            if (found := plan(time))[0] < _NEVER:
                return found
        return _NEVER, RunToFailure()

    def cost(log_time: float) -> float:
        return tried(log_time)[0]

    best = 0.0
    for step in (-_RUNG, _RUNG):
        for rung in range(1, _RUNGS):
            best = min(best, rung * step, key=cost)
            here = cost(rung * step)
            if here > _CLEARLY_DEARER * cost(best) or (step > 0 and here == _NEVER):
                break
    found = scipy.optimize.minimize_scalar(
        cost, bounds=(best - _RUNG, best + _RUNG), options={"xatol": 1e-8 if is_exact else 0.01}
    )
    return tried(min(best, float(found.x), key=cost))[1]
