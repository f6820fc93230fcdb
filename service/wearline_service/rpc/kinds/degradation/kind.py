"""Degradation models in the RPCs."""

from functools import partial

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service.degradation.control.optimum import best_policy
from wearline_service.degradation.control.pricer import Inspected
from wearline_service.degradation.control.rules import RiskLimit
from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.sampling import Endings
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.degradation.fit import fit
from wearline_service.rpc.kinds.degradation.model import USER, read_model, read_paths
from wearline_service.rpc.kinds.degradation.tracker import DegradationTracker
from wearline_service.rpc.laws import write_law
from wearline_service.rpc.policies import optimum_response, read_rule, read_terms
from wearline_service.rpc.protocol import Pricing, UnitKind

_PLACE, _TERMS = "problem.model", ("inspection_interval", "inspection")


class DegradationKind(UnitKind):
    fit = staticmethod(fit)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        fields.allow_only(request, ("problem", "curve_points"), USER)
        problem = request.problem
        model, terms = read_model(problem.model, _PLACE), read_terms(problem, USER, _TERMS)
        response = optimum_response(
            best_policy(model, read_paths(problem.model, _PLACE), terms, request.curve_points)
        )
        write_law(model.new_life(), response.life)
        return response

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        model, terms = read_model(problem.model, _PLACE), read_terms(problem, USER, _TERMS, policy)
        rule = _read_rule(policy, terms.inspection_interval)
        schedule = AgeSchedule(model.new_life(), terms)
        if not isinstance(rule, RiskLimit):
            limit = rule.age if isinstance(rule, AgeLimit) else np.inf
            tracker = DegradationTracker(model, rule, None)
            simulator = partial(schedule.sample, limit)
            return Pricing(
                terms,
                schedule.priced(limit).performance,
                schedule.run_to_failure(),
                lambda _: simulator,
                tracker,
            )
        assert terms.inspection_interval is not None
        cycles = Inspected(
            model, read_paths(problem.model, _PLACE), rule, terms.inspection_interval
        ).cycles(rule.risk)

        def simulate(random: np.random.Generator, size: int) -> Endings:
            return cycles.draw(random, size).endings()

        tracker = DegradationTracker(model, rule, terms.inspection_interval, cycles)
        return Pricing(
            terms,
            terms.performance(cycles.mean),
            schedule.run_to_failure(),
            lambda _: simulate,
            tracker,
        )

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> DegradationTracker:
        interval = None if policy is None else fields.optional(policy, "inspection_interval")
        rule = RunToFailure() if policy is None else _read_rule(policy, interval)
        return DegradationTracker(read_model(model, "model"), rule, interval)

    def is_quick(self, request: Message) -> bool:
        return (
            isinstance(request, v1.UpdatePosteriorRequest)
            and len(request.units) + len(request.columns.id) <= 2
        )


def _read_rule(policy: v1.Policy, interval: float | None) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, RiskLimit), USER)
    if isinstance(rule, RiskLimit) and interval is None:
        raise InvalidInputError(
            "policy.inspection_interval", "is missing. Give the time over which the risk is taken."
        )
    return rule
