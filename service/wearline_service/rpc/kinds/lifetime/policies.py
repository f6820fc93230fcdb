"""Time-based policies under a lifetime model: the best one, and the price and use of any."""

import math
from functools import partial

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.classic import Weibull
from wearline_service.errors import InvalidInputError, Within
from wearline_service.lifetimes.control.age_limit import AgeSchedule, OneCycleSchedule
from wearline_service.lifetimes.control.optimum import limit_bounds, optimise
from wearline_service.lifetimes.control.periodic import (
    Block,
    BlockSchedule,
    MinimalRepair,
    MinimalRepairSchedule,
)
from wearline_service.lifetimes.control.schedule import Schedule
from wearline_service.lifetimes.control.uncertain import PossibleLives, UncertainSchedule
from wearline_service.notices import Concern, Notice
from wearline_service.policies.inspection import next_inspection
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.terms import Objective
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, interval_message
from wearline_service.rpc.evidence import beyond_data, read_uncertainty
from wearline_service.rpc.kinds.lifetime.tracker import USER, LifetimeTracker
from wearline_service.rpc.laws import law_notices, read_law
from wearline_service.rpc.policies import (
    optimum_response,
    read_frontier_points,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.rpc.protocol import Pricing

_SCHEDULES: dict[str, type[Schedule]] = {
    "age_limit": AgeSchedule,
    "block": BlockSchedule,
    "minimal_repair": MinimalRepairSchedule,
}
_OPTIMIZE_FIELDS = ("problem", "policy_class", "curve_points", "confidence", "frontier_points")


def optimize(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    fields.allow_only(request, _OPTIMIZE_FIELDS, USER)
    model, confidence = request.problem.model, fields.confidence(request)
    schedule = _schedule(request.problem, read_policy_class(request, list(_SCHEDULES), USER))
    uncertainty = read_uncertainty(model, "problem.model") if model.HasField("evidence") else None
    limit, optimum = optimise(schedule, request.curve_points, read_frontier_points(request))
    response = optimum_response(optimum)
    notices = law_notices(schedule.life, "The life")
    if limit < math.inf:
        notices += beyond_data(model, "The replacement age", limit)
    if uncertainty is None and request.HasField("confidence"):
        message = "The limit has no confidence bounds: they need a fitted model's covariance."
        notices.append(Notice(Concern.NOT_COMPUTED, message))
    if notices:
        add_warnings(response.warnings, notices)
    if limit < math.inf and uncertainty is not None:
        bounds = limit_bounds(schedule, limit, uncertainty, confidence)
        if interval := interval_message(bounds):
            response.limit_bounds.CopyFrom(interval)
    return response


def price(problem: v1.Problem, policy: v1.Policy) -> Pricing:
    rule = read_rule(policy, (RunToFailure, AgeLimit, Block, MinimalRepair), USER)
    word, limit = _class_and_limit(rule)
    schedule = _schedule(problem, word, policy)
    limit = float(next_inspection(limit, schedule.terms.inspection_interval))
    notices = law_notices(schedule.life, "The life")
    if limit < math.inf:
        notices += beyond_data(problem.model, "The replacement age", limit)
    return Pricing(
        schedule.terms,
        schedule.priced(limit).performance,
        schedule.run_to_failure(),
        lambda _: partial(schedule.sample, limit),
        LifetimeTracker(schedule.life, limit, renews=word == "age_limit"),
        notices,
    )


def tracker(model: v1.Model, policy: v1.Policy | None) -> LifetimeTracker:
    life, limit = read_law(model.lifetime, "model.lifetime"), math.inf
    if policy is not None:
        # A block policy goes by the calendar, which a unit's age does not tell.
        rule = read_rule(policy, (RunToFailure, AgeLimit, MinimalRepair), "a unit's age")
        limit = next_inspection(_class_and_limit(rule)[1], policy.inspection_interval or None)
    return LifetimeTracker(life, limit)


def _schedule(problem: v1.Problem, word: str, policy: v1.Policy | None = None) -> Schedule:
    life = read_law(problem.model.lifetime, "problem.model.lifetime")
    if word == "age_limit":
        terms = read_terms(
            problem, USER, ("inspection_interval", "one_cycle_cost", "precision"), policy
        )
        one_cycle = terms.objective is Objective.ONE_CYCLE_COST
        if problem.model.evidence.possible_lives and not one_cycle:
            return UncertainSchedule(life, terms, _read_possible_lives(problem.model.evidence))
        return (OneCycleSchedule if one_cycle else AgeSchedule)(life, terms)
    user = f"a {word.replace('_', ' ')} policy"
    terms = read_terms(problem, user, ("inspection_interval",), policy)
    if terms.discount_rate and terms.costs.corrective_duration:
        raise InvalidInputError(
            "problem.costs.corrective_duration",
            f"cannot be combined with a discount rate for {user}. Leave one of them out.",
        )
    return _SCHEDULES[word](life, terms)


def _read_possible_lives(evidence: v1.Evidence) -> PossibleLives:
    lives, name = evidence.possible_lives, "possible_lives"
    with Within("problem.model.evidence"):
        checks.at_most(name, len(lives), limits.POSSIBLE_LIVES, "laws", "Give fewer.")
        if evidence.parameters:
            raise InvalidInputError(name, "cannot be given with parameters. Leave one out.")
        for at, each in enumerate(lives):
            with Within(f"{name}[{at}]"):
                Weibull(each.shape, each.scale)
                checks.positive("weight", each.weight)
    return PossibleLives(*np.array([(it.shape, it.scale, it.weight) for it in lives]).T)


def _class_and_limit(rule: Rule) -> tuple[str, float]:
    match rule:
        case AgeLimit():
            return "age_limit", rule.age
        case Block():
            return "block", rule.interval
        case MinimalRepair():
            return "minimal_repair", rule.interval
    return "minimal_repair" if rule == RunToFailure(minimal_repair=True) else "age_limit", math.inf
