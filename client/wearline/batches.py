"""Large batches travel as columns, and are turned back into rows for whoever asks."""

from collections.abc import Callable
from contextvars import ContextVar
from copy import copy
from typing import Any, TypeVar

from google.protobuf.message import Message

from wearline import alert_columns, unit_columns, v1

M = TypeVar("M", bound=Message)
Request = TypeVar("Request")

LARGE = 100
"""A batch of this many alerts or units is sent as columns."""

_ADD_ROWS: dict[type[Message], Callable[[Any, Any], None]] = {
    v1.EvaluateAlertResponse: alert_columns.add_decision_rows,
    v1.UpdatePosteriorResponse: unit_columns.add_update_rows,
    v1.ForecastFleetResponse: unit_columns.add_forecast_rows,
}
# Callers of `wearline.requests` read the rows of what they build and of its response.
_columns_allowed = ContextVar("columns_allowed", default=False)


def build_to_send(build: Callable[..., Request], /, *args: Any, **kwargs: Any) -> Request:
    """Builds a request that only the client will see, so that it may have columns."""
    token = _columns_allowed.set(True)
    try:
        return build(*args, **kwargs)
    finally:
        _columns_allowed.reset(token)


def goes_as_columns(count: int) -> bool:
    """Whether the request that is being built should hold its `count` items as columns."""
    return count >= LARGE and _columns_allowed.get()


def with_rows(response: M) -> M:
    """The response itself if it has rows, or else a copy with rows in place of its `columns`."""
    if not is_columnar(response):
        return response
    expanded = copy(response)
    expanded.ClearField("columns")
    _ADD_ROWS[type(response)](response.columns, expanded)  # type: ignore[attr-defined]
    return expanded


def is_columnar(response: Message) -> bool:
    """Whether the response holds its batch as `columns`."""
    return type(response) in _ADD_ROWS and response.HasField("columns")
