"""Proportional hazards models in the RPCs."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, Within
from wearline_service.hazards.control.fleet import Fleet, steps_between_inspections
from wearline_service.hazards.control.optimum import Search, best_policy
from wearline_service.hazards.control.replay import replay_rule
from wearline_service.hazards.control.rules import HazardLimit, ReplacementWindows, due_ages
from wearline_service.hazards.control.simulate import simulate_new
from wearline_service.hazards.life import ChainLife
from wearline_service.hazards.model import ProportionalHazards, Regression
from wearline_service.numerics.arrays import Array
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.sampling import Replay
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evaluate_policy import Evaluation
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.forecast_kinds import RemainderSampler, horizon
from wearline_service.rpc.hazards_fit import read_histories
from wearline_service.rpc.hazards_forecast import last_reading, remainder_sampler
from wearline_service.rpc.hazards_model import checked_score, read_model
from wearline_service.rpc.policies import (
    optimum_response,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.rpc.units import Outlook, UnitUpdater, age_now, count_readings, note_skipped

_USER = "a proportional hazards model"
_TERMS = ("inspection_interval", "inspection")
_CLASSES = ("hazard_limit", "replacement_windows")
_OPTIMIZE_FIELDS = ("problem", "policy_class", "curve_points", "only_at_inspections")
_HISTORY_COLUMNS = ("unit", "start_age", "end_age", "outcome", "covariates")
_LINE_POINTS = 50


def _read_fleet(problem: v1.Problem, policy: v1.Policy | None = None) -> tuple[Fleet, int]:
    terms = read_terms(problem, _USER, _TERMS, policy)
    model = read_model(problem.model, "problem.model", terms.inspection_interval)
    every = steps_between_inspections(
        model, terms.inspection_interval, "problem.inspection_interval"
    )
    return Fleet(model, terms), every


def _read_rule(policy: v1.Policy, model: ProportionalHazards) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, HazardLimit, ReplacementWindows), _USER)
    states = model.process.scores.size
    if isinstance(rule, ReplacementWindows) and max(rule.state, default=0) >= states:
        raise InvalidInputError(
            "policy.replacement_windows.state",
            f"goes past the model's {states} states. Give the model that the policy was made for.",
        )
    return rule


def optimize(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    windows = read_policy_class(request, _CLASSES, _USER) == "replacement_windows"
    fields.allow_only(request, _OPTIMIZE_FIELDS, _USER)
    if windows and request.curve_points:
        raise InvalidInputError(
            "curve_points", "does not apply to windows, which have no one limit."
        )
    fleet, every = _read_fleet(request.problem)
    searches = fleet.terms.inspection_interval is None and fleet.terms.prices.inspection > 0
    search = Search(
        None if searches else every, windows, request.only_at_inspections, request.curve_points
    )
    optimum = best_policy(fleet, search)
    response = optimum_response(optimum)
    if isinstance(optimum.best.rule, HazardLimit):
        line = response.warning_line
        line.intercept, line.slope = optimum.best.rule.warning_line(fleet.model.regression)
        last = 2 * optimum.run_to_failure.performance.cycle_length
        ages = np.linspace(last / _LINE_POINTS, last, _LINE_POINTS)
        line.age.extend(ages.tolist())
        line.risk_score.extend((line.intercept + line.slope * np.log(ages)).tolist())
    mean_cycle = optimum.best.performance.cycle_length
    add_warnings(
        response.warnings, beyond_data(request.problem.model, "The mean cycle", mean_cycle)
    )
    return response


def evaluate(request: v1.EvaluatePolicyRequest) -> Evaluation:
    fleet, every = _read_fleet(request.problem, request.policy)
    model, rule = fleet.model, _read_rule(request.policy, fleet.model)

    def replay(table: v1.Histories) -> Replay:
        fields.allow_only(table, _HISTORY_COLUMNS, "a backtest")
        histories = read_histories(table)
        readings = histories.readings[_positions(model.regression, histories.names)]
        return replay_rule(model, rule, every, histories, readings)

    return Evaluation(
        fleet.terms,
        fleet.priced(rule, every).performance,
        fleet.priced(RunToFailure(), every),
        partial(simulate_new, fleet, rule, every),
        replay,
        fleet.notices(),
    )


def forecast(request: v1.ForecastFleetRequest, policy: v1.Policy) -> RemainderSampler:
    fleet, every = _read_fleet(request.problem, policy)
    return remainder_sampler(fleet.model, _read_rule(policy, fleet.model), every, horizon(request))


def _positions(regression: Regression, names: Sequence[str]) -> list[int]:
    """Where each of the model's covariates is among the caller's columns."""
    for name in regression.names:
        if names.count(name) != 1:
            raise InvalidInputError(
                "covariates", f"has {names.count(name)} columns named {name[:100]!r}. Give one."
            )
    return [names.index(name) for name in regression.names]


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    given = fields.optional(request.policy, "inspection_interval")
    model = read_model(request.model, "model", given)
    regression, process = model.regression, model.process
    interval = process.interval * steps_between_inspections(
        model, given, "policy.inspection_interval"
    )
    rule = _read_rule(request.policy, model) if request.HasField("policy") else RunToFailure()

    def update_unit(unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        condition = answer.condition
        _read_condition(unit.condition, regression, condition)
        _take_readings(unit.readings, regression, answer)
        age = condition.age = age_now(unit, condition.age)
        if condition.failed:
            return None
        add_warnings(answer.warnings, beyond_data(request.model, "The unit's age", age))
        if (reading := last_reading(condition, process)) is None:
            life, seen = ChainLife(model, seen_working=age), 0.0
            states = np.array([process.initial.argmax()])
            score = process.scores[states]
        else:
            seen, score, states = reading.age, np.array([reading.score]), np.array([reading.state])
            weights = np.eye(process.scores.size)[states[0]]
            life = ChainLife(model, seen, weights, score.item(), age)
        due = due_ages(rule, regression, interval, np.array([seen]), score, states).item()
        hazard = np.exp(regression.log_hazard(np.array([age]), score)).item()
        return Outlook(life.remaining_after(age), due - age, hazard, interval)

    return update_unit


def _read_condition(given: v1.Condition, regression: Regression, condition: v1.Condition) -> None:
    with Within("condition"):
        fields.allow_only(given, ("age", "failed", "inspection"), _USER)
        condition.age, condition.failed = checks.non_negative("age", given.age), given.failed
        if given.HasField("inspection"):
            with Within("inspection"):
                values = given.inspection.values
                checks.same_length(
                    "values", values, "the model's covariates", len(regression.names)
                )
                seen = checks.non_negative("age", given.inspection.age)
                _inspect(condition, regression, seen, np.array(values), "values")


def _take_readings(readings: v1.Readings, regression: Regression, answer: v1.UnitUpdate) -> None:
    """Only the newest readings matter: the chain has no memory."""
    condition = answer.condition
    with Within("readings"):
        fields.allow_only(readings, ("age", "covariates"), _USER)
        if count_readings(readings) == 0 and not any(
            column.values for column in readings.covariates
        ):
            return
        ages = np.array(readings.age)
        checks.non_negative_column("age", ages)
        table = np.empty((len(regression.names), ages.size))
        names = [column.name for column in readings.covariates]
        for row, position in enumerate(_positions(regression, names)):
            field, values = f"covariates[{position}].values", readings.covariates[position].values
            checks.same_length(field, values, "age", ages.size)
            table[row] = values
            checks.finite_column(field, table[row])
        checks.not_empty("age", ages, "the age of each reading")
        newest = int(ages.argmax())
        differs = (ages == ages[newest]) & (table != table[:, newest, None]).any(axis=0)
        if (row_in_conflict := checks.first_row(differs)) is not None:
            raise InvalidInputError(
                f"age[{row_in_conflict}]", "has two different readings. Give one for each age."
            )
        known = condition.inspection.age if condition.HasField("inspection") else -1.0
        note_skipped(answer, int(np.count_nonzero(ages <= known)), known)
        if ages[newest] > known:
            _inspect(condition, regression, ages[newest], table[:, newest], "covariates")


def _inspect(
    condition: v1.Condition, regression: Regression, age: float, values: Array, field: str
) -> None:
    score = checked_score(field, regression.risk_score(values[:, None]).item())
    condition.inspection.CopyFrom(v1.Inspection(age=age, values=values.tolist(), risk_score=score))
    condition.age = max(condition.age, age)
