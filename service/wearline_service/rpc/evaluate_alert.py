"""The EvaluateAlert handler."""

from wearline import v1
from wearline_service.rpc import fields
from wearline_service.rpc.alerts.desk import AlertDesk, Response, are_quick, has_quick_settings
from wearline_service.rpc.answers import add_warnings

_WORDS = {number: name.removeprefix("ACTION_").lower() for name, number in v1.Action.items()}


def handle(request: v1.EvaluateAlertRequest) -> v1.EvaluateAlertResponse:
    fields.check_batch("alerts", request.alerts)
    desk, response = AlertDesk(request), v1.EvaluateAlertResponse()
    desk.answer(request, response)
    if desk.notices:
        add_warnings(response.warnings, desk.notices)
    return response


def model_kind(request: v1.EvaluateAlertRequest) -> str:
    return "alert"


def decisions(response: Response) -> list[str]:
    # A slice, because iterating over the field itself ends by raising, which is slow.
    return [_WORDS[action] for answer in response.decisions[:] if (action := answer.action)]


def is_quick(request: v1.EvaluateAlertRequest) -> bool:
    return has_quick_settings(request) and are_quick(request.alerts)
