"""Large batches travel as columns. This turns them back into rows, for whoever asks."""

from collections.abc import Callable
from copy import copy
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from google.protobuf.message import Message

from wearline import alert_columns, v1

M = TypeVar("M", bound=Message)
Arguments = ParamSpec("Arguments")

LARGE = 100
"""A batch of this many alerts or units is sent as columns."""

# The field that holds a message's rows, and what appends its columns to that.
_ROWS: dict[type[Message], tuple[str, Callable[[Any, Any], None]]] = {
    v1.EvaluateAlertRequest: ("alerts", alert_columns.add_alerts),
    v1.EvaluateAlertResponse: ("decisions", alert_columns.add_decisions),
}
_ORIGINALS: dict[Callable[..., Any], Callable[..., Any]] = {}


def is_columnar(message: Message) -> bool:
    """Whether this request or response holds its batch as `columns`."""
    return type(message) in _ROWS and message.HasField("columns")


def with_rows(message: M) -> M:
    """The message itself if it has rows, or else a copy with rows in place of its `columns`."""
    if not is_columnar(message):
        return message
    (name, add), expanded = _ROWS[type(message)], copy(message)
    expanded.ClearField("columns")
    add(getattr(expanded, name), message.columns)  # type: ignore[attr-defined]
    return expanded


def building_rows(build: Callable[Arguments, M]) -> Callable[Arguments, M]:
    """Makes a builder of requests give rows, on which those who read its messages count."""

    @wraps(build)
    def build_rows(*args: Arguments.args, **kwargs: Arguments.kwargs) -> M:
        return with_rows(build(*args, **kwargs))

    _ORIGINALS[build_rows] = build
    return build_rows


def building_columns(build: Callable[..., Any]) -> Callable[..., Any]:
    """The builder as it was before `building_rows`, for a request that is only to be sent."""
    return _ORIGINALS.get(build, build)
