"""The ForecastFleet handler."""

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.fleet.model import Calendar
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.forecast import USER
from wearline_service.rpc.trust import Trust
from wearline_service.rpc.units import count_units

_DEFAULT_PERIODS, _DEFAULT_SERVICE_LEVEL = 12, 0.95


def handle(request: v1.ForecastFleetRequest) -> v1.ForecastFleetResponse:
    # Late, so that the other calls do not load the kernels.
    from wearline_service.rpc.forecast.answer import answer

    units = count_units(request)
    periods = request.periods if request.HasField("periods") else _DEFAULT_PERIODS
    calendar = Calendar(checks.positive("period", request.period), periods)
    checks.between("periods", calendar.periods, 1, limits.FORECAST_PERIODS)
    cells, way_out = units * calendar.periods, "Ask for fewer, longer periods."
    checks.at_most("periods", cells, limits.FORECAST_CELLS, "units times periods", way_out)
    level = request.service_level if request.HasField("service_level") else _DEFAULT_SERVICE_LEVEL
    checks.between("service_level", level, 0.5, 0.999)
    checks.non_negative("budget", request.budget)
    with Within("problem"):
        _refuse_unsupported(request.problem)
        if request.HasField("policy"):
            # A discount rate and a precision only choose the policy.
            takes = ("model", "costs", "inspection_interval", "objective")
            fields.allow_only(request.problem, takes, "the forecast of a given policy")
    trust = Trust.of_problem(request.problem)
    notices = trust.check(request.policy, "policy")
    response = answer(request, trust, calendar, fields.confidence(request), level)
    trust.sign(response, notices)
    return response


def _refuse_unsupported(problem: v1.Problem) -> None:
    if problem.objective not in (v1.Objective.OBJECTIVE_UNSPECIFIED, v1.Objective.OBJECTIVE_COST):
        raise InvalidInputError("objective", f"must be the cost for {USER}. Leave it out.")
    for name in ("preventive_duration", "corrective_duration"):
        if getattr(problem.costs, name):
            raise InvalidInputError(
                f"costs.{name}",
                f"does not apply to {USER}, in which replacements take no time. Leave it out, "
                "and give the policy that was made with it.",
            )


def model_kind(request: v1.ForecastFleetRequest) -> str:
    return kinds.label(request.problem.model)


def is_quick(request: v1.ForecastFleetRequest) -> bool:
    return False
