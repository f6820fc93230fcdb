"""The best age limit for each of many pairs of costs. It depends only on their ratio.

An age limit's cost rate is a straight line in the ratio of the two costs. The lower envelope of
about 3,000 such lines, refined by a parabola, gives every best age at once. It agrees with
`OptimizePolicy` to 0.01%.
"""

from dataclasses import replace

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.control.optimum import choose
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.quadrature import merged_edges
from wearline_service.numerics.search import subdivided
from wearline_service.policies.cycle import Costs
from wearline_service.policies.optimum import LEAST_SAVING
from wearline_service.policies.terms import Terms

_SOLVED_ALONE = 4
_CANDIDATES = 3000
_CHUNK, _RATIOS_AT_ONCE = 2048, 16_384


def best_age_limits(life: Distribution, terms: Terms, ratios: Array) -> Array:
    """`ratios` are corrective over preventive costs. Infinity means running to failure."""

    def schedule_at(ratio: float) -> AgeSchedule:
        return AgeSchedule(life, replace(terms, costs=Costs(1.0, min(max(ratio, 1.0), 1e50))))

    distinct, place = np.unique(ratios, return_inverse=True)
    if distinct.size <= _SOLVED_ALONE:
        found = np.array([choose(schedule_at(ratio)).limit for ratio in distinct.tolist()])
        return np.where(ratios > 1, found[place], np.inf)
    return _from_envelope(schedule_at(distinct[-1]), distinct)[place]


def _from_envelope(schedule: AgeSchedule, ratios: Array) -> Array:
    """Each age's cost rate is a line in the ratio, so the best ages are their lower envelope."""
    discount, step = schedule.terms.discount_rate, schedule.terms.inspection_interval
    step = step or schedule.step

    def allowed(ages: Array) -> Array:
        return np.maximum(np.round(ages / step), 1) * step if step else ages

    def lines(ages: Array) -> Array:
        """A row of bases and a row of slopes."""
        found = np.empty((2, ages.size))
        for part in chunks(ages.size, _CHUNK):
            cycles = schedule.cycles(ages[part], discount)
            found[:, part] = cycles.preventive / cycles.uptime, cycles.corrective / cycles.uptime
        return found

    def rate_at(ages: Array, ratio: Array) -> Array:
        base, slope = lines(ages)
        rates: Array = base + slope * ratio
        return rates

    points = schedule.search_points()
    points = subdivided(points, max(_CANDIDATES // points.size, 1))
    # A life can end at its last knot, and is then best replaced just before it.
    points = merged_edges(points, schedule.knots[-1:] * (1 - 1e-9))
    ages = merged_edges(allowed(np.append(points[1:], points[-1] + (step or 0.0))))[1:]
    base, slope = lines(ages)
    members, starts = _lower_envelope(base, slope, np.lexsort((base, -slope)))
    unplanned = schedule.run_to_failure().performance.cost * (discount or 1.0)
    unplanned /= schedule.terms.costs.corrective

    limits = np.empty(ratios.size)
    for part in chunks(ratios.size, _RATIOS_AT_ONCE):
        ratio = ratios[part]
        best = members[starts.searchsorted(ratio, side="right") - 1]
        near = (best + np.arange(-1, 2)[:, None]).clip(0, ages.size - 1)
        rates = base[near] + slope[near] * ratio
        closer = allowed(_vertex(ages[near], rates))
        # At a kink the parabola misleads. Of the ratios that share one, the outermost show that.
        first = np.diff(best, prepend=-1) != 0
        ends = first | np.append(first[1:], True)
        better = np.ones(ratio.size, dtype=bool)
        better[ends] = rate_at(closer[ends], ratio[ends]) <= rates[1, ends]
        if (doubtful := np.isin(best, best[~better], kind="table") & ~ends).any():
            better[doubtful] = rate_at(closer[doubtful], ratio[doubtful]) <= rates[1, doubtful]
        limit = np.where(better, closer, ages[best])
        pays = (rates[1] < unplanned * ratio * (1 - LEAST_SAVING)) & (ratio > 1)
        limits[part] = np.where(pays, limit, np.inf)
    return limits


def _vertex(ages: Array, rates: Array) -> Array:
    """The bottom of the parabola through each column's three points, or else the middle one."""
    left, right = np.log(ages[::2] / ages[1])
    fall, rise = (rates[0] - rates[1]) * right, (rates[2] - rates[1]) * left
    offset = (fall * right - rise * left) / (2 * (fall - rise))
    vertex: Array = ages[1] * np.exp(np.where((offset > left) & (offset < right), offset, 0.0))
    return vertex


@kernel
def _lower_envelope(base: Array, slope: Array, order: Indices) -> tuple[Indices, Array]:
    """The lines that are ever lowest, and from where. `order` is by falling slope."""
    members, starts, size = np.empty(order.size, np.int64), np.empty(order.size), 0
    for line in order:
        if size and slope[line] == slope[members[size - 1]]:
            continue
        start = -np.inf
        while size:
            last = members[size - 1]
            start = (base[line] - base[last]) / (slope[last] - slope[line])
            if size == 1 or start > starts[size - 1]:
                break
            size -= 1
        members[size], starts[size] = line, start
        size += 1
    return members[:size], starts[:size]
