"""Which option to recommend: the simplest that held up and is not clearly beaten."""

import math
from collections.abc import Sequence
from dataclasses import replace

from wearline import v1
from wearline.advice.result import RUN_TO_FAILURE, Option
from wearline.results.policy_words import rule_in_words
from wearline.views.estimates import Estimate
from wearline.views.trust import Validation

MOST_OVERRUN = 1.25
"""Of the held-out cost over the promised one."""
MOST_OVER_AGE_LIMIT = 1.05
# A smaller saving is not worth a more complex policy, however sure it is.
_LEAST_SAVING = 0.02

RECORDS_END = "too many records end before the unit fails or comes due"


def with_run_to_failure(options: Sequence[Option]) -> list[Option]:
    """Puts running to failure first, as the simplest model that held up has measured it."""
    for option in options:
        found, best = option.validation, option.optimum
        if found.passed and found.run_to_failure_cost_rate:
            baseline = best.run_to_failure or best
            validation = v1.Validation()
            validation.CopyFrom(found.message)
            validation.promised_cost_rate = baseline.cost_rate
            validation.cost_rate.CopyFrom(found.run_to_failure_cost_rate.message)
            validation.ClearField("saving_against_age_limit")
            validation.ClearField("failure_probability")
            validation.saving_against_run_to_failure.CopyFrom(v1.Estimate(lower=0, upper=0))
            policy = v1.Policy(
                run_to_failure=v1.RunToFailure(),
                model_id=best.policy.model_id,
                time_unit=best.policy.time_unit,
            )
            trial, rule = Validation(validation), [rule_in_words(policy)]
            first = Option(RUN_TO_FAILURE, "", option.fit, best, policy, trial, rule)
            return [first, *options]
    return list(options)


def judged(options: Sequence[Option]) -> list[Option]:
    """Gives an objection to all of the options, which come simplest first, but at most one."""
    by_age = next(filter(None, (it.held_out("age_limit_cost_rate") for it in options)), None)
    options = [replace(it, objection=it.objection or _fault(it, by_age)) for it in options]
    sound, chosen = [it for it in options if not it.objection], None
    for at, option in enumerate(options):
        if option.objection:
            continue
        better = [it.name for it in sound if _clearly_beats(it, option)]
        if better:
            options[at] = replace(option, objection=f"{better[0]} clearly costs less")
        elif chosen is not None:
            options[at] = replace(option, objection=f"it is not clearly better than {chosen.name}")
        else:
            chosen = option
    return options


def _fault(option: Option, by_age: Estimate | None) -> str:
    found = option.validation
    cost, promised = found.cost_rate, found.promised_cost_rate
    if not promised:
        return "its model takes some units to last for ever"
    if cost is not None and cost.value > MOST_OVERRUN * promised:
        if option.policy.HasField("run_to_failure") and found.failures < found.units:
            return RECORDS_END  # The lives that were cut short make running to failure look dear.
        return f"it cost {cost.value / promised:.2f} times what its model promised"
    if not found.passed:
        covered = found.coverage.value
        return f"its 90% intervals held only {covered:.0%} of the true remaining lives"
    if cost is None:
        return RECORDS_END
    by_age = option.held_out("age_limit_cost_rate") or by_age
    if by_age is not None and cost.value > MOST_OVER_AGE_LIMIT * by_age.value > 0:
        return f"it cost {cost.value / by_age.value:.2f} times as much as the best age limit"
    return ""


def _clearly_beats(one: Option, other: Option) -> bool:
    """By the costs, or by the savings against either yardstick.

    Against a yardstick itself that is the paired test. Otherwise the two errors are taken as
    independent, which overstates their difference, since both come from the same units.
    """
    low, high = one.held_out(), other.held_out()
    if low is None or high is None or low.value > (1 - _LEAST_SAVING) * high.value:
        return False
    savings = ("saving_against_age_limit", "saving_against_run_to_failure")
    pairs = [(high, low), *((one.held_out(name), other.held_out(name)) for name in savings)]
    return any(_exceeds(larger, smaller) for larger, smaller in pairs if larger and smaller)


def _exceeds(larger: Estimate, smaller: Estimate) -> bool:
    if larger.lower is None or smaller.upper is None:
        return False
    margin = math.hypot(larger.value - larger.lower, smaller.upper - smaller.value)
    return larger.value - smaller.value > margin
