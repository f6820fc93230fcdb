"""Usage wear models in the RPCs."""

from functools import partial

from wearline import v1
from wearline_service import checks
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.usage_wear.fit import fit
from wearline_service.rpc.kinds.usage_wear.model import USER, read_model
from wearline_service.rpc.kinds.usage_wear.tracker import UsageTracker
from wearline_service.rpc.laws import law_notices, write_law
from wearline_service.rpc.policies import (
    optimum_response,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.rpc.protocol import Pricing, UnitKind
from wearline_service.usage.control.optimum import best_policy, priced
from wearline_service.usage.control.rules import WearLimits
from wearline_service.usage.control.simulate import simulate_rule
from wearline_service.usage.life import FINE, FROM_NEW, Forecast
from wearline_service.usage.model import UsageWear

_CAPACITY = "problem.model.usage_wear.capacity"


class UsageKind(UnitKind):
    fit = staticmethod(fit)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        read_policy_class(request, ("wear_limits",), USER)
        fields.allow_only(request, ("problem", "policy_class"), USER)
        terms = read_terms(request.problem, USER)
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

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        terms = read_terms(problem, USER)
        model = read_model(problem.model, "problem.model")
        rule, baseline = _read_rule(policy, model), priced(model, RunToFailure(), terms)
        if isinstance(rule, AgeLimit):
            life = Forecast(model, FINE).remaining_life(0.0, FROM_NEW)
            achieved = AgeSchedule(life, terms).priced(rule.age)
        else:
            achieved = priced(model, rule, terms) if isinstance(rule, WearLimits) else baseline
        return Pricing(
            terms,
            achieved.performance,
            baseline,
            lambda _: partial(simulate_rule, model, rule),
            UsageTracker(model, rule),
            law_notices(model.capacity, _CAPACITY),
        )

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> UsageTracker:
        usage = read_model(model, "model")
        return UsageTracker(usage, RunToFailure() if policy is None else _read_rule(policy, usage))


def _read_rule(policy: v1.Policy, model: UsageWear) -> Rule:
    rule = read_rule(policy, (RunToFailure, AgeLimit, WearLimits), USER)
    if policy.HasField("inspection_interval"):
        raise fields.not_applicable("policy.inspection_interval", USER)
    if isinstance(rule, WearLimits):
        checks.same_length("policy.wear_limits.wear", rule.wear, "modes", len(model.names))
    return rule
