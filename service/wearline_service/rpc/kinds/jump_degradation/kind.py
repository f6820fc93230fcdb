"""Jump degradation models in the RPCs."""

from wearline import v1
from wearline_service.errors import Within
from wearline_service.jumps.control.optimum import CLASSES, Pricer, best_policy
from wearline_service.jumps.control.rules import RULES, due_ages
from wearline_service.jumps.control.simulate import Simulator
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.jump_degradation.fit import fit
from wearline_service.rpc.kinds.jump_degradation.model import USER, read_model
from wearline_service.rpc.kinds.jump_degradation.tracker import JumpTracker
from wearline_service.rpc.laws import write_law
from wearline_service.rpc.policies import (
    optimum_response,
    read_frontier_points,
    read_policy_class,
    read_rule,
    read_terms,
)
from wearline_service.rpc.protocol import Pricing, UnitKind

_PLACE = "problem.model.jump_degradation"
_OPTIMIZE_FIELDS = ("problem", "policy_class", "frontier_points", "compare_classes")


class JumpKind(UnitKind):
    fit = staticmethod(fit)

    def optimize(self, request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
        fields.allow_only(request, _OPTIMIZE_FIELDS, USER)
        word, points = read_policy_class(request, CLASSES, USER), read_frontier_points(request)
        pricer = _read_pricer(request.problem)
        response = optimum_response(best_policy(pricer, word, points, request.compare_classes))
        write_law(pricer.cells.life(), response.life)
        return response

    def price(self, problem: v1.Problem, policy: v1.Policy) -> Pricing:
        rule, pricer = _read_rule(policy), _read_pricer(problem)
        model, cells = pricer.cells.model, pricer.cells_for(rule, pricer.cells)
        performance = pricer.priced(rule, cells).performance
        return Pricing(
            pricer.terms,
            performance,
            pricer.run_to_failure,
            lambda _: Simulator(model, rule),
            JumpTracker(problem.model, "problem.model", rule),
            cells.notices(rule, performance.cycle_length),
            says_replace=lambda ages, levels: ages >= due_ages(rule, model, levels),
        )

    def tracker(self, model: v1.Model, policy: v1.Policy | None) -> JumpTracker:
        return JumpTracker(model, "model", RunToFailure() if policy is None else _read_rule(policy))


def _read_pricer(problem: v1.Problem) -> Pricer:
    model = read_model(problem.model, "problem.model")
    terms = read_terms(problem, USER, ["precision"])
    with Within(_PLACE):
        return Pricer(model, terms)


def _read_rule(policy: v1.Policy) -> Rule:
    rule = read_rule(policy, RULES, USER)
    with Within("policy"):
        fields.allow_only(policy, [fields.chosen(policy, "rule")], USER)
    return rule
