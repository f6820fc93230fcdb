"""Lifetime regressions in the RPCs."""

import math
from dataclasses import replace
from functools import partial

from wearline import v1
from wearline_service.lifetimes.control.optimum import choose, optimise
from wearline_service.lifetimes.regression.control import ScaledAgeLimit, ScaledSchedule
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.lifetime.regression.fit import fit
from wearline_service.rpc.kinds.lifetime.regression.model import USER, read_model
from wearline_service.rpc.kinds.lifetime.regression.tracker import RegressionTracker
from wearline_service.rpc.policies import optimum_response, read_rule, read_terms
from wearline_service.rpc.protocol import Forecaster, Pricing, UnitKind


class RegressionKind(UnitKind):
    fit = staticmethod(fit)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        fields.allow_only(request, ("problem", "curve_points"), USER)
        terms = read_terms(request.problem, USER)
        schedule = ScaledSchedule(read_model(request.problem.model, "problem.model"), terms)
        _, optimum = optimise(schedule, request.curve_points)
        return optimum_response(replace(optimum, age_limit=choose(schedule.by_age_alone).best))

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        terms, model = read_terms(problem, USER), read_model(problem.model, "problem.model")
        rule, scaled = read_policy(policy), ScaledSchedule(model, terms)
        if isinstance(rule, AgeLimit):
            schedule, limit = scaled.by_age_alone, rule.age
        else:
            schedule, limit = scaled, getattr(rule, "reference_age", math.inf)
        return Pricing(
            terms,
            schedule.priced(limit).performance,
            schedule.run_to_failure(),
            lambda _: partial(schedule.sample, limit),
            RegressionTracker(model, rule),
        )

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> RegressionTracker:
        rule = RunToFailure() if policy is None else read_policy(policy)
        return RegressionTracker(read_model(model, "model"), rule)

    def forecaster(self, request: v1.ForecastFleetRequest) -> Forecaster:
        from wearline_service.rpc.kinds.lifetime.regression.forecast import StretchedForecaster

        rule = read_policy(request.policy) if request.HasField("policy") else None
        return StretchedForecaster(request, rule)


def read_policy(policy: v1.Policy) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, ScaledAgeLimit), USER)
    if policy.HasField("inspection_interval"):
        raise fields.not_applicable("policy.inspection_interval", USER)
    return rule
