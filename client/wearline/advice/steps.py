"""The calls that `advise` makes, for both clients."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from wearline import arguments, requests, v1
from wearline.advice import choice, obstacles
from wearline.advice import words as words
from wearline.advice.result import Advice, Option, UnitInService
from wearline.derived import Derived
from wearline.errors import FailedPreconditionError, InvalidArgumentError, invalid
from wearline.keywords import spelled_out
from wearline.kinds.base import Entrant, Inspections, UnsuitedError
from wearline.kinds.table import KINDS
from wearline.methods import Steps
from wearline.present.wording import (
    worded,
)
from wearline.records import RecordColumns, Records, read_records
from wearline.requests.policies import ProblemTerms
from wearline.results import Optimum, UnitUpdates
from wearline.results.policy_words import rule_in_words, rule_table
from wearline.results.updates import UnitUpdate
from wearline.views.base import Notice, result_of
from wearline.views.fit import Fit

# More inspections than this in a life add much work and little foresight.
_MOST_INSPECTIONS = 40
# Without inspections, a unit's risk is taken over this share of a cycle.
_HORIZON = 0.1
# A fault in one of these is the caller's. Any other refusal only rules out one kind.
_CALLERS_OWN = ("label", "time_unit", "currency", "age[", "entry_age[", "last_seen_age[", "count[")
_OF_REPAIRS = ("event[", "repair_log.age[", "repair_log.event[", "validation.costs.overhaul")


@spelled_out
def advise(
    *,
    age: ArrayLike,
    preventive_cost: float,
    corrective_cost: float,
    inspection_cost: float | None = None,
    inspection_interval: float | None = None,
    overhaul_cost: float | None = None,
    label: str = "",
    time_unit: str = "",
    currency: str = "",
    seed: int = 0,
    progress: Callable[[str], object] = lambda task: None,
    **table: Unpack[RecordColumns],
) -> Steps[Advice]:
    """Tries each kind of model that a table allows on held-out units, and says what to do.

    If the records cannot support advice, the result says why, and its `recommended` is None.

    Args:
        age: The unit's age at each row: its end, a reading, or a change of mode.
        **table
        preventive_cost: The cost of a planned replacement.
        corrective_cost: The whole cost of a failure.
        inspection_cost: The cost of one inspection. Default 0.
        inspection_interval: The time between inspections. Default: that of the readings, or a
            multiple of it that gives about 40 in a life.
        overhaul_cost: For repaired machines, the cost of an overhaul. Default: none are planned.
        label: Your name for the model.
        time_unit: The unit of the ages, as in "hours".
        currency: That of the costs.
        seed: The seed of the folds and of the bounds.
        progress: Is told of each step as it begins, in words.
    """
    prices = {"preventive_cost": preventive_cost, "corrective_cost": corrective_cost}
    others = {"inspection_interval": inspection_interval, "overhaul_cost": overhaul_cost}
    for name, value in (prices | others).items():
        if (value is None and name in prices) or (value is not None and not 0 < value < math.inf):
            raise invalid(name, f"got {value}. Give a finite number above 0.")
    records = read_records(age, table)
    if overhaul_cost and not records.has_repairs:
        raise invalid("overhaul_cost", "is for a log of repairs, with an `event`. Leave it out.")
    inspections = _inspections(records, inspection_interval, inspection_cost)
    advice = Advice(
        units=records.units, failures=records.failures, time_unit=time_unit, currency=currency
    )
    if (obstacle := obstacles.before_trials(records)) is not None:
        return replace(advice, obstacle=obstacle.code, explanation=obstacle[1:])

    common = v1.FitModelRequest(
        label=label, time_unit=time_unit, currency=currency, seed=arguments.seed(seed)
    )
    common.validation.costs.preventive = preventive_cost
    common.validation.costs.corrective = corrective_cost
    if overhaul_cost:
        common.validation.costs.overhaul = overhaul_cost
    entrants = [kind.entrant for kind in KINDS if kind.entrant]
    entrants = [it for it in entrants if it.repairs == records.has_repairs and it.takes(records)]
    entrants.sort(key=lambda entrant: entrant.complexity)
    options, untried = [], {}
    for place, entrant in enumerate(entrants, start=1):
        progress(f"Trying a policy that goes by {entrant.basis} ({place} of {len(entrants)})")
        try:
            options.append((yield from _tried(entrant, records, inspections, common)))
        except UnsuitedError as error:
            untried[entrant.name] = str(error)
        except (InvalidArgumentError, FailedPreconditionError) as error:
            if error.field.startswith(_CALLERS_OWN + _OF_REPAIRS):
                raise
            untried[entrant.name] = str(error).removeprefix(f"{error.field}: ")
    options = choice.judged(choice.with_run_to_failure(options))
    advice = replace(advice, options=tuple(options), untried=untried)
    advice = replace(advice, inspection_interval=inspections.interval)
    if (best := next((option for option in options if not option.objection), None)) is None:
        obstacle = obstacles.after_trials(records, options, time_unit)
        return replace(advice, obstacle=obstacle.code, explanation=obstacle[1:])

    progress("Looking at the units in service")
    owner = next(it.name for it in reversed(options) if it.fit is best.fit)
    entrant = next(it for it in entrants if it.name == owner)
    advice = replace(advice, recommended=best, warnings=_warnings(best, records, inspections))
    return (yield from _with_units(advice, best, entrant, records))


def _usual_gap(records: Records) -> float | None:
    """The time between readings that half of all the time was spent in."""
    log = records.given[records.given.is_read]
    gaps = np.sort(np.diff(log.age)[~log.is_first[1:]])
    return float(gaps[gaps.cumsum().searchsorted(gaps.sum() / 2)]) if gaps.any() else None


def _inspections(records: Records, interval: float | None, cost: float | None) -> Inspections:
    if cost is not None and not 0 <= cost < math.inf:
        raise invalid("inspection_cost", f"got {cost}. Give a finite number of 0 or more.")
    chosen = interval is not None or bool(cost)
    if not records.log.readings:
        if chosen:
            name = "inspection_cost" if interval is None else "inspection_interval"
            raise invalid(name, "is for records with readings, and these have none. Leave it out.")
        return Inspections(None, None, False)
    if interval is None:
        shortest = float(np.median(records.ends.age)) / _MOST_INSPECTIONS
        gap = _usual_gap(records) or shortest
        interval = float(f"{gap * max(1, round(shortest / gap)):.4g}") if gap else None
    return Inspections(interval, cost, chosen)


def _tried(
    entrant: Entrant, records: Records, inspections: Inspections, common: v1.FitModelRequest
) -> Steps[Option]:
    costs = common.validation.costs
    terms: ProblemTerms = {"preventive_cost": costs.preventive, "corrective_cost": costs.corrective}
    terms["overhaul_cost"] = costs.overhaul or None
    request = entrant.request(records, inspections)
    message = request.message if isinstance(request, Derived) else request
    message.MergeFrom(common)
    if entrant.inspects and inspections.interval:
        terms["inspection_interval"] = message.validation.inspection_interval = inspections.interval
        terms["inspection_cost"] = message.validation.costs.inspection = inspections.cost or 0.0
    fit = cast(Fit, result_of((yield request)))
    if fit.validation is None:
        raise UnsuitedError(
            " ".join(it.message for it in fit.warnings if it.code == "not_computed")
        )
    best = Optimum((yield requests.optimize_policy(fit, **terms)))
    rule = entrant.explain(fit.model, best.message)
    with worded(model=fit.model, usual_life=best.cycle_length):
        rule = rule or [rule_in_words(best.policy), *rule_table(best.policy)[1:]]
    return Option(entrant.name, entrant.basis, fit, best, best.policy, fit.validation, rule)


def _warnings(best: Option, records: Records, inspections: Inspections) -> tuple[Notice, ...]:
    found = list(best.fit.warnings)
    if best.policy == best.optimum.policy:
        found += [it for it in best.optimum.warnings if not it.message.startswith("From the fit")]
    interval = best.policy.inspection_interval
    if interval and interval < 0.75 * (_usual_gap(records) or 0):
        message = (
            "The records were read less often than the inspection interval, so the held-out cost "
            "is that of their own spacing."
        )
        found.append(Notice("sparse_data", message))
    return tuple(found)


def _with_units(advice: Advice, best: Option, entrant: Entrant, records: Records) -> Steps[Advice]:
    if not records.in_service.any():
        return advice
    cycle = best.optimum.cycle_length or records.oldest_age
    horizon = best.policy.inspection_interval or float(f"{_HORIZON * cycle:.1g}")
    state = entrant.state(records, records.in_service, best.fit.model)
    request = requests.update_posterior(best.fit, policy=best.policy, risk_horizon=horizon, **state)
    updates = UnitUpdates((yield request))
    counts = dict(zip(records.ids, records.count.tolist(), strict=True))
    units = [_in_service(it, counts[it.id]) for it in updates if it.error is None]
    units.sort(key=_urgency)
    notices = [
        Notice("not_computed", f"{it.id} has no answer: {it.error}") for it in updates if it.error
    ]
    notices += [
        Notice(warning.code, f"{update.id}: {warning.message}")
        for update in updates
        for warning in update.warnings
    ]
    warnings = (*advice.warnings, *notices)
    return replace(advice, in_service=tuple(units), risk_horizon=horizon, warnings=warnings)


def _in_service(update: UnitUpdate, count: float) -> UnitInService:
    life, decision = update.remaining_life, update.decision
    if life is None or decision is None:  # The model takes it to have failed.
        return UnitInService(update.id, count, update.age, "replace", 0.0, None, 1.0, 0.0)
    times = decision.due_in, decision.inspect_in
    figures = life.risk, life.median, decision.overhaul_in
    return UnitInService(update.id, count, update.age, decision.action, *times, *figures)


def _urgency(unit: UnitInService) -> tuple[bool, float, float, float]:
    due_in = math.inf if unit.next_work_in is None else unit.next_work_in
    return unit.action == "keep", due_in, -(unit.risk or 0), -unit.age
