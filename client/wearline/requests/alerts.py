"""The request of EvaluateAlert."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wearline import columns, v1
from wearline.messages import MessageLike, as_message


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
    chances = columns.numbers("probability", columns.repeated(probability, 1)).tolist()
    visits = columns.optional_numbers(
        "planned_visit_in", columns.repeated(planned_visit_in, len(chances))
    )
    ids = columns.labels("id", np.arange(len(chances)) if id is None else columns.repeated(id, 1))
    columns.require_equal_lengths(probability=chances, planned_visit_in=visits, id=ids)
    for label, chance, visit in zip(ids, chances, visits, strict=True):
        request.alerts.add(id=label, probability=chance, planned_visit_in=visit)
    return request
