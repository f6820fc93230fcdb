"""The OptimizePolicy handler."""

from wearline import v1
from wearline_service import checks, limits
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.trust import Trust


def handle(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    if request.curve_points:
        checks.between("curve_points", request.curve_points, 2, limits.CURVE_POINTS)
    model = request.problem.model
    entry = kinds.of_model(model, "problem.model")
    if not entry.kind.has_uncertainty:
        for name in ("parameters", "covariance", "possible_lives"):
            if getattr(model.evidence, name):
                raise fields.not_applicable(f"problem.model.evidence.{name}", "this kind of model")
    trust = Trust.of_problem(request.problem)
    response = entry.kind.optimize(request)
    trust.mark(response.policy)
    trust.sign(response)
    return response


def model_kind(request: v1.OptimizePolicyRequest) -> str:
    return kinds.label(request.problem.model)


def is_quick(request: v1.OptimizePolicyRequest) -> bool:
    return kinds.is_quick(request.problem.model, request)
