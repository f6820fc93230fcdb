"""The best wear limit for each mode: optimal stopping, with wear as the clock."""

from functools import partial

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.control.optimum import best_age_limit
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.quadrature import merged_edges
from wearline_service.policies.optimum import LEAST_SAVING, Optimum, Priced, usual_notices
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.terms import Terms
from wearline_service.usage.control import clock
from wearline_service.usage.control.rules import WearLimits, limits_of
from wearline_service.usage.model import UsageWear

_MOST_ROUNDS = 60
_SETTLED = 1e-7
_CLOSE_STEP = 3e-4
_CLOSE_EDGES = 150
_MOST_CLOSE_EDGES = 1000


def priced(model: UsageWear, rule: Rule, terms: Terms) -> Priced:
    """Wear limits, or running to failure."""
    wear_limits, _ = limits_of(rule, len(model.names))
    return Priced(rule, terms.performance(partial(clock.cycle_under, model, wear_limits)))


def best_policy(model: UsageWear, life: Distribution, terms: Terms) -> Optimum:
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
    """Stopping only at edges biases the limits, so a second pass has close edges around them."""
    edges = clock.wear_grid(model.capacity, 16)
    wear, rate = _limits_on(edges, model, terms, rate)
    found = wear[wear < edges[-1]]
    if found.size == 0 or model.capacity.step() is not None:
        return wear
    offsets = np.arange(-_CLOSE_EDGES, _CLOSE_EDGES + 1)
    close = np.unique(np.round(np.log(found) / _CLOSE_STEP)[:, None] + offsets)
    close = close[:: 1 + close.size // _MOST_CLOSE_EDGES]
    between = np.arange(close[0], close[-1], max(3, (close[-1] - close[0]) // _MOST_CLOSE_EDGES))
    edges = merged_edges(edges, np.exp(np.union1d(close, between) * _CLOSE_STEP))
    return _limits_on(edges, model, terms, rate)[0]


def _limits_on(edges: Array, model: UsageWear, terms: Terms, rate: float) -> tuple[Array, float]:
    """Prices time at `rate`, stops optimally, and repeats at the rate that this achieves.

    An idle mode gets no limit: waiting in it is free of risk, and the choice remains afterwards.
    """
    chain = clock.wear_clock(model, np.zeros(len(model.names), dtype=bool), terms.discount_rate)
    moves, gained = clock.panels(chain, model.capacity, edges)
    excess = np.empty(gained.shape[:2])
    for _ in range(_MOST_ROUNDS):
        checkpoint()
        prices = np.array([*terms.prices.charges(rate), -rate, 0.0])
        ahead = np.tile(clock.REPLACED, (gained.shape[1], 1))
        for panel in reversed(range(len(moves))):
            ahead = gained[panel] + moves[panel] @ ahead
            excess[panel] = ahead @ prices - prices[clock.PREVENTIVE]
            if panel:
                ahead[excess[panel] > 0] = clock.REPLACED
        cycle = clock.cycle_of(model.initial @ (chain.on_the_way + chain.arrival @ ahead))
        before, rate = rate, terms.prices.rate(cycle)
        if not abs(rate - before) > _SETTLED * before:
            break
    wear = np.full(len(model.names), limits.LARGEST)
    wear[chain.working] = [_first_stop(model.capacity, edges, column) for column in excess.T]
    return wear.clip(limits.SMALLEST, limits.LARGEST), rate


def _first_stop(capacity: Distribution, edges: Array, excess: Array) -> float:
    """Where going on first costs more than stopping. `excess` is that difference in each panel."""
    stops = np.flatnonzero(excess[1:] > 0)
    if stops.size == 0:
        return limits.LARGEST
    panel = stops[0] + 1
    around = edges[panel - 1 : panel + 2]
    slopes, widths = excess[panel - 1 : panel + 1] / np.diff(around), np.diff(around)
    before, after = np.diff(capacity.cumulative_hazard(around)) / widths
    # Where the hazard jumps, the best limit is at the jump itself.
    if capacity.step() is not None or slopes[0] >= 0 or not after < 1.5 * before:
        return float(edges[panel])
    return float(np.interp(0, slopes, around[:-1] + widths / 2))
