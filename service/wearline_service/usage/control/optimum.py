"""The best wear limit for each mode: optimal stopping, with wear as the clock."""

from functools import partial

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.control.optimum import best_age_limit
from wearline_service.numerics.arrays import Array
from wearline_service.policies.optimum import LEAST_SAVING, Optimum, Priced, usual_notices
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.terms import Terms
from wearline_service.usage.control import clock
from wearline_service.usage.control.rules import WearLimits, limits_of
from wearline_service.usage.control.stopping import best_stopping
from wearline_service.usage.model import UsageWear

_MOST_ROUNDS = 60
_SETTLED = 1e-6


def priced(model: UsageWear, rule: Rule, terms: Terms) -> Priced:
    """Wear limits, or running to failure."""
    wear_limits, _ = limits_of(rule, len(model.names))
    return Priced(rule, terms.performance(partial(clock.cycle_under, model, wear_limits)))


def best_policy(model: UsageWear, life: Distribution, terms: Terms) -> Optimum:
    """The best wear limits, beside running to failure and the best age limit on `life`."""
    best = baseline = by_age = priced(model, RunToFailure(), terms)
    if (cost := baseline.performance.objective) > 0:
        wear = _best_limits(model, terms, cost * (terms.discount_rate or 1.0))
        candidate = priced(model, WearLimits(tuple(wear.tolist())), terms)
        if candidate.performance.objective < cost * (1 - LEAST_SAVING):
            best = candidate
            aged = best_age_limit(life, terms)
            by_age = baseline if isinstance(aged.rule, RunToFailure) else aged
    return Optimum(best, baseline, by_age, notices=tuple(usual_notices(best, terms)))


def _best_limits(model: UsageWear, terms: Terms, rate: float) -> Array:
    """Prices time at `rate`, stops optimally, and repeats at the rate that this achieves."""
    for _ in range(_MOST_ROUNDS):
        wear, cycle = best_stopping(model, terms, rate)
        before, rate = rate, terms.prices.rate(cycle)
        if not before - rate > _SETTLED * before:
            break
    return wear.clip(limits.SMALLEST, limits.LARGEST)
