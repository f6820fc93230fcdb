"""What holds for a whole batch or stream of alerts."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from wearline import v1
from wearline.errors import invalid
from wearline.keywords import spelled_out
from wearline.messages import MessageLike, alternatives, as_message, enum_number, whole_number
from wearline.requests.predictors import ModelLike, write_predictor

LikelyParts = Mapping[str, tuple[float, float]]


class AlertTerms(TypedDict, total=False):
    """What an alert may have of its own."""

    remaining_life: Annotated[Any, "The life left if the alert is true: a law, or a unit's update."]
    corrective_cost: Annotated[ArrayLike | None, "A repair after failure."]
    proactive_cost: Annotated[ArrayLike | None, "A repair in time, on a visit of its own."]
    combined_cost: Annotated[ArrayLike | None, "One at the planned visit. Default: the same."]
    diagnosis_cost: Annotated[ArrayLike | None, "Finding the fault of a dismissed alert."]
    false_alarm_cost: Annotated[ArrayLike | None, "Acting on a false alert."]
    response_time: Annotated[ArrayLike | None, "From a failure until the engineer arrives."]
    diagnosis_time: Annotated[ArrayLike | None, "The time to find a dismissed alert's fault."]
    repair_time: Annotated[ArrayLike | None, "The time that a repair takes."]
    outside_hours: Annotated[ArrayLike | None, "Whether repairs made in time cause no downtime."]
    downtime_price: Annotated[ArrayLike | None, "The cost of one unit of downtime."]
    least_uptime: Annotated[ArrayLike | None, "The least expected share of a period in service."]
    uptime_period: Annotated[ArrayLike | None, "The length of that period."]
    downtime_so_far: Annotated[ArrayLike | None, "The unit's other downtime in that period."]
    likely_parts: Annotated[
        LikelyParts | Sequence[LikelyParts | None] | None,
        "By name: the probability that a true alert needs the part, and its cost if sent in vain.",
    ]
    one_part_at_most: Annotated[ArrayLike | None, "Whether the fault never needs two of them."]
    cure_probability: Annotated[ArrayLike | None, "That a repair made in time cures the fault."]
    second_visit_cost: Annotated[ArrayLike | None, "Coming back, for a part or to cure the fault."]
    second_visit_downtime: Annotated[ArrayLike | None, "The downtime that coming back adds."]


class AlertSettings(AlertTerms, total=False):
    """What holds for every alert that has none of its own."""

    time_to_visit: Annotated[MessageLike | None, "The law of the time until an engineer arrives."]
    model: Annotated[
        ModelLike | None,
        "A predictor: a fit, a `v1.Model` or a saved file's path. Its laws and costs are defaults.",
    ]
    calibration: Annotated[
        MessageLike | None, "A map for scores, such as a `v1.Platt`, in place of the model's."
    ]
    confusion_matrix: Annotated[
        v1.ConfusionMatrix | Mapping[str, float] | None,
        "The predictor's four counts by name, for alerts with no probability, score or features.",
    ]
    base_rate: Annotated[float | None, "The share of cases in the field that are about to fail."]
    objective: Annotated[str | None, 'What to minimise: "cost", the default, or "downtime".']
    explain: Annotated[bool, "Also explain each decision in one sentence."]
    curve_points: Annotated[int | None, "Also give each decision's curves, with this many points."]
    latest_visit: Annotated[bool, "Also find the latest planned visit for which combining is best."]
    time_unit: Annotated[
        str | None, 'That of these times, as in "hours". A model or a life in another is refused.'
    ]
    currency: Annotated[str | None, "That of these costs. A model in another is refused."]


# Each keyword's field in its message.
COSTS = {f"{field.name}_cost": field.name for field in v1.AlertCosts.DESCRIPTOR.fields}
CONTRACT = tuple(field.name for field in v1.Contract.DESCRIPTOR.fields)
REPAIR = tuple(field.name for field in v1.AlertRepair.DESCRIPTOR.fields)

_FAMILIES = {
    path[0].message_type: path[0].name
    for path in alternatives(v1.Distribution.DESCRIPTOR)
    if len(path) == 1
}


@spelled_out
def alert_settings(**settings: Unpack[AlertSettings]) -> v1.EvaluateAlertRequest:
    """A request with no alerts yet. Each setting is one value, never a column.

    Args:
        **settings
    """
    return settings_request(settings)


def settings_request(settings: Mapping[str, Any]) -> v1.EvaluateAlertRequest:
    """`alert_settings`, from a mapping."""
    request = v1.EvaluateAlertRequest()
    write_terms(settings, request)
    write_predictor(settings, request.model)
    for name in ("remaining_life", "time_to_visit"):
        if (law := settings.get(name)) is not None:
            write_law(name, law, getattr(request.timing, name))
    for name in ("explain", "latest_visit"):
        if (wanted := settings.get(name)) is not None:
            setattr(request, name, _flag(name, wanted))
    for name in ("time_unit", "currency"):
        if (unit := settings.get(name)) is not None:
            if not isinstance(unit, str):
                raise invalid(name, f"got {unit!r:.40}. Give its name as text.")
            setattr(request, name, unit)
    if (objective := settings.get("objective")) is not None:
        request.objective = enum_number("objective", objective, v1.AlertObjective)  # type: ignore[assignment]
    if (points := settings.get("curve_points")) is not None:
        request.curve_points = whole_number("curve_points", points)
    return request


def write_terms(terms: Mapping[str, Any], owner: v1.EvaluateAlertRequest | v1.Alert) -> None:
    """Sets the costs, and the terms of the contract and of the repair, that are given."""
    costs, contract = owner.costs, owner.contract
    for name, value in terms.items():
        if value is None:
            continue
        if name in COSTS:
            setattr(costs, COSTS[name], number(name, value))
        elif name in CONTRACT:
            setattr(contract, name, (_flag if name == "outside_hours" else number)(name, value))
        elif name in REPAIR:
            write_repair(name, name, value, owner.repair)


def write_repair(name: str, place: str, value: Any, into: v1.AlertRepair) -> None:
    """Sets one term of a repair. An error names `place`."""
    if name != "likely_parts":
        setattr(into, name, (_flag if name == "one_part_at_most" else number)(place, value))
        return
    try:
        parts = [(label, chance, cost) for label, (chance, cost) in value.items()]
    except (AttributeError, TypeError, ValueError):
        way_out = 'Give a probability and a cost by name, as in {"seal": (0.6, 40)}.'
        raise invalid(place, f"got {value!r:.40}. {way_out}") from None
    for label, chance, cost in parts:
        into.likely_parts.add(
            name=str(label), probability=number(place, chance), unused_cost=number(place, cost)
        )


def write_law(name: str, law: Any, into: v1.Distribution) -> None:
    """Writes the argument `name`: a family, a `v1.Distribution` or a result that has one."""
    # A bare family skips the search of `as_message`, which takes longer than a whole request.
    if family := _FAMILIES.get(getattr(law, "DESCRIPTOR", None)):
        getattr(into, family).CopyFrom(law)
    else:
        into.CopyFrom(as_message(name, law, v1.Distribution))
        if isinstance(given := getattr(law, "message", law), v1.FitModelResponse | v1.Model):
            _write_origin(as_message(name, given, v1.Model), into)


def _write_origin(model: v1.Model, into: v1.Distribution) -> None:
    """A lifetime model that serves as a law keeps its id, its time unit and its warnings."""
    if model.HasField("identity") or model.warnings:
        into.origin.model_id, into.origin.time_unit = model.identity.id, model.identity.time_unit
        into.origin.warning_codes[:] = [warning.code for warning in model.warnings]


def number(name: str, value: Any) -> float:
    """One number. The server judges its range."""
    if type(value) in (float, int) or (
        isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)
    ):
        return float(value)
    raise invalid(name, f"got {value!r:.40}. Give one number.")


def _flag(name: str, value: object) -> bool:
    if isinstance(value, Real | np.bool_) and value in (0, 1):
        return bool(value)
    raise invalid(name, f"got {value!r:.40}. Give True or False.")
