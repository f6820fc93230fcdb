"""Models of repaired machines in the RPCs."""

import math
from functools import partial

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.policies.optimum import Priced
from wearline_service.policies.repeats import Repeats
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.terms import Objective, Terms
from wearline_service.repairs.machines import Overhauls, schedule
from wearline_service.repairs.optimum import best_policy, priced
from wearline_service.repairs.pricing import mean_cycle, sample_cycles
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.repairs.fit import fit
from wearline_service.rpc.kinds.repairs.model import NO_OVERHAULS, USER, read_model
from wearline_service.rpc.kinds.repairs.tracker import RepairTracker
from wearline_service.rpc.policies import optimum_response, read_policy_class, read_rule, read_terms
from wearline_service.rpc.protocol import Pricing, UnitKind

_OVERHAUL_COST = "problem.costs.overhaul"


class RepairsKind(UnitKind):
    fit = staticmethod(fit)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        problem = request.problem
        wanted = read_policy_class(request, ("overhauls", "age_limit"), USER)
        fields.allow_only(request, ("problem", "policy_class"), USER)
        terms, model = _read_terms(problem), read_model(problem.model, "problem.model")
        overhauls = wanted == "overhauls" and bool(request.policy_class or terms.costs.overhaul)
        if overhauls:
            _require_overhauls(problem)
        optimum = best_policy(model, terms, overhauls)
        if not math.isfinite(optimum.best.performance.cost):
            raise UnidentifiableError("problem.costs", "give no policy a finite cost. Check them.")
        response = optimum_response(optimum)
        for what, age in zip(
            ("The overhaul interval", "The replacement age"),
            schedule(optimum.best.rule),
            strict=True,
        ):
            if age < math.inf:
                add_warnings(response.warnings, beyond_data(problem.model, what, age))
        return response

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        terms, model = _read_terms(problem), read_model(problem.model, "problem.model")
        if isinstance(rule := _read_rule(policy), Overhauls):
            _require_overhauls(problem)
        cycle, knows = mean_cycle(model, rule), problem.model.repairs.HasField("overhaul_q")
        own, tracker = terms.performance(lambda _: cycle), RepairTracker(model, rule, knows)
        idle = RunToFailure()
        return Pricing(
            terms,
            own,
            Priced(idle, own) if rule == idle else priced(model, idle, terms),
            lambda _: partial(sample_cycles, model, rule),
            tracker,
            repeats=Repeats(cycle, tracker.recorded, tracker.events),
        )

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> RepairTracker:
        rule = RunToFailure() if policy is None else _read_rule(policy)
        return RepairTracker(read_model(model, "model"), rule, model.repairs.HasField("overhaul_q"))


def _read_terms(problem: v1.Problem) -> Terms:
    terms = read_terms(problem, USER, ("overhaul",))
    if terms.discount_rate:
        raise fields.not_applicable("problem.discount_rate", USER)
    if terms.objective is not Objective.COST:
        raise fields.not_applicable("problem.objective", USER)
    if problem.costs.HasField("overhaul"):
        checks.positive(_OVERHAUL_COST, problem.costs.overhaul)
    return terms


def _require_overhauls(problem: v1.Problem) -> None:
    if not problem.costs.HasField("overhaul"):
        raise InvalidInputError(_OVERHAUL_COST, "is missing. A policy of overhauls needs it.")
    if not problem.model.repairs.HasField("overhaul_q"):
        raise InvalidInputError(_OVERHAUL_COST, NO_OVERHAULS)


def _read_rule(policy: v1.Policy) -> Rule:
    if policy.HasField("inspection_interval"):
        raise fields.not_applicable("policy.inspection_interval", USER)
    return read_rule(policy, (RunToFailure, AgeLimit, Overhauls), USER)
