"""Builds requests from keyword arguments.

Each function here gives its signature and docstring to the method of the same name on both
`Client` and `AsyncClient`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import columns, v1
from wearline.errors import invalid
from wearline.messages import MessageLike, as_message, enum_number
from wearline.results import UnitUpdates


def fit_lifetimes(
    *,
    age: ArrayLike,
    failed: ArrayLike | None = None,
    outcome: ArrayLike | None = None,
    entry_age: ArrayLike | None = None,
    count: ArrayLike | None = None,
    family: str | int | Sequence[str | int] = (),
    fixed: Mapping[str, float] | None = None,
    confidence: float | None = None,
) -> v1.FitModelRequest:
    """Fits a lifetime model to ages at failure or survival.

    Columns are lists, NumPy arrays or pandas Series of equal length, matched by position.

    Args:
        age: The age at which each unit failed, or was last seen working.
        failed: True or 1 where the unit failed; False or 0 where it still worked.
        outcome: The same in words, "failed" or "survived". Give this or `failed`.
        entry_age: The age at which observation began (left truncation). Default 0.
        count: How many like units each row stands for. Default 1.
        family: The family or families to fit, as in "weibull". Default: the server's choice.
        fixed: Parameters to hold at known values, as in {"shape": 2}.
        confidence: The level of the bounds. Default 0.95.
    """
    request = v1.FitModelRequest(confidence=confidence)
    ages = columns.numbers("age", age)
    outcomes = _outcomes(failed, outcome)
    entry_ages = None if entry_age is None else columns.numbers("entry_age", entry_age)
    counts = None if count is None else columns.numbers("count", count)
    named_outcomes = {"outcome" if failed is None else "failed": outcomes}
    columns.require_equal_lengths(age=ages, **named_outcomes, entry_age=entry_ages, count=counts)

    lifetimes = request.lifetimes
    lifetimes.SetInParent()
    columns.fill(lifetimes, age=ages, outcome=outcomes, entry_age=entry_ages, count=counts)
    for word in [family] if isinstance(family, str | int) else family:
        lifetimes.families.append(v1.Family.ValueType(enum_number("family", word, v1.Family)))
    known = v1.FixedParameters.DESCRIPTOR.fields_by_name
    for name, value in (fixed or {}).items():
        if name not in known:
            raise invalid("fixed", f"{name!r} cannot be fixed. Use one of: {', '.join(known)}.")
        setattr(lifetimes.fixed, name, value)
    return request


def optimize_policy(
    model: MessageLike,
    *,
    preventive_cost: float,
    corrective_cost: float,
    preventive_duration: float = 0.0,
    corrective_duration: float = 0.0,
    policy_class: str | int | None = None,
    curve_points: int = 0,
) -> v1.OptimizePolicyRequest:
    """Finds the replacement policy with the lowest long-run cost.

    Args:
        model: A fit, a `v1.Model`, or a law such as `v1.Weibull(shape=2.5, scale=1000)`.
        preventive_cost: The cost of a planned replacement.
        corrective_cost: The whole cost of a failure, its replacement included.
        preventive_duration: The time that a planned replacement takes.
        corrective_duration: The time that a replacement after failure takes.
        policy_class: The class to search, as in "age_limit". Default: the model's usual one.
        curve_points: How many points of the cost curve to return. Default: none.
    """
    costs = v1.Costs(
        preventive=preventive_cost,
        corrective=corrective_cost,
        preventive_duration=preventive_duration,
        corrective_duration=corrective_duration,
    )
    problem = v1.Problem(model=as_message("model", model, v1.Model), costs=costs)
    request = v1.OptimizePolicyRequest(problem=problem, curve_points=curve_points)
    if policy_class is not None:
        number = enum_number("policy_class", policy_class, v1.PolicyClass)
        request.policy_class = v1.PolicyClass.ValueType(number)
    return request


def evaluate_alerts(
    *,
    probability: ArrayLike,
    remaining_life: MessageLike,
    time_to_visit: MessageLike,
    corrective_cost: float,
    proactive_cost: float,
    combined_cost: float | None = None,
    diagnosis_cost: float = 0.0,
    false_alarm_cost: float = 0.0,
    planned_visit_in: ArrayLike | Sequence[float | None] | None = None,
    id: ArrayLike | None = None,
    response_time: float = 0.0,
    diagnosis_time: float = 0.0,
    repair_time: float = 0.0,
    outside_hours: bool = False,
    downtime_price: float = 0.0,
) -> v1.EvaluateAlertRequest:
    """Decides whether to dismiss each alert, dispatch an engineer, or wait for a planned visit.

    Args:
        probability: The probability that the alert is true: a number, or a column for a batch.
        remaining_life: The unit's life if the alert is true: a law, or a unit's update.
        time_to_visit: The law of the time until a dispatched engineer arrives.
        corrective_cost: The cost of a repair after failure.
        proactive_cost: The cost of a repair in time, on a visit of its own.
        combined_cost: The same during the planned visit. Default: `proactive_cost`.
        diagnosis_cost: The cost of finding the fault after a dismissed alert comes true.
        false_alarm_cost: The cost of acting on a false alert.
        planned_visit_in: The time until the next planned visit: one number for all alerts, or
            a column in which None or NaN means that no visit is planned.
        id: The alerts' names. Default: their positions, from "0".
        response_time: The time from a failure until the engineer arrives.
        diagnosis_time: The time to find the fault after a dismissed alert comes true.
        repair_time: The time that a repair takes.
        outside_hours: Whether repairs made in time cause no downtime.
        downtime_price: The cost of one unit of downtime.
    """
    request = v1.EvaluateAlertRequest(
        timing=v1.AlertTiming(
            remaining_life=as_message("remaining_life", remaining_life, v1.Distribution),
            time_to_visit=as_message("time_to_visit", time_to_visit, v1.Distribution),
        ),
        costs=v1.AlertCosts(
            corrective=corrective_cost,
            proactive=proactive_cost,
            combined=combined_cost,
            diagnosis=diagnosis_cost,
            false_alarm=false_alarm_cost,
        ),
        contract=v1.Contract(
            response_time=response_time,
            diagnosis_time=diagnosis_time,
            repair_time=repair_time,
            outside_hours=outside_hours,
            downtime_price=downtime_price,
        ),
    )
    chances = columns.numbers("probability", _repeated(probability, 1)).tolist()
    visits = columns.optional_numbers("planned_visit_in", _repeated(planned_visit_in, len(chances)))
    ids = columns.labels("id", np.arange(len(chances)) if id is None else _repeated(id, 1))
    columns.require_equal_lengths(probability=chances, planned_visit_in=visits, id=ids)
    for label, chance, visit in zip(ids, chances, visits, strict=True):
        request.alerts.add(id=label, probability=chance, planned_visit_in=visit)
    return request


def update_posterior(
    model: MessageLike,
    *,
    unit: ArrayLike | None = None,
    age: ArrayLike = (),
    level: ArrayLike = (),
    conditions: UnitUpdates | Mapping[Any, MessageLike] | None = None,
    units: Iterable[v1.Unit] = (),
    quantiles: ArrayLike = (),
) -> v1.UpdatePosteriorRequest:
    """Takes in units' readings, and returns their conditions and remaining lives.

    Args:
        model: How these units fail, as from `wearline.wiener(...)`.
        unit: The id of each reading's unit, or one id for all. Default: one unit, "0".
        age: The unit's age at each reading. Readings may come in any order.
        level: The signal at that age.
        conditions: What was known before: the last call's result, or conditions by unit id.
            Units without new readings are returned too, after the others.
        units: Further units, as messages. They come first in the result.
        quantiles: The probabilities at which to report remaining life. Default 0.05, 0.5, 0.95.
    """
    request = v1.UpdatePosteriorRequest(model=as_message("model", model, v1.Model), units=units)
    columns.fill(request, quantiles=columns.numbers("quantiles", quantiles))
    ages, levels = columns.numbers("age", age), columns.numbers("level", level)
    ids = columns.labels("unit", _repeated("0" if unit is None else unit, len(ages)))
    columns.require_equal_lengths(age=ages, level=levels, unit=ids)

    known = _conditions_by_id(conditions)
    for given in request.units:
        if given.id in known:
            raise invalid("conditions", f"unit {given.id!r} is in `units` too. Set it there.")
    for label, rows in columns.rows_by_label(ids).items():
        added = request.units.add(id=label, condition=known.pop(label, None))
        columns.fill(added.readings, age=ages[rows], level=levels[rows])
    for label, condition in known.items():
        request.units.add(id=label, condition=condition)
    return request


def _outcomes(failed: ArrayLike | None, outcome: ArrayLike | None) -> NDArray[np.uint8]:
    if failed is not None and outcome is None:
        # The number of OUTCOME_FAILED is one less than that of OUTCOME_SURVIVED.
        survived = np.uint8(v1.Outcome.OUTCOME_SURVIVED)
        return survived - columns.flags("failed", failed).astype(np.uint8)
    if outcome is not None and failed is None:
        return columns.enums("outcome", outcome, v1.Outcome)
    raise invalid("failed", "give either `failed` or `outcome`: an outcome is never guessed.")


def _conditions_by_id(
    conditions: UnitUpdates | Mapping[Any, MessageLike] | None,
) -> dict[str, v1.Condition]:
    if isinstance(conditions, UnitUpdates):
        conditions = {update.id: update for update in conditions}
    earlier = conditions or {}
    ids = columns.labels("conditions", list(earlier))
    return {
        label: as_message(f"conditions[{label!r}]", condition, v1.Condition)
        for label, condition in zip(ids, earlier.values(), strict=True)
    }


def _repeated(value: object, rows: int) -> ArrayLike:
    """A column as it is, or a single value `rows` times."""
    return cast(ArrayLike, [value] * rows if value is None or np.isscalar(value) else value)
