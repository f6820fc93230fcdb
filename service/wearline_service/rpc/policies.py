"""Costs, policies and their performance, between messages and model types."""

from wearline import v1
from wearline_service.errors import Within
from wearline_service.policies.cycle import Costs, Performance
from wearline_service.policies.optimum import Optimum
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, if_finite

_RULE_OF_CLASS = {
    field.message_type.name: field.name
    for field in v1.Policy.DESCRIPTOR.fields
    if field.message_type
}


def read_costs(problem: v1.Problem) -> Costs:
    costs = problem.costs
    with Within("problem.costs"):
        fields.require(costs, "preventive", "corrective")
        return Costs(
            costs.preventive, costs.corrective, costs.preventive_duration, costs.corrective_duration
        )


def policy_message(rule: Rule) -> v1.Policy:
    return v1.Policy(**{_RULE_OF_CLASS[type(rule).__name__]: vars(rule)})  # type: ignore[arg-type]


def performance_message(performance: Performance) -> v1.Performance:
    return v1.Performance(
        cost_rate=performance.cost_rate,
        failure_probability=performance.failure_probability,
        cycle_length=if_finite(performance.cycle_length),
    )


def baseline_message(rule: Rule, baseline: Performance, achieved: Performance) -> v1.Baseline:
    return v1.Baseline(
        policy=policy_message(rule),
        performance=performance_message(baseline),
        saving=1 - achieved.cost_rate / baseline.cost_rate if baseline.cost_rate else 0.0,
    )


def optimum_response(optimum: Optimum) -> v1.OptimizePolicyResponse:
    response = v1.OptimizePolicyResponse(
        policy=policy_message(optimum.rule),
        performance=performance_message(optimum.performance),
        run_to_failure=baseline_message(
            RunToFailure(), optimum.run_to_failure, optimum.performance
        ),
    )
    if optimum.curve is not None:
        response.cost_curve.limit.extend(optimum.curve.limit.tolist())
        response.cost_curve.cost.extend(optimum.curve.cost.tolist())
    add_warnings(response.warnings, optimum.notices)
    return response
