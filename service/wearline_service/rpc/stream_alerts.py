"""The StreamAlerts handler: what one stream remembers between its messages."""

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.rpc import evaluate_alert
from wearline_service.rpc.alerts.desk import AlertDesk
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.methods import Method

NAME = "StreamAlerts"


def new_stream() -> Method[v1.StreamAlertsRequest, v1.StreamAlertsResponse]:
    """A method for one stream alone. Give it that stream's messages, one at a time."""
    stream = _Stream()
    return Method(
        NAME,
        v1.StreamAlertsRequest,
        v1.StreamAlertsResponse,
        stream.answer,
        stream.model_kind,
        stream.is_quick,
        evaluate_alert.decisions,
    )


class _Stream:
    def __init__(self) -> None:
        self._desk: AlertDesk | None = None
        self._model_kind = ""

    def answer(self, request: v1.StreamAlertsRequest) -> v1.StreamAlertsResponse:
        advice = "Split them over several messages."
        checks.at_most("alerts", len(request.alerts), limits.BATCH, "alerts", advice)
        response = v1.StreamAlertsResponse()
        if self._desk is None:
            self._desk = _open_desk(request)
            add_warnings(response.warnings, self._desk.notices)
        elif request.HasField("settings"):
            raise InvalidInputError(
                "settings", "belongs in the first message only. Open a new stream to change them."
            )
        if request.alerts:
            self._desk.answer(request, response)
        return response

    def model_kind(self, request: v1.StreamAlertsRequest) -> str:
        self._model_kind = self._model_kind or evaluate_alert.model_kind(request.settings)
        return self._model_kind

    def is_quick(self, request: v1.StreamAlertsRequest) -> bool:
        return self._desk is not None and self._desk.is_quick(len(request.alerts), request.alerts)


def _open_desk(request: v1.StreamAlertsRequest) -> AlertDesk:
    if not request.HasField("settings"):
        raise InvalidInputError("settings", "is missing. Give it in the stream's first message.")
    with Within("settings"):
        if request.settings.alerts:
            raise InvalidInputError("alerts", "must be empty. Put them in the message's `alerts`.")
        return AlertDesk(request.settings)
