"""Proportional hazards models in the RPCs."""

from functools import partial

import numpy as np

from wearline import v1
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.control.optimum import Search, best_policy
from wearline_service.hazards.control.pricer import Pricer, steps_between_inspections
from wearline_service.hazards.control.rules import HazardLimit, ReplacementWindows
from wearline_service.hazards.control.simulate import simulate_new
from wearline_service.hazards.model import ProportionalHazards
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.proportional_hazards.fit import fit
from wearline_service.rpc.kinds.proportional_hazards.model import (
    USER,
    read_model,
)
from wearline_service.rpc.kinds.proportional_hazards.tracker import HazardsTracker
from wearline_service.rpc.policies import (
    optimum_response,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.rpc.protocol import Pricing, UnitKind

_TERMS = ("inspection_interval", "inspection")
_CLASSES = ("hazard_limit", "replacement_windows")
_OPTIMIZE_FIELDS = ("problem", "policy_class", "curve_points", "only_at_inspections")
_LINE_POINTS = 50


class HazardsKind(UnitKind):
    fit = staticmethod(fit)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        windows = read_policy_class(request, _CLASSES, USER) == "replacement_windows"
        fields.allow_only(request, _OPTIMIZE_FIELDS, USER)
        if windows and request.curve_points:
            raise InvalidInputError(
                "curve_points", "does not apply to windows, which have no one limit."
            )
        pricer, every = _read_pricer(request.problem)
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

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        pricer, every = _read_pricer(problem, policy)
        rule = _read_rule(policy, pricer.model)
        return Pricing(
            pricer.terms,
            pricer.priced(rule, every).performance,
            pricer.priced(RunToFailure(), every),
            lambda horizon: partial(simulate_new, pricer, rule, every, horizon),
            HazardsTracker(pricer.model, rule, every),
            pricer.notices(),
        )

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> HazardsTracker:
        interval = None if policy is None else fields.optional(policy, "inspection_interval")
        hazards = read_model(model, "model", interval)
        every = steps_between_inspections(hazards, interval, "policy.inspection_interval")
        rule = RunToFailure() if policy is None else _read_rule(policy, hazards)
        return HazardsTracker(hazards, rule, every)


def _read_pricer(problem: v1.Problem, policy: v1.Policy | None = None) -> tuple[Pricer, int]:
    terms = read_terms(problem, USER, _TERMS, policy)
    model = read_model(problem.model, "problem.model", terms.inspection_interval)
    every = steps_between_inspections(
        model, terms.inspection_interval, "problem.inspection_interval"
    )
    return Pricer(model, terms), every


def _read_rule(policy: v1.Policy, model: ProportionalHazards) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, HazardLimit, ReplacementWindows), USER)
    states = model.process.scores.size
    if isinstance(rule, ReplacementWindows) and max(rule.state, default=0) >= states:
        raise InvalidInputError(
            "policy.replacement_windows.state",
            f"goes past the model's {states} states. Give the model that the policy was made for.",
        )
    return rule
