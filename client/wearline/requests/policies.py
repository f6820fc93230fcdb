"""The requests of OptimizePolicy and EvaluatePolicy."""

from typing import Annotated, Any, TypedDict, Unpack

from wearline import v1
from wearline.derived import Derived
from wearline.keywords import spelled_out
from wearline.messages import MessageLike, as_message, enum_number, whole_number


class ProblemTerms(TypedDict, total=False):
    """What a policy is judged by. Each is a keyword of the client and a flag of the commands."""

    preventive_cost: Annotated[
        float | None, "The cost of a planned replacement. Required, except for availability."
    ]
    corrective_cost: Annotated[
        float | None, "The whole cost of a failure. Required, except for availability."
    ]
    preventive_duration: Annotated[float | None, "The time that a planned replacement takes."]
    corrective_duration: Annotated[float | None, "The time that a replacement after failure takes."]
    inspection_cost: Annotated[float | None, "The cost of one inspection, if the model uses them."]
    inspection_interval: Annotated[
        float | None, "The time between inspections. An age limit is then a multiple of it."
    ]
    discount_rate: Annotated[
        float | None, "The continuous discount rate, per unit of time. Default: no discounting."
    ]
    objective: Annotated[
        str | None, "What to judge by: cost (the default), availability or one_cycle_cost."
    ]


def _problem(model: MessageLike, terms: ProblemTerms) -> v1.Problem:
    """A term that is a field of `Costs`, less any "_cost", goes there; the rest are `Problem`'s."""
    fields: dict[str, Any] = dict(terms)
    if (objective := terms.get("objective")) is not None:
        fields["objective"] = enum_number("objective", objective, v1.Objective)
    costs = {
        field: fields.pop(name)
        for name in terms
        if (field := name.removesuffix("_cost")) in v1.Costs.DESCRIPTOR.fields_by_name
    }
    return v1.Problem(model=as_message("model", model, v1.Model), costs=v1.Costs(**costs), **fields)


@spelled_out
def optimize_policy(
    model: MessageLike,
    *,
    policy_class: str | int | None = None,
    only_at_inspections: bool = False,
    curve_points: int = 0,
    value_points: int = 0,
    confidence: float | None = None,
    **terms: Unpack[ProblemTerms],
) -> v1.OptimizePolicyRequest:
    """Finds the best replacement policy: by default, the one with the lowest long-run cost.

    Args:
        model: A fit, a `v1.Model`, or a law such as `v1.Weibull(shape=2.5, scale=1000)`.
        **terms
        policy_class: The class to search, as in "age_limit", "block", "minimal_repair",
            "hazard_limit", "replacement_windows", "level_limit" or "learning_limits".
            Default: the model's usual one.
        only_at_inspections: For proportional hazards: whether a replacement waits for an
            inspection. Default: it happens at any moment.
        curve_points: How many points of the cost curve to return. Default: none.
        value_points: For Wiener degradation without a prior: how many points of the value
            function to return. Default: none.
        confidence: The level of `limit_bounds`. Default 0.95.
    """
    request = v1.OptimizePolicyRequest(
        problem=_problem(model, terms),
        only_at_inspections=only_at_inspections,
        curve_points=whole_number("curve_points", curve_points),
        value_points=whole_number("value_points", value_points),
        confidence=confidence,
    )
    if policy_class is not None:
        number = enum_number("policy_class", policy_class, v1.PolicyClass)
        request.policy_class = v1.PolicyClass.ValueType(number)
    return request


@spelled_out
def evaluate_policy(
    model: MessageLike,
    policy: MessageLike,
    *,
    simulate: int | bool = False,
    backtest: MessageLike | None = None,
    confidence: float | None = None,
    seed: int = 0,
    **terms: Unpack[ProblemTerms],
) -> v1.EvaluatePolicyRequest | Derived[v1.EvaluatePolicyRequest]:
    """Works out what a given policy achieves, such as today's practice.

    Args:
        model: A fit, a `v1.Model`, or a law such as `v1.Weibull(shape=2.5, scale=1000)`.
        policy: An optimum, its `age_limit`, a `v1.Policy`, or a rule such as
            `v1.AgeLimit(age=500)`.
        **terms
        simulate: Also simulate this many cycles. True means 100,000.
        backtest: Also replay the policy on records, as from `wearline.lifetimes(...)`,
            `wearline.wiener_paths(...)`, `wearline.histories(...)` or
            `wearline.inspection_log(...)`.
        confidence: The level of the simulation's and the backtest's bounds. Default 0.95.
        seed: The seed of the simulation and of the bootstrap.
    """
    request = v1.EvaluatePolicyRequest(
        problem=_problem(model, terms),
        policy=as_message("policy", policy, v1.Policy),
        backtest=None if backtest is None else as_message("backtest", backtest, v1.Backtest),
        confidence=confidence,
        seed=whole_number("seed", seed, bits=64),
    )
    if simulate is True:
        request.simulation.SetInParent()
    elif simulate:
        request.simulation.cycles = whole_number("simulate", simulate)
    if isinstance(backtest, Derived):
        return Derived(request, backtest.warnings, backtest.source)
    return request
