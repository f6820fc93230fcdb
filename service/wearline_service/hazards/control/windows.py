"""The full stopping problem on age and state, by Dinkelbach's iteration on a backward recursion."""

import numpy as np

from wearline_service import limits
from wearline_service.hazards.control import kernels
from wearline_service.hazards.control.limit import break_even_hazard, charges_at
from wearline_service.hazards.control.pricer import Pricer
from wearline_service.hazards.control.rules import HazardLimit, ReplacementWindows
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint


def best_windows(
    pricer: Pricer, every: int, only_at_inspections: bool, limit: HazardLimit, tolerance: float
) -> ReplacementWindows:
    """Starts from a limit's stops, so that it never does worse."""
    terms, start = pricer.terms, pricer.stops(limit, every)
    best, least = start, pricer.rate(limit, every)
    for _ in range(30):
        stops = _backward(pricer, every, only_at_inspections, least, start)
        rate = terms.prices.rate(pricer.cycle(stops, every, terms.discount_rate))
        settled = not rate < least * (1 - tolerance)
        if rate < least:
            best, least = stops, rate
        if settled:
            break
    return _windows(best, pricer.life.step_ages[::every], only_at_inspections)


def _backward(
    pricer: Pricer, every: int, only_at_inspections: bool, rate: float, known: Array
) -> Array:
    terms, chain = pricer.terms, pricer.chain(pricer.terms.discount_rate)
    steps, states = chain.ages.size - 1, chain.scores.size
    firsts = np.arange(0, steps, every)
    ages = chain.ages[np.minimum(firsts[:, None] + np.arange(min(every, steps) + 1), steps)]
    if only_at_inspections:
        candidates = np.empty((firsts.size, states, 0))
    else:
        # Stopping just short of the next inspection saves its cost.
        ages[:, -1] *= 1 - 1e-7 if terms.prices.inspection else 1
        ages = ages[:, np.unique(np.linspace(0, ages.shape[1] - 1, 17).round().astype(int))]
        crossing = pricer.stops(HazardLimit(break_even_hazard(rate, terms)), every)
        shared = np.repeat(ages[:, None], states, axis=1)
        candidates = np.sort(np.dstack([shared, crossing, known]))
    charges, values, stops = charges_at(rate, terms), np.zeros(states), np.empty(known.shape)
    for inspection, first in reversed(list(enumerate(firsts.tolist()))):
        checkpoint()
        last = min(first + every, steps)
        stops[inspection] = kernels.best_stops(
            chain, charges, first, last, candidates[inspection], values
        )
    return stops


def _windows(stops: Array, inspections: Array, only_at_inspections: bool) -> ReplacementWindows:
    ends = np.append(inspections[1:], limits.LARGEST)[:, None]
    replaces = stops < ends * (1 - 1e-12)
    continues = np.zeros((len(stops) + 1, stops.shape[1]), dtype=bool)
    continues[1:-1] = replaces[:-1] & (stops[1:] <= inspections[1:, None])
    states, opening = np.nonzero((replaces & ~continues[:-1]).T)
    closing = np.nonzero((replaces & ~continues[1:]).T)[1]
    return ReplacementWindows(
        tuple(states.tolist()),
        tuple(stops[opening, states].clip(limits.SMALLEST).tolist()),
        tuple(ends[closing, 0].tolist()),
        only_at_inspections,
    )
