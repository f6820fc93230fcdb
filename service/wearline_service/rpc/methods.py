"""The service's methods as plain functions from request to response, free of any transport."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, Generic, TypeVar

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service.rpc.observed import Observed, observe

Request = TypeVar("Request", bound=Message)
Response = TypeVar("Response", bound=Message)


@dataclass(frozen=True)
class Method(Generic[Request, Response]):
    name: str
    request_type: type[Request]
    response_type: type[Response]
    handler: Callable[[Request], Response]
    model_kind: Callable[[Request], str]
    """A name from the protos, never the caller's text, so it is safe as a metric label."""
    is_quick: Callable[[Request], bool]
    """Whether a request that is small on the wire takes about a millisecond or less."""
    decisions: Callable[[Response], Sequence[str]] = lambda _: ()
    """The action of each decision in a response, such as `dispatch`, for the metrics."""
    observe: Callable[[Response], Observed | None] = lambda _: None

    # Tails overflow and underflow by design; the models take the limits.
    @np.errstate(all="ignore")
    def handle(self, request: Request) -> Response:
        return self.handler(request)


_HANDLERS = {
    "FitModel": "fit_model",
    "FitGroups": "fit_groups",
    "OptimizePolicy": "optimize_policy",
    "OptimizeGroups": "optimize_groups",
    "EvaluatePolicy": "evaluate_policy",
    "EvaluateAlert": "evaluate_alert",
    "UpdatePosterior": "update_posterior",
    "ForecastFleet": "forecast_fleet",
    "PlanWork": "plan_work",
}
"""The module of each RPC. It has `handle`, `model_kind`, `is_quick`, and perhaps `decisions`."""


@cache
def _method(name: str) -> Method[Any, Any]:
    module = import_module(f"{__package__}.{_HANDLERS[name]}")
    return Method(
        name,
        getattr(v1, f"{name}Request"),
        getattr(v1, f"{name}Response"),
        module.handle,
        module.model_kind,
        module.is_quick,
        getattr(module, "decisions", lambda _: ()),
        observe,
    )


class _Methods(Mapping[str, Method[Any, Any]]):
    """Loads each handler on first use, so that a command pays only for its own."""

    def __getitem__(self, name: str) -> Method[Any, Any]:
        return _method(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_HANDLERS)

    def __len__(self) -> int:
        return len(_HANDLERS)


METHODS = _Methods()
