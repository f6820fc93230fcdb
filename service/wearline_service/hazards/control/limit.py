"""The Makis–Jardine control limit.

If the hazard cannot fall and every step is inspected, it is the fixed point of cost rate /
(corrective − preventive cost), and no rule is cheaper. Otherwise it is searched directly.
"""

import math

import numpy as np

from wearline_service import limits
from wearline_service.hazards.control.kernels import Charges
from wearline_service.hazards.control.pricer import Pricer
from wearline_service.hazards.control.rules import HazardLimit
from wearline_service.policies.terms import Terms

_LOG_RANGE = math.log(limits.SMALLEST) + 1, math.log(limits.LARGEST) - 1


def charges_at(rate: float, terms: Terms) -> Charges:
    """The net charges at a trial cost rate."""
    return Charges(*terms.prices.charges(rate), terms.prices.inspection, rate)


def break_even_hazard(rate: float, terms: Terms) -> float:
    """The hazard at which one more moment in service costs what it earns: g / (cf - cp)."""
    charges = charges_at(rate, terms)
    earned = rate + terms.discount_rate * charges.preventive
    extra = charges.corrective - charges.preventive
    hazard = earned / extra if extra > 0 and earned > 0 else math.inf
    return min(max(hazard, limits.SMALLEST), limits.LARGEST)


def limit_is_optimal(pricer: Pricer, every: int, only_at_inspections: bool) -> bool:
    """Whether the hazard is always known and never falls, so that no rule beats a limit."""
    process = pricer.model.process
    falls = process.scores[None, :] < process.scores[:, None]
    rising = pricer.model.regression.shape >= 1 and not (process.transitions * falls).any()
    return rising and every == 1 and not only_at_inspections and not pricer.terms.prices.inspection


def best_limit(pricer: Pricer, every: int, only_at_inspections: bool, rate: float) -> HazardLimit:
    """`rate` is that of some other policy, to start from."""

    def rate_at(hazard: float) -> float:
        return pricer.rate(HazardLimit(hazard, only_at_inspections), every)

    best = break_even_hazard(rate, pricer.terms)
    least = rate_at(best)
    for _ in range(50):
        hazard = break_even_hazard(least, pricer.terms)
        if math.isclose(hazard, best, rel_tol=1e-11) or (rate := rate_at(hazard)) > least * (
            1 + 1e-12
        ):
            break
        best, least = hazard, rate
    if limit_is_optimal(pricer, every, only_at_inspections):
        return HazardLimit(best, only_at_inspections)

    # The cost is a staircase in the limit, so it is searched on ever finer grids.
    logs = np.unique(
        np.append(math.log(best) + np.linspace(-3, 3, 19), _state_log_hazards(pricer, every))
    )
    for _ in range(5):
        logs = logs.clip(*_LOG_RANGE)
        rates = np.array([rate_at(hazard) for hazard in np.exp(logs).tolist()])
        lowest = np.flatnonzero(rates <= rates.min() * (1 + 1e-12))
        at = int(lowest[lowest.size // 2])
        if rates[at] < least * (1 - 1e-9):
            best, least = math.exp(logs[at]), float(rates[at])
        logs = np.linspace(logs[max(at - 1, 0)], logs[min(at + 1, logs.size - 1)], 9)
    return HazardLimit(best, only_at_inspections)


def _state_log_hazards(pricer: Pricer, every: int) -> list[float]:
    """Log hazards just below those of some states, early and in mid-life."""
    process = pricer.model.process
    scores = np.sort(process.scores)[:: 1 + process.scores.size // 8]
    ages = np.array(
        [[every * process.interval], [pricer.life.step_ages[-1] / 4 + process.interval]]
    )
    logs: list[float] = (pricer.model.regression.log_hazard(ages, scores) - 1e-3).ravel().tolist()
    return logs
