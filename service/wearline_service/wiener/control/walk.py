"""The level limit for a signal whose drift and volatility are known, in the gap to failure."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.optimum import LEAST_SAVING
from wearline_service.policies.terms import Terms
from wearline_service.wiener.control.walk_kernels import figures_from

# Less noise than this share of the gap would be lost in rounding.
_LEAST_NOISE = 1e-10
# No failure is dear enough to guard against a step of more standard deviations.
_WIDEST_MARGIN = 12.0


@dataclass(frozen=True)
class Walk:
    gap: float
    """From a new unit to failure."""
    drift: float
    """Towards failure."""
    volatility: float
    fails_only_at_inspection: bool
    interval: float

    @cached_property
    def noise(self) -> float:
        """The standard deviation of the change between inspections, as the solver takes it."""
        least = max(_LEAST_NOISE * self.gap, 1e-50 * abs(self.drift) * self.interval)
        return max(self.volatility * math.sqrt(self.interval), least)


def is_coarse(walk: Walk) -> bool:
    """Whether the signal is so quiet that the solver must take it to be noisier."""
    return walk.noise > walk.volatility * math.sqrt(walk.interval)


def cycle_of(walk: Walk, limit_gap: float, discount_rate: float) -> Cycle[float]:
    """Replaces at the first inspection that finds at most `limit_gap`. Zero runs to failure."""
    row = _figures(walk, limit_gap, discount_rate, np.array([walk.gap]))[0]
    preventive, corrective, uptime, inspections = row.tolist()
    if _is_endless(walk, discount_rate):
        uptime = inspections = math.inf
    return Cycle(preventive, corrective, uptime, inspections)


def best_gap(walk: Walk, terms: Terms) -> float:
    """The limit at which keeping a unit costs the same as replacing it, or zero if none does."""
    if _is_endless(walk, terms.discount_rate):
        return 0.0
    prices = terms.prices

    @cache
    def cost_of_keeping(limit: float) -> float:
        rows = _figures(walk, limit, terms.discount_rate, np.array([walk.gap, limit])).tolist()
        new, kept = Cycle(*rows[0]), Cycle(*rows[1])
        rate = prices.rate(new)
        replacing = prices.preventive - rate * prices.preventive_duration
        return float(prices.of(kept) - rate * prices.length(kept) - replacing)

    step = max(walk.drift * walk.interval, 0.0)
    margin = _WIDEST_MARGIN * walk.noise + 1e-12 * step
    low, high = 0.0, step + margin
    at_once = max(high, walk.gap - walk.drift * walk.interval + margin)
    for trial in (step + 1.5 * walk.noise, step + 3 * walk.noise, step, step - margin):
        if low < trial < high:
            low, high = (trial, high) if cost_of_keeping(trial) > 0 else (low, trial)
    if cost_of_keeping(low) <= 0:
        best = 0.0
    elif cost_of_keeping(high) >= 0:
        best = at_once
    else:
        best = float(brentq(cost_of_keeping, low, high, xtol=1e-5 * walk.noise, disp=False))
    if not (prices.preventive_duration or prices.corrective_duration):
        return best
    # Where standing still is cheaper than running, an extreme can beat a local optimum.
    rates = {
        gap: prices.rate(cycle_of(walk, gap, terms.discount_rate)) for gap in (0.0, at_once, best)
    }
    cheapest = min(rates, key=rates.__getitem__)
    return cheapest if rates[cheapest] < rates[best] * (1 - LEAST_SAVING) else best


def value_function(
    walk: Walk, limit_gap: float, terms: Terms, gaps: Array
) -> tuple[Array, Array, Array]:
    """The cost to come for a unit just found at each gap, and its lower and upper bounds.

    All three leave later units to `limit_gap`, which must be the best. The upper bound runs this
    unit to failure. The lower one foresees the last inspection before it fails, and there takes
    the cheaper of a replacement and a failure a whole interval later.
    """
    prices, discount_rate = terms.prices, terms.discount_rate
    endless = _is_endless(walk, discount_rate)
    if endless:
        rate = prices.inspection / walk.interval
    else:
        rate = prices.rate(cycle_of(walk, limit_gap, discount_rate))
    replacing = prices.preventive - rate * prices.preventive_duration
    failing = prices.corrective - rate * prices.corrective_duration

    def kept(limit: float) -> Cycle[Array]:
        rows = np.empty((gaps.size, 4))
        for part in chunks(gaps.size, 32):
            rows[part] = _figures(walk, limit, discount_rate, np.maximum(gaps[part], 0.0))
        if endless:
            rows[:, 2:] = 0  # Inspections are all of the long-run rate, so time adds no excess.
        return Cycle(*rows.T)

    def excess(cycle: Cycle[Array]) -> Array:
        return prices.of(cycle) - rate * prices.length(cycle)

    to_failure = kept(0.0)
    upper = excess(to_failure)
    value = np.where(gaps <= limit_gap, replacing, excess(kept(limit_gap)))

    step = discount_rate * walk.interval
    factor = math.exp(-step)
    full_step = -math.expm1(-step) / discount_rate if step else walk.interval
    ending = min(replacing, factor * failing - rate * full_step)
    # Each inspection that the unit survives puts the ending off by one interval.
    postponing = prices.inspection + ending - (ending + rate * full_step) / max(factor, 1e-300)
    lower = ending + min(postponing, 0.0) * np.asarray(to_failure.inspections)
    if endless:
        lower = min(replacing, failing) * to_failure.corrective

    # Where a bound is met, rounding could put it on the wrong side. A new unit's excess is zero.
    new_unit = rate / discount_rate if discount_rate else 0.0
    if endless:
        new_unit = -failing * cycle_of(walk, limit_gap, 0.0).corrective
    value, lower, upper = (
        np.where(gaps <= 0, failing, figure) + new_unit
        for figure in (value, np.minimum(lower, value), np.maximum(upper, value))
    )
    return value, lower, upper


def _is_endless(walk: Walk, discount_rate: float) -> bool:
    # A drift this slight is as good as none, and would overflow the mean life.
    return walk.drift * walk.interval <= 1e-150 * walk.gap and discount_rate == 0


def _figures(walk: Walk, limit_gap: float, discount_rate: float, gaps: Array) -> Array:
    checkpoint()
    rows = figures_from(
        gaps / walk.noise,
        float(walk.drift * walk.interval / walk.noise),
        float(discount_rate * walk.interval),
        float(limit_gap / walk.noise),
        not walk.fails_only_at_inspection,
    )
    rows[:, 2] *= walk.interval
    return rows
