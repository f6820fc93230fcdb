"""Wiener degradation models in UpdatePosterior."""

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, Within
from wearline_service.rpc import fields
from wearline_service.rpc.units import Outlook, UnitUpdater, count_readings, note_skipped
from wearline_service.rpc.wiener_model import read_belief, read_model
from wearline_service.wiener.model import WienerDegradation
from wearline_service.wiener.update import Condition, in_order, remaining_life, updated


def _read_condition(model: WienerDegradation, message: v1.Condition) -> Condition:
    with Within("condition"):
        age = checks.non_negative("age", message.age)
        if age > 0 and not message.HasField("level"):
            raise InvalidInputError("level", f"is missing. Give the signal at age {age:g}.")
        level = message.level if message.HasField("level") else model.initial_level
        belief = (
            read_belief(message.belief, "belief", model.drift)
            if message.HasField("belief")
            else None
        )
        return Condition(age, checks.finite("level", level), belief or model.prior, message.failed)


def _read_readings(message: v1.Readings) -> list[tuple[float, float]]:
    with Within("readings"):
        checks.same_length("level", message.level, "age", count_readings(message))
        return in_order(message.age[:], message.level[:])


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    fields.allow_only(request, ("model", "units", "quantiles", "risk_horizon"), "a Wiener model")
    model = read_model(request.model, "model")

    def update_unit(unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        fields.allow_only(unit, ("id", "condition", "readings"), "a Wiener model")
        before = _read_condition(model, unit.condition)
        readings = _read_readings(unit.readings)
        if readings and readings[0][0] == 0 and not unit.condition.HasField("level"):
            before = Condition(0.0, readings.pop(0)[1], before.belief, before.failed)
        fresh = [reading for reading in readings if reading[0] > before.age]
        note_skipped(answer, len(readings) - len(fresh), before.age)
        after = updated(model, before, fresh)
        _write_condition(after, answer.condition)
        return None if after.failed else Outlook(remaining_life(model, after))

    return update_unit


def _write_condition(condition: Condition, message: v1.Condition) -> None:
    message.age, message.level, message.failed = condition.age, condition.level, condition.failed
    if condition.belief is not None:
        drift = message.belief.drift
        drift.mean, drift.sd = condition.belief.mean, condition.belief.sd
