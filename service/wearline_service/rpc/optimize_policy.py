"""The OptimizePolicy handler."""

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import Within
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.laws import is_simple


def handle(request: v1.OptimizePolicyRequest) -> v1.OptimizePolicyResponse:
    if request.curve_points:
        checks.between("curve_points", request.curve_points, 2, limits.CURVE_POINTS)
    optimize = kinds.function_for(request.problem.model, "problem.model", "optimize")
    model = request.problem.model
    if model.HasField("evidence") and not model.HasField("lifetime"):
        with Within("problem.model.evidence"):
            fields.allow_only(model.evidence, ("oldest_age",), "any model but a lifetime")
    response: v1.OptimizePolicyResponse = optimize(request)
    return response


def model_kind(request: v1.OptimizePolicyRequest) -> str:
    return kinds.label(request.problem.model)


def is_quick(request: v1.OptimizePolicyRequest) -> bool:
    model = request.problem.model
    return (
        model.HasField("lifetime")
        and is_simple(model.lifetime)
        and request.policy_class != v1.PolicyClass.POLICY_CLASS_BLOCK
        and request.curve_points <= 200
        and not request.frontier_points
        and len(model.evidence.parameters) <= 2
    )
