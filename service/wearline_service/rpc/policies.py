"""Problems, policies and their performance, between messages and model types."""

import math
from collections.abc import Collection, Sequence
from typing import Any, TypeVar

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.policies.cycle import Costs
from wearline_service.policies.optimum import CostCurve, Optimum, Priced
from wearline_service.policies.precision import Loss, Precision
from wearline_service.policies.rules import Rule
from wearline_service.policies.terms import Objective, Performance, Terms
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, interval_message

SomeRule = TypeVar("SomeRule", bound=Rule)

_RULE_OF_CLASS = {
    field.message_type.name: field.name
    for field in v1.Policy.DESCRIPTOR.fields
    if field.message_type
}
_FIGURES = frozenset(v1.Performance.DESCRIPTOR.fields_by_name)
_SHARES = ("failure_probability", "preventive_probability", "availability")
_EVERY_PROBLEM = ("model", "costs", "discount_rate", "objective")


def read_terms(
    problem: v1.Problem, user: str, takes: Collection[str] = (), policy: v1.Policy | None = None
) -> Terms:
    """`takes` names what `user` supports beyond costs, durations, discounting and availability:
    fields of the problem, `inspection` and `overhaul` for their costs, and `one_cycle_cost`.
    A policy to evaluate brings its own inspection interval if the problem has none.
    """
    interval = fields.optional(problem, "inspection_interval")
    if policy is not None and policy.HasField("inspection_interval"):
        own = checks.positive("policy.inspection_interval", policy.inspection_interval)
        if interval is not None and not math.isclose(interval, own):
            raise InvalidInputError(
                "problem.inspection_interval",
                f"is {interval:g}, but the policy was made for {own:g}. Leave one of them out.",
            )
        interval = own
    with Within("problem"):
        fields.allow_only(problem, (*_EVERY_PROBLEM, *takes), user)
        word = (
            fields.word_of(problem, "objective", problem.objective) if problem.objective else "cost"
        )
        objective = Objective[word.upper()]
        if objective is Objective.ONE_CYCLE_COST and word not in takes:
            raise InvalidInputError(
                "objective", f"one cycle does not apply to {user}. Use the cost."
            )
        costs = problem.costs
        with Within("costs"):
            if objective is not Objective.AVAILABILITY:
                fields.require(costs, "preventive", "corrective")
            if costs.inspection and "inspection" not in takes:
                raise fields.not_applicable("inspection", user)
            if costs.HasField("overhaul") and "overhaul" not in takes:
                raise fields.not_applicable("overhaul", user)
            if costs.HasField("false_alarm"):
                raise fields.not_applicable("false_alarm", user)
            prices = Costs(
                costs.preventive,
                costs.corrective,
                costs.preventive_duration,
                costs.corrective_duration,
                costs.inspection,
                costs.overhaul,
            )
        precision = _read_precision(problem.precision) if problem.HasField("precision") else None
        return Terms(prices, problem.discount_rate, interval, objective, precision)


def _read_precision(message: v1.Precision) -> Precision:
    with Within("precision"):
        loss = fields.word_of(message, "loss", message.loss) if message.loss else "hinge"
        target, weight = fields.optional(message, "target"), fields.optional(message, "weight")
        return Precision(message.window, target, weight, Loss[loss.upper()])


def read_frontier_points(request: v1.OptimizePolicyRequest) -> int:
    if request.frontier_points:
        checks.between("frontier_points", request.frontier_points, 2, limits.FRONTIER_POINTS)
        if not request.problem.HasField("precision") or request.problem.discount_rate:
            raise InvalidInputError(
                "frontier_points", "needs problem.precision.window, and no discount rate."
            )
    return request.frontier_points


def read_policy_class(request: v1.OptimizePolicyRequest, classes: Sequence[str], user: str) -> str:
    """The class as a word, such as `age_limit`. The first of `classes` is the default."""
    if not request.policy_class:
        return classes[0]
    word = fields.word_of(request, "policy_class", request.policy_class)
    if word not in classes:
        options = ", ".join(f"POLICY_CLASS_{name.upper()}" for name in classes)
        raise InvalidInputError("policy_class", f"does not apply to {user}. Use one of: {options}.")
    return word


def read_rule(policy: v1.Policy, classes: Sequence[type[SomeRule]], user: str) -> SomeRule:
    """The rule in the request's `policy`. Columns become tuples, and absent numbers None."""
    with Within("policy"):
        name = fields.chosen(policy, "rule")
        allowed = {_RULE_OF_CLASS[rule.__name__]: rule for rule in classes}
        if name not in allowed:
            raise InvalidInputError(name, f"does not apply to {user}. Use: {', '.join(allowed)}.")
        with Within(name):
            if policy.run_to_failure.minimal_repair and "minimal_repair" not in allowed:
                raise fields.not_applicable("minimal_repair", user)
            return allowed[name](**_values(getattr(policy, name)))


def _values(message: Message) -> dict[str, Any]:
    values = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.is_repeated:
            value = tuple(value)
        elif field.has_presence and not message.HasField(field.name):
            value = None
        values[field.name] = value
    return values


def policy_message(rule: Rule, inspection_interval: float | None = None) -> v1.Policy:
    return v1.Policy(inspection_interval=inspection_interval, **_rule_field(rule))


def performance_message(performance: Performance) -> v1.Performance:
    return v1.Performance(**_figures(performance))


def baseline_message(baseline: Priced | None, achieved: Performance) -> v1.Baseline | None:
    if baseline is None:
        return None
    performance = baseline.performance
    if not math.isfinite(performance.cost + performance.cost_rate):
        return None
    return v1.Baseline(
        policy=_rule_field(baseline.rule),
        performance=_figures(performance),
        saving=1 - achieved.cost / performance.cost if performance.cost else 0.0,
    )


def _rule_field(rule: Rule) -> Any:
    """As a dict, which a message takes in place of a `Policy` without making a copy."""
    return {_RULE_OF_CLASS[type(rule).__name__]: vars(rule)}


def _figures(performance: Performance) -> Any:
    return {
        # Quadrature can leave a share a hair out of range.
        name: value if 0 <= value <= 1 or name not in _SHARES else float(value > 1)
        for name, value in vars(performance).items()
        if value is not None and name in _FIGURES and math.isfinite(value)
    }


def _curve_message(curve: CostCurve | None) -> v1.CostCurve | None:
    if curve is None:
        return None
    finite = np.isfinite(curve.cost)
    return v1.CostCurve(limit=curve.limit[finite].tolist(), cost=curve.cost[finite].tolist())


def optimum_response(optimum: Optimum) -> v1.OptimizePolicyResponse:
    performance = optimum.best.performance
    response = v1.OptimizePolicyResponse(
        policy=policy_message(optimum.best.rule, optimum.inspection_interval),
        performance=performance_message(performance),
        run_to_failure=baseline_message(optimum.run_to_failure, performance),
        age_limit=baseline_message(optimum.age_limit, performance),
        current_estimate=baseline_message(optimum.current_estimate, performance),
        cost_curve=_curve_message(optimum.curve),
        interval_curve=_curve_message(optimum.interval_curve),
        near_optimal=interval_message(optimum.near_optimal),
    )
    for name, others in (("frontier", optimum.frontier), ("classes", optimum.classes)):
        for other in others:
            if message := baseline_message(other, performance):
                getattr(response, name).append(message)
    if optimum.notices:
        add_warnings(response.warnings, optimum.notices)
    return response
