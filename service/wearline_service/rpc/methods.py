"""The service's methods as plain functions from request to response, free of any transport."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline_service.rpc import (
    evaluate_alert,
    evaluate_policy,
    fit_model,
    forecast_fleet,
    optimize_policy,
    update_posterior,
)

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
    decisions: Callable[[Response], Iterable[str]] = lambda _: ()
    """The action of each decision in a response, such as `dispatch`, for the metrics."""

    def handle(self, request: Request) -> Response:
        # Tails overflow and underflow by design; the models take the limits.
        with np.errstate(all="ignore"):
            return self.handler(request)


_METHODS: tuple[Method[Any, Any], ...] = (
    Method(
        "FitModel",
        v1.FitModelRequest,
        v1.FitModelResponse,
        fit_model.handle,
        fit_model.model_kind,
        fit_model.is_quick,
    ),
    Method(
        "OptimizePolicy",
        v1.OptimizePolicyRequest,
        v1.OptimizePolicyResponse,
        optimize_policy.handle,
        optimize_policy.model_kind,
        optimize_policy.is_quick,
    ),
    Method(
        "EvaluatePolicy",
        v1.EvaluatePolicyRequest,
        v1.EvaluatePolicyResponse,
        evaluate_policy.handle,
        evaluate_policy.model_kind,
        evaluate_policy.is_quick,
    ),
    Method(
        "EvaluateAlert",
        v1.EvaluateAlertRequest,
        v1.EvaluateAlertResponse,
        evaluate_alert.handle,
        evaluate_alert.model_kind,
        evaluate_alert.is_quick,
        evaluate_alert.decisions,
    ),
    Method(
        "UpdatePosterior",
        v1.UpdatePosteriorRequest,
        v1.UpdatePosteriorResponse,
        update_posterior.handle,
        update_posterior.model_kind,
        update_posterior.is_quick,
        update_posterior.decisions,
    ),
    Method(
        "ForecastFleet",
        v1.ForecastFleetRequest,
        v1.ForecastFleetResponse,
        forecast_fleet.handle,
        forecast_fleet.model_kind,
        forecast_fleet.is_quick,
    ),
)
METHODS = {method.name: method for method in _METHODS}
