"""Wiener degradation models in the RPCs."""

from functools import partial

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.policies.inspection import next_inspection
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.sampling import Simulator
from wearline_service.policies.terms import Terms
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.wiener_degradation.fit import fit
from wearline_service.rpc.kinds.wiener_degradation.model import USER, read_model
from wearline_service.rpc.kinds.wiener_degradation.tracker import WienerTracker
from wearline_service.rpc.policies import (
    optimum_response,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.rpc.protocol import Pricing, UnitKind
from wearline_service.wiener.control.optimum import Pricer, best_policy
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.control.scaled import new_life, typical_life
from wearline_service.wiener.control.simulate import simulate_new
from wearline_service.wiener.control.walk import value_function
from wearline_service.wiener.model import WienerDegradation

_TERMS = ("inspection_interval", "inspection")
# Running to failure needs no inspections, but its recursion needs steps.
_STEPS_IN_A_LIFE = 40


class WienerKind(UnitKind):
    fit = staticmethod(fit)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        model = read_model(request.problem.model, "problem.model")
        terms = read_terms(request.problem, USER, _TERMS)
        if model.prior is None:
            user = f"{USER} without a prior"
            classes = ["level_limit"]
            extras = ["curve_points", "value_points"]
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
        pricer, optimum = best_policy(
            model, terms, request.curve_points, any_class=not request.policy_class
        )
        response = optimum_response(optimum)
        if request.value_points:
            _write_values(pricer, request.value_points, response.value_function)
        return response

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        model = read_model(problem.model, "problem.model")
        terms, rule = read_terms(problem, USER, _TERMS, policy), _read_rule(policy, model)
        by_level = rule if isinstance(rule, LevelLimit | LearningLimits) else None
        if terms.inspection_interval is None and (by_level or model.fails_only_at_inspection):
            raise _missing_interval("")
        interval = terms.inspection_interval or typical_life(model) / _STEPS_IN_A_LIFE
        pricer, tracker = Pricer(model, terms, interval), WienerTracker(model, rule, interval)
        run_to_failure = pricer.priced(None)
        if isinstance(rule, AgeLimit):
            schedule = _age_schedule(model, terms)
            performance = schedule.performance(rule.age)
            simulator = partial(schedule.sample, rule.age)
            return Pricing(terms, performance, run_to_failure, lambda _: simulator, tracker)
        performance = (pricer.priced(by_level) if by_level else run_to_failure).performance
        table = pricer.scaled.table_of(by_level)

        def until(horizon: float) -> Simulator:
            return partial(simulate_new, pricer.scaled, table, by_level is not None, horizon)

        return Pricing(terms, performance, run_to_failure, until, tracker, pricer.notices(by_level))

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> WienerTracker:
        wiener = read_model(model, "model")
        if policy is None:
            return WienerTracker(wiener, RunToFailure(), None)
        return WienerTracker(wiener, _read_rule(policy, wiener), policy.inspection_interval or None)

    def is_quick(self, request: Message) -> bool:
        return isinstance(request, v1.UpdatePosteriorRequest)


def _missing_interval(way_out: str) -> InvalidInputError:
    return InvalidInputError(
        "problem.inspection_interval", f"is missing. Give the time between readings{way_out}."
    )


def _write_values(pricer: Pricer, points: int, message: v1.ValueFunction) -> None:
    model, walk, rule = pricer.model, pricer.scaled.walk(), pricer.best[0].rule
    assert isinstance(rule, LevelLimit)
    gaps = np.linspace(walk.gap, walk.gap / points, points)
    table = np.array(
        [model.levels_at(gaps), *value_function(walk, model.gap(rule.level), pricer.terms, gaps)]
    )
    levels, value, lower, upper = table[:, np.isfinite(table).all(axis=0)].tolist()
    message.CopyFrom(v1.ValueFunction(level=levels, value=value, lower=lower, upper=upper))


def _read_rule(policy: v1.Policy, model: WienerDegradation) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, LevelLimit, LearningLimits), USER)
    if isinstance(rule, LevelLimit):
        model.check_level("policy.level_limit.level", rule.level)
    elif isinstance(rule, LearningLimits):
        lowest = min(rule.level)
        model.check_level(f"policy.learning_limits.level[{rule.level.index(lowest)}]", lowest)
    elif isinstance(rule, AgeLimit):
        return AgeLimit(next_inspection(rule.age, fields.optional(policy, "inspection_interval")))
    return rule


def _age_schedule(model: WienerDegradation, terms: Terms) -> AgeSchedule:
    if model.fails_only_at_inspection:
        raise InvalidInputError(
            "policy.age_limit", "does not apply with fails_only_at_inspection. Leave that out."
        )
    return AgeSchedule(new_life(model), terms)
