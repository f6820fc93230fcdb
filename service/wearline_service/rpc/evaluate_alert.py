"""The EvaluateAlert handler."""

from wearline import v1
from wearline.alert_columns import alert_count
from wearline_service.errors import InvalidInputError, Within
from wearline_service.rpc import fields
from wearline_service.rpc.alerts import batches, triage
from wearline_service.rpc.alerts.settings import AlertSettings
from wearline_service.rpc.answers import add_warnings

_WORDS = {number: name.removeprefix("ACTION_").lower() for name, number in v1.Action.items()}


def handle(request: v1.EvaluateAlertRequest) -> v1.EvaluateAlertResponse:
    if not request.HasField("columns"):
        fields.check_batch("alerts", request.alerts)
        alerts, write = batches.read_rows(request.alerts), batches.write_rows
    elif request.alerts:
        raise InvalidInputError("columns", "cannot go with `alerts`. Give one of the two.")
    else:
        with Within("columns"):
            alerts, write = batches.read_columns(request.columns), batches.write_columns
    settings, response = AlertSettings(request, alerts.details.values()), v1.EvaluateAlertResponse()
    write(triage.triage(settings, alerts), response)
    if settings.notices:
        add_warnings(response.warnings, settings.notices)
    settings.provenance.sign(response, _any_lacks_a_life(alerts))
    return response


def _any_lacks_a_life(alerts: batches.Alerts) -> bool:
    return len(alerts.details) < alerts.numbers.shape[1] or not all(
        alert.HasField("remaining_life") for alert in alerts.details.values()
    )


def model_kind(request: v1.EvaluateAlertRequest) -> str:
    return "alert"


def decisions(response: batches.Response) -> list[str]:
    """The action of each alert that has one, for the metrics."""
    # Slices, because iterating over a field itself ends by raising, which is slow.
    actions = [each.action for each in response.decisions[:]] or response.columns.action[:]
    return [_WORDS[action] for action in actions if action]


def is_quick(request: v1.EvaluateAlertRequest) -> bool:
    if not request.HasField("columns"):
        return triage.is_quick(request, request.alerts)
    is_small = alert_count(request.columns) <= triage.QUICK_ALERTS
    return is_small and triage.is_quick(request, request.columns.details)
