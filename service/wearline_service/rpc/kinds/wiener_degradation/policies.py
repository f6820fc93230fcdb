"""OptimizePolicy and EvaluatePolicy for Wiener degradation models."""

from functools import partial

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.sampling import Replay, Simulator
from wearline_service.policies.terms import Terms
from wearline_service.rpc import fields
from wearline_service.rpc.evaluate_policy import Evaluation
from wearline_service.rpc.kinds.wiener_degradation.data import read_paths
from wearline_service.rpc.kinds.wiener_degradation.model import USER, read_model
from wearline_service.rpc.policies import (
    optimum_response,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.wiener.control.optimum import Pricer, best_policy
from wearline_service.wiener.control.replay import replay_rule
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.control.scaled import new_life, typical_life
from wearline_service.wiener.control.simulate import simulate_new
from wearline_service.wiener.control.walk import value_function
from wearline_service.wiener.model import WienerDegradation

_TERMS = ("inspection_interval", "inspection")
# Running to failure needs no inspections, but its recursion needs steps.
_STEPS_IN_A_LIFE = 40


def _missing_interval(way_out: str) -> InvalidInputError:
    return InvalidInputError(
        "problem.inspection_interval", f"is missing. Give the time between readings{way_out}."
    )


def optimize(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    model, terms = (
        read_model(request.problem.model, "problem.model"),
        read_terms(request.problem, USER, _TERMS),
    )
    if model.prior is None:
        user, classes, extras = (
            f"{USER} without a prior",
            ["level_limit"],
            ["curve_points", "value_points"],
        )
    else:
        user, classes, extras = f"{USER} with a prior", ["learning_limits"], []
    read_policy_class(request, classes, user)
    fields.allow_only(request, ("problem", "policy_class", *extras), user)
    if request.value_points:
        checks.between("value_points", request.value_points, 2, limits.CURVE_POINTS)
    if terms.inspection_interval is None:
        # If only inspections found failures, the cheapest plan would be never to look.
        if model.fails_only_at_inspection:
            raise _missing_interval(", which fails_only_at_inspection needs")
        if not terms.prices.inspection:
            raise _missing_interval(", or a cost of inspection from which to find the best")
    pricer, optimum = best_policy(model, terms, request.curve_points)
    response = optimum_response(optimum)
    if request.value_points:
        _write_values(pricer, request.value_points, response.value_function)
    return response


def _write_values(pricer: Pricer, points: int, message: v1.ValueFunction) -> None:
    model, walk, rule = pricer.model, pricer.scaled.walk(), pricer.best[0].rule
    assert isinstance(rule, LevelLimit)
    gaps = np.linspace(walk.gap, walk.gap / points, points)
    table = np.array(
        [model.levels_at(gaps), *value_function(walk, model.gap(rule.level), pricer.terms, gaps)]
    )
    levels, value, lower, upper = table[:, np.isfinite(table).all(axis=0)].tolist()
    message.CopyFrom(v1.ValueFunction(level=levels, value=value, lower=lower, upper=upper))


def read_own_rule(policy: v1.Policy, model: WienerDegradation) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, LevelLimit, LearningLimits), USER)
    if isinstance(rule, LevelLimit):
        model.check_level("policy.level_limit.level", rule.level)
    elif isinstance(rule, LearningLimits):
        model.check_level("policy.learning_limits.level", min(rule.level))
    return rule


def read_pricer(problem: v1.Problem, policy: v1.Policy) -> tuple[Pricer, Rule]:
    model = read_model(problem.model, "problem.model")
    terms, rule = read_terms(problem, USER, _TERMS, policy), read_own_rule(policy, model)
    by_level = isinstance(rule, LevelLimit | LearningLimits)
    if terms.inspection_interval is None and (by_level or model.fails_only_at_inspection):
        raise _missing_interval("")
    interval = terms.inspection_interval or typical_life(model) / _STEPS_IN_A_LIFE
    return Pricer(model, terms, interval), rule


def evaluate(request: v1.EvaluatePolicyRequest) -> Evaluation:
    pricer, rule = read_pricer(request.problem, request.policy)
    model, terms = pricer.model, pricer.terms
    by_level = rule if isinstance(rule, LevelLimit | LearningLimits) else None

    def replay(table: v1.WienerPaths) -> Replay:
        fields.allow_only(table, ("unit", "age", "level"), "a backtest")
        paths, _ = read_paths(table)
        model.check_level("level", paths.level.min())
        return replay_rule(model, rule, pricer.interval, paths)

    run_to_failure = pricer.priced(None)
    if isinstance(rule, AgeLimit):
        schedule = _age_schedule(model, terms)
        performance, simulator = schedule.performance(rule.age), partial(schedule.sample, rule.age)
        return Evaluation(terms, performance, run_to_failure, simulator, replay)
    performance = (pricer.priced(by_level) if by_level else run_to_failure).performance
    table = pricer.scaled.table_of(by_level)

    def until(horizon: float) -> Simulator:
        return partial(simulate_new, pricer.scaled, table, by_level is not None, horizon)

    notices = pricer.notices(by_level)
    return Evaluation(
        terms, performance, run_to_failure, until(np.inf), replay, notices, simulator_until=until
    )


def _age_schedule(model: WienerDegradation, terms: Terms) -> AgeSchedule:
    if model.fails_only_at_inspection:
        raise InvalidInputError(
            "policy.age_limit", "does not apply with fails_only_at_inspection. Leave that out."
        )
    return AgeSchedule(new_life(model), terms)
