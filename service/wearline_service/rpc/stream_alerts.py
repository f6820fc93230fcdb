"""The StreamAlerts handler: what one stream remembers between its messages."""

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.rpc import evaluate_alert
from wearline_service.rpc.alerts import batches, triage
from wearline_service.rpc.alerts.settings import AlertSettings
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.methods import Method
from wearline_service.rpc.observed import observe

NAME = "StreamAlerts"


def new_stream() -> Method[v1.StreamAlertsRequest, v1.StreamAlertsResponse]:
    """A method for one stream alone. Give it that stream's messages, one at a time."""
    stream = _Stream()
    return Method(
        NAME,
        v1.StreamAlertsRequest,
        v1.StreamAlertsResponse,
        stream.answer,
        lambda request: evaluate_alert.model_kind(request.settings),
        stream.is_quick,
        evaluate_alert.decisions,
        observe,
    )


class _Stream:
    def __init__(self) -> None:
        self._settings: AlertSettings | None = None

    def answer(self, request: v1.StreamAlertsRequest) -> v1.StreamAlertsResponse:
        advice = "Split them over several messages."
        checks.at_most("alerts", len(request.alerts), limits.BATCH, "alerts", advice)
        response = v1.StreamAlertsResponse()
        if self._settings is None:
            self._settings = _read_settings(request)
            add_warnings(response.warnings, self._settings.notices)
            self._settings.provenance.sign(response, shared_life_used=True)
        elif request.HasField("settings"):
            raise InvalidInputError(
                "settings", "belongs in the first message only. Open a new stream to change them."
            )
        response.model_id = self._settings.provenance.model_id
        if request.alerts:
            write = batches.write_columns if request.answer_in_columns else batches.write_rows
            write(triage.triage(self._settings, batches.read_rows(request.alerts)), response)
        return response

    def is_quick(self, request: v1.StreamAlertsRequest) -> bool:
        settings = self._settings
        return settings is not None and triage.is_quick(settings.message, request.alerts)


def _read_settings(request: v1.StreamAlertsRequest) -> AlertSettings:
    if not request.HasField("settings"):
        raise InvalidInputError("settings", "is missing. Give it in the stream's first message.")
    with Within("settings"):
        if request.settings.alerts or request.settings.HasField("columns"):
            name = "alerts" if request.settings.alerts else "columns"
            raise InvalidInputError(name, "must be empty. Put them in the message's `alerts`.")
        return AlertSettings(request.settings, None)
