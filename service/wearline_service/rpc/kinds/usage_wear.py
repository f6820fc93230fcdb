"""Usage wear models in the RPCs."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, Within
from wearline_service.fleet.remainders import Remainders
from wearline_service.lifetimes.replacement.age_limit import AgeSchedule
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evaluate_policy import Evaluation
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.forecast_kinds import RemainderSampler, WorkingUnit, horizon
from wearline_service.rpc.laws import law_notices, write_law
from wearline_service.rpc.policies import (
    optimum_response,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.rpc.units import Outlook, UnitUpdater, age_now, count_readings, note_skipped
from wearline_service.rpc.usage_fit import read_log
from wearline_service.rpc.usage_model import read_model
from wearline_service.usage.control.optimum import best_policy, priced
from wearline_service.usage.control.replay import replay_rule
from wearline_service.usage.control.rules import WearLimits, limits_of
from wearline_service.usage.control.simulate import simulate_rule
from wearline_service.usage.life import FINE, FROM_NEW, QUICK, Forecast
from wearline_service.usage.model import UsageWear
from wearline_service.usage.update import State, advanced, time_until_due

_USER = "a usage wear model"
_CAPACITY = "problem.model.usage_wear.capacity"
# Past this, a difference of cumulative hazards has too few digits.
_GREATEST_HAZARD = 1e9


def _read_rule(policy: v1.Policy, model: UsageWear) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, WearLimits), _USER)
    if policy.HasField("inspection_interval"):
        raise InvalidInputError(
            "policy.inspection_interval", f"does not apply to {_USER}. Leave it out."
        )
    if isinstance(rule, WearLimits):
        checks.same_length("policy.wear_limits.wear", rule.wear, "modes", len(model.names))
    return rule


def optimize(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    read_policy_class(request, ("wear_limits",), _USER)
    fields.allow_only(request, ("problem", "policy_class"), _USER)
    terms = read_terms(request.problem, _USER)
    model = read_model(request.problem.model, "problem.model")
    life = Forecast(model, FINE).remaining_life(0.0, FROM_NEW)
    optimum = best_policy(model, life, terms)
    response = optimum_response(optimum)
    write_law(life, response.life)
    mean_cycle = optimum.best.performance.cycle_length
    add_warnings(response.warnings, law_notices(model.capacity, _CAPACITY))
    add_warnings(
        response.warnings, beyond_data(request.problem.model, "The mean cycle", mean_cycle)
    )
    return response


def evaluate(request: v1.EvaluatePolicyRequest) -> Evaluation:
    terms = read_terms(request.problem, _USER)
    model = read_model(request.problem.model, "problem.model")
    rule, baseline = _read_rule(request.policy, model), priced(model, RunToFailure(), terms)
    if isinstance(rule, AgeLimit):
        life = Forecast(model, FINE).remaining_life(0.0, FROM_NEW)
        achieved = AgeSchedule(life, terms).priced(rule.age)
    else:
        achieved = priced(model, rule, terms) if isinstance(rule, WearLimits) else baseline
    return Evaluation(
        terms,
        achieved.performance,
        baseline,
        partial(simulate_rule, model, rule),
        lambda log: replay_rule(model, rule, read_log(log)),
        law_notices(model.capacity, _CAPACITY),
    )


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    fields.allow_only(request, ("model", "units", "quantiles", "policy", "risk_horizon"), _USER)
    model = read_model(request.model, "model")
    rule = _read_rule(request.policy, model) if request.HasField("policy") else RunToFailure()
    wear_limits, age_limit = limits_of(rule, len(model.names))
    lives = Forecast(model, QUICK)

    def update_unit(unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        state = _read_condition(unit.condition, model)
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


def forecast(request: v1.ForecastFleetRequest, policy: v1.Policy) -> RemainderSampler:
    model = read_model(request.problem.model, "problem.model")
    rule = _read_rule(policy, model)

    def sample(
        units: Sequence[WorkingUnit], random: np.random.Generator, replicates: int
    ) -> Remainders:
        states = [_read_condition(unit.condition, model) for unit in units]
        ends, lives = (
            simulate_rule(model, each, random, replicates, states, horizon(request))
            for each in (rule, RunToFailure())
        )
        shape = len(units), replicates
        return Remainders(
            ends.age.reshape(shape), ends.failed.reshape(shape), lives.age.reshape(shape)
        )

    return sample


def _mode_of(model: UsageWear, field: str, name: str) -> int:
    if name not in model.names:
        raise InvalidInputError(field, f"is {name[:100]!r}. Give one of the model's modes.")
    return model.names.index(name)


def _read_condition(given: v1.Condition, model: UsageWear) -> State:
    with Within("condition"):
        fields.allow_only(given, ("age", "failed", "usage"), _USER)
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
        fields.allow_only(readings, ("age", "mode"), _USER)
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
