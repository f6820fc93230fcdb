"""UpdatePosterior for usage wear models."""

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, Within
from wearline_service.policies.rules import RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.usage_wear.model import USER, read_model
from wearline_service.rpc.kinds.usage_wear.policies import read_own_rule
from wearline_service.rpc.units import Outlook, UnitUpdater, age_now, count_readings, note_skipped
from wearline_service.usage.control.rules import limits_of
from wearline_service.usage.life import FROM_NEW, QUICK, Forecast
from wearline_service.usage.model import UsageWear
from wearline_service.usage.update import State, advanced, time_until_due

# Past this, a difference of cumulative hazards has too few digits.
_GREATEST_HAZARD = 1e9


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    fields.allow_only(request, ("model", "units", "quantiles", "policy", "risk_horizon"), USER)
    model = read_model(request.model, "model")
    rule = read_own_rule(request.policy, model) if request.HasField("policy") else RunToFailure()
    wear_limits, age_limit = limits_of(rule, len(model.names))
    lives = Forecast(model, QUICK)

    def update_unit(unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        state = read_condition(unit.condition, model)
        events = _new_events(unit, model, state, answer)
        if unit.condition.failed:
            answer.condition.CopyFrom(unit.condition)
            return None
        last_age, last_mode = events[-1] if events else (state.age, state.mode)
        events.append((age_now(unit, last_age), last_mode))
        if state.mode == FROM_NEW and events[0][0] > 0:
            raise InvalidInputError(
                "readings", "lack the first mode, which the model leaves open. Give it at age 0."
            )
        state = advanced(model, state, events)
        wear = np.array([state.wear])
        if not model.capacity.cumulative_hazard(wear).item() < _GREATEST_HAZARD:
            raise InvalidInputError(
                "", f"has a wear of {state.wear:g}, which no unit survives. Check its ages' unit."
            )
        answer.condition.age, pace = state.age, float(model.initial @ model.wear_rates)
        due_in = age_limit
        if state.mode != FROM_NEW:
            answer.condition.usage.CopyFrom(v1.Usage(wear=state.wear, mode=model.names[state.mode]))
            pace = model.wear_rates.item(state.mode)
            due_in = time_until_due(model, state, wear_limits.item(state.mode), age_limit)
        add_warnings(answer.warnings, beyond_data(request.model, "The unit's age", state.age))
        hazard = pace * model.capacity.hazard(wear).item() if pace else 0.0
        life = lives.remaining_life(state.wear, state.mode)
        return Outlook(life, due_in, hazard if model.capacity.step() is None else None)

    return update_unit


def _mode_of(model: UsageWear, field: str, name: str) -> int:
    if name not in model.names:
        raise InvalidInputError(field, f"is {name[:100]!r}. Give one of the model's modes.")
    return model.names.index(name)


def read_condition(given: v1.Condition, model: UsageWear) -> State:
    with Within("condition"):
        fields.allow_only(given, ("age", "failed", "usage"), USER)
        age = checks.non_negative("age", given.age)
        if given.HasField("usage"):
            wear = checks.non_negative("usage.wear", given.usage.wear)
            return State(age, wear, _mode_of(model, "usage.mode", given.usage.mode))
        if age > 0 and not given.failed:
            raise InvalidInputError("usage", "is missing. Give the wear and the mode at that age.")
    return State(age, 0.0, int(model.initial.argmax()) if model.initial.max() == 1 else FROM_NEW)


def _new_events(
    unit: v1.Unit, model: UsageWear, state: State, answer: v1.UnitUpdate
) -> list[tuple[float, int]]:
    readings, entered = unit.readings, dict[float, int]()
    with Within("readings"):
        fields.allow_only(readings, ("age", "mode"), USER)
        checks.same_length("mode", readings.mode, "age", count_readings(readings))
        for row, (age, name) in enumerate(zip(readings.age, readings.mode, strict=True)):
            mode = _mode_of(model, f"mode[{row}]", name)
            if entered.setdefault(checks.non_negative(f"age[{row}]", age), mode) != mode:
                raise InvalidInputError(f"age[{row}]", "has two modes. Give one for each age.")
    # A change at the condition's own age is news, and alters no wear that was already counted.
    if unit.condition.HasField("usage") and entered.get(state.age) == state.mode:
        del entered[state.age]
    events = sorted(event for event in entered.items() if event[0] >= state.age)
    note_skipped(answer, len(readings.age) - len(events), state.age)
    return events
