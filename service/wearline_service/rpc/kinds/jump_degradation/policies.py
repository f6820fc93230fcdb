"""OptimizePolicy and EvaluatePolicy for jump degradation models."""

from wearline import v1
from wearline_service.errors import Within
from wearline_service.jumps.control.optimum import CLASSES, Pricer, best_policy
from wearline_service.jumps.control.replay import replay_rule
from wearline_service.jumps.control.rules import RULES, due_ages
from wearline_service.jumps.control.simulate import Simulator
from wearline_service.policies.sampling import Replay
from wearline_service.rpc import fields
from wearline_service.rpc.evaluate_policy import Evaluation
from wearline_service.rpc.kinds.jump_degradation.data import read_jump_histories
from wearline_service.rpc.kinds.jump_degradation.model import USER, read_envelope, read_model
from wearline_service.rpc.laws import write_law
from wearline_service.rpc.policies import (
    optimum_response,
    read_frontier_points,
    read_policy_class,
    read_rule,
    read_terms,
)

_PLACE = "problem.model.jump_degradation"
_OPTIMIZE_FIELDS = ("problem", "policy_class", "frontier_points", "compare_classes")


def _read_pricer(problem: v1.Problem) -> Pricer:
    model, terms = (
        read_model(problem.model, "problem.model"),
        read_terms(problem, USER, ["precision"]),
    )
    with Within(_PLACE):
        return Pricer(model, terms)


def optimize(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    fields.allow_only(request, _OPTIMIZE_FIELDS, USER)
    word, points = read_policy_class(request, CLASSES, USER), read_frontier_points(request)
    pricer = _read_pricer(request.problem)
    response = optimum_response(best_policy(pricer, word, points, request.compare_classes))
    write_law(pricer.cells.life(), response.life)
    return response


def evaluate(request: v1.EvaluatePolicyRequest) -> Evaluation:
    rule = read_rule(request.policy, RULES, USER)
    with Within("policy"):
        fields.allow_only(request.policy, [fields.chosen(request.policy, "rule")], USER)
    pricer = _read_pricer(request.problem)
    model, cells = pricer.cells.model, pricer.cells_for(rule, pricer.cells)
    performance = pricer.priced(rule, cells).performance
    with Within(f"{_PLACE}.envelope"):
        envelope = read_envelope(request.problem.model.jump_degradation.envelope)

    def replay(table: v1.JumpPaths) -> Replay:
        fields.allow_only(table, ("unit", "age", "level", "outcome", "cause"), "a backtest")
        return replay_rule(model, rule, read_jump_histories(table, envelope))

    return Evaluation(
        pricer.terms,
        performance,
        pricer.run_to_failure,
        Simulator(model, rule),
        replay,
        cells.notices(rule, performance.cycle_length),
        says_replace=lambda ages, levels: ages >= due_ages(rule, model, levels),
    )
