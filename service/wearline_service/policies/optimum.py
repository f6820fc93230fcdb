"""What every optimiser returns."""

from dataclasses import dataclass

from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.terms import Objective, Performance, Terms

# A smaller saving than this is within the error of the integrals.
LEAST_SAVING = 1e-9
# A setting is near optimal up to this multiple of the least cost.
NEAR_OPTIMAL = 1.01


@dataclass(frozen=True)
class CostCurve:
    limit: Array
    cost: Array


@dataclass(frozen=True)
class Priced:
    rule: Rule
    performance: Performance


@dataclass(frozen=True)
class Optimum:
    best: Priced
    run_to_failure: Priced
    age_limit: Priced | None = None
    """The best that age alone can do, for a model that knows more."""
    current_estimate: Priced | None = None
    inspection_interval: float | None = None
    curve: CostCurve | None = None
    interval_curve: CostCurve | None = None
    near_optimal: tuple[float, float] | None = None
    frontier: tuple[Priced, ...] = ()
    classes: tuple[Priced, ...] = ()
    notices: tuple[Notice, ...] = ()


def usual_notices(best: Priced, terms: Terms) -> list[Notice]:
    """What to say of an optimum under any model."""
    prices, performance = terms.prices, best.performance
    rate = performance.cost * (terms.discount_rate or 1.0)
    notices = []
    idles = prices.preventive < 2 * rate * prices.preventive_duration
    if idles and terms.objective is Objective.COST:
        message = (
            "Replacements take so long that the cheapest policy gains by standing still. "
            "Add the price of downtime to both costs."
        )
        notices.append(Notice(Concern.DOWNTIME_IS_FREE, message))
    if not isinstance(best.rule, RunToFailure):
        return notices
    if best.rule.minimal_repair:
        reason = "repairs do not become frequent enough to repay a new unit"
    elif rate == 0 and prices.corrective > 0:
        message = (
            "The mean life is infinite, so in the long run failures cost nothing per period. "
            "Give a discount_rate to weigh those on the way."
        )
        return [*notices, Notice(Concern.MAY_NEVER_FAIL, message)]
    elif terms.target is not None:
        reason = "no planned replacement saves enough to make up for its lack of precision"
    elif prices.corrective <= prices.preventive:
        reason = "a failure is no worse than a planned replacement"
    else:
        reason = "the risk of failure does not rise enough to repay an early replacement"
    return [*notices, Notice(Concern.PREVENTION_DOES_NOT_PAY, f"Run to failure: {reason}.")]
