"""The requests of OptimizePolicy and EvaluatePolicy."""

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict, Unpack

from wearline import arguments, v1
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
    overhaul_cost: Annotated[
        float | None, "For repaired machines: the cost of an overhaul. Default: none are planned."
    ]
    false_alarm_cost: Annotated[
        float | None, "For a predictor: acting on a false alert. Its own costs are the defaults."
    ]
    inspection_interval: Annotated[
        float | None, "The time between inspections. An age limit is then a multiple of it."
    ]
    discount_rate: Annotated[
        float | None, "The continuous discount rate, per unit of time. Default: no discounting."
    ]
    objective: Annotated[
        str | None, "What to judge by: cost (the default), availability or one_cycle_cost."
    ]
    precision_window: Annotated[
        float | None,
        "Also give the precision: the share of planned replacements within this time of failure.",
    ]
    precision_target: Annotated[float | None, "The precision wanted, from 0 to 1. Default: none."]
    precision_weight: Annotated[
        float | None, "The weight of a shortfall. Required with a target that is not a constraint."
    ]
    precision_loss: Annotated[
        str | None, "How a shortfall is charged: hinge (the default), exponential or constraint."
    ]
    time_unit: Annotated[
        str | None, "The unit of these times. If the model states another, the call is refused."
    ]
    currency: Annotated[
        str | None, "The currency of the costs. If the model states another, the call is refused."
    ]


def _place_of(term: str) -> tuple[str | None, str]:
    """The part of `Problem` that holds a term, if any, and the term's name there."""
    if term.startswith("precision_"):
        return "precision", term.removeprefix("precision_")
    cost = term.removesuffix("_cost")
    return ("costs", cost) if cost in v1.Costs.DESCRIPTOR.fields_by_name else (None, term)


_PLACES = {term: _place_of(term) for term in ProblemTerms.__annotations__}
_ENUMS = {"objective": v1.Objective, "precision_loss": v1.Loss}


def problem(model: MessageLike, terms: ProblemTerms) -> v1.Problem:
    """A model, with the terms by which its policies are judged."""
    message = v1.Problem()
    _write_problem(model, terms, message)
    return message


def _write_problem(model: MessageLike, terms: Mapping[str, Any], message: v1.Problem) -> None:
    message.model.CopyFrom(as_message("model", model, v1.Model))
    message.costs.SetInParent()
    for term, value in terms.items():
        if value is not None:
            part, name = _PLACES[term]
            given = enum_number(term, value, _ENUMS[term]) if term in _ENUMS else value
            setattr(getattr(message, part) if part else message, name, given)


@spelled_out
def optimize_policy(
    model: MessageLike,
    *,
    policy_class: str | int | None = None,
    only_at_inspections: bool = False,
    curve_points: int = 0,
    value_points: int = 0,
    frontier_points: int = 0,
    compare_classes: bool = False,
    confidence: float | None = None,
    **terms: Unpack[ProblemTerms],
) -> v1.OptimizePolicyRequest:
    """Finds the best replacement policy: by default, the one with the lowest long-run cost.

    Args:
        model: A fit, a `v1.Model`, or a law such as `v1.Weibull(shape=2.5, scale=1000)`.
        **terms
        policy_class: The class to search, as in "age_limit", "block", "minimal_repair",
            "hazard_limit", "replacement_windows", "level_limit", "learning_limits",
            "rectangle", "survival_contour", "line", "boundary" or "overhauls".
            Default: the model's usual one.
        only_at_inspections: For proportional hazards: whether a replacement waits for an
            inspection. Default: it happens at any moment.
        curve_points: How many points of the cost curve to return. Default: none.
        value_points: For Wiener degradation without a prior: how many points of the value
            function to return. Default: none.
        frontier_points: The most points of the cost-precision frontier to return. It needs
            `precision_window`. Default: none.
        compare_classes: For jump degradation: also return the best policy of each class.
        confidence: The level of `limit_bounds`. Default 0.95.
    """
    request = v1.OptimizePolicyRequest(
        policy_class=arguments.choice("policy_class", policy_class, v1.PolicyClass),
        only_at_inspections=only_at_inspections,
        curve_points=whole_number("curve_points", curve_points),
        value_points=whole_number("value_points", value_points),
        frontier_points=whole_number("frontier_points", frontier_points),
        compare_classes=compare_classes,
        confidence=confidence,
    )
    _write_problem(model, terms, request.problem)
    return request


@spelled_out
def evaluate_policy(
    model: MessageLike,
    policy: MessageLike,
    *,
    simulate: int | bool = False,
    backtest: MessageLike | None = None,
    snapshots: MessageLike | None = None,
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
            `wearline.wiener_paths(...)`, `wearline.jump_paths(...)`, `wearline.usage_log(...)`,
            `wearline.degradation_paths(...)`, `wearline.histories(...)`,
            `wearline.inspection_log(...)` or `wearline.repair_log(...)`.
        snapshots: For jump degradation: also judge the policy as a classifier of these, from
            `wearline.snapshots(...)`.
        confidence: The level of all bounds. Default 0.95.
        seed: The seed of the simulation and of the bootstrap.
    """
    request = v1.EvaluatePolicyRequest(
        problem=problem(model, terms),
        policy=as_message("policy", policy, v1.Policy),
        backtest=None if backtest is None else as_message("backtest", backtest, v1.Backtest),
        snapshots=None if snapshots is None else as_message("snapshots", snapshots, v1.Snapshots),
        confidence=confidence,
        seed=arguments.seed(seed),
    )
    if simulate is True:
        request.simulation.SetInParent()
    elif simulate:
        request.simulation.cycles = whole_number("simulate", simulate)
    if isinstance(backtest, Derived):
        return Derived(request, backtest.warnings, backtest.source)
    return request
