"""The PlanWork handler."""

from wearline import v1


def handle(request: v1.PlanWorkRequest) -> v1.PlanWorkResponse:
    # Late, so that the other calls do not load the kernels and HiGHS.
    from wearline_service.rpc.plan.answer import answer

    return answer(request)


def model_kind(request: v1.PlanWorkRequest) -> str:
    return "mixed"


def is_quick(request: v1.PlanWorkRequest) -> bool:
    return False
