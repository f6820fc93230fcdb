"""OptimizePolicy and EvaluatePolicy for proportional hazards models."""

import math
from functools import partial

import numpy as np

from wearline import v1
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.control.optimum import Search, best_policy
from wearline_service.hazards.control.pricer import Pricer, steps_between_inspections
from wearline_service.hazards.control.replay import replay_rule
from wearline_service.hazards.control.rules import HazardLimit, ReplacementWindows
from wearline_service.hazards.control.simulate import simulate_new
from wearline_service.hazards.model import ProportionalHazards
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.sampling import Replay
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evaluate_policy import Evaluation
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.proportional_hazards.data import read_histories
from wearline_service.rpc.kinds.proportional_hazards.model import (
    USER,
    covariate_positions,
    read_model,
)
from wearline_service.rpc.policies import (
    optimum_response,
    read_policy_class,
    read_rule,
    read_terms,
)

_TERMS = ("inspection_interval", "inspection")
_CLASSES = ("hazard_limit", "replacement_windows")
_OPTIMIZE_FIELDS = ("problem", "policy_class", "curve_points", "only_at_inspections")
_HISTORY_COLUMNS = ("unit", "start_age", "end_age", "outcome", "covariates")
_LINE_POINTS = 50


def read_pricer(problem: v1.Problem, policy: v1.Policy | None = None) -> tuple[Pricer, int]:
    terms = read_terms(problem, USER, _TERMS, policy)
    model = read_model(problem.model, "problem.model", terms.inspection_interval)
    every = steps_between_inspections(
        model, terms.inspection_interval, "problem.inspection_interval"
    )
    return Pricer(model, terms), every


def read_own_rule(policy: v1.Policy, model: ProportionalHazards) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, HazardLimit, ReplacementWindows), USER)
    states = model.process.scores.size
    if isinstance(rule, ReplacementWindows) and max(rule.state, default=0) >= states:
        raise InvalidInputError(
            "policy.replacement_windows.state",
            f"goes past the model's {states} states. Give the model that the policy was made for.",
        )
    return rule


def optimize(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    windows = read_policy_class(request, _CLASSES, USER) == "replacement_windows"
    fields.allow_only(request, _OPTIMIZE_FIELDS, USER)
    if windows and request.curve_points:
        raise InvalidInputError(
            "curve_points", "does not apply to windows, which have no one limit."
        )
    pricer, every = read_pricer(request.problem)
    searches = pricer.terms.inspection_interval is None and pricer.terms.prices.inspection > 0
    search = Search(
        None if searches else every, windows, request.only_at_inspections, request.curve_points
    )
    optimum = best_policy(pricer, search)
    response = optimum_response(optimum)
    if isinstance(optimum.best.rule, HazardLimit):
        line = response.warning_line
        line.intercept, line.slope = optimum.best.rule.warning_line(pricer.model.regression)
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
    pricer, every = read_pricer(request.problem, request.policy)
    model, rule = pricer.model, read_own_rule(request.policy, pricer.model)

    def replay(table: v1.Histories) -> Replay:
        fields.allow_only(table, _HISTORY_COLUMNS, "a backtest")
        histories = read_histories(table)
        readings = histories.readings[covariate_positions(model.regression, histories.names)]
        return replay_rule(model, rule, every, histories, readings)

    return Evaluation(
        pricer.terms,
        pricer.priced(rule, every).performance,
        pricer.priced(RunToFailure(), every),
        partial(simulate_new, pricer, rule, every, math.inf),
        replay,
        pricer.notices(),
        simulator_until=lambda horizon: partial(simulate_new, pricer, rule, every, horizon),
    )
