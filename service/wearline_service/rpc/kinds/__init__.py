"""One module for each kind of model, joining it to the RPCs.

A module is named after its field in `Model.kind`, and has a function for each RPC that the kind
supports: `optimize`, `evaluate`, `update` and `forecast`. Each kind of data has a module with
`fit`. They load on first use, so a command pays only for what it needs.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from wearline import v1
from wearline_service.errors import InvalidInputError, Within
from wearline_service.rpc import fields

KIND_OF_DATA = {
    "lifetimes": "lifetime",
    "histories": "proportional_hazards",
    "wiener_paths": "wiener_degradation",
    "usage_log": "usage_wear",
    "jump_paths": "jump_degradation",
    "alert_history": "predictor",
    "labelled_features": "predictor",
}
_FITTERS = {
    "lifetimes": "lifetime_fit",
    "histories": "hazards_fit",
    "wiener_paths": "wiener_fit",
    "usage_log": "usage_fit",
    "jump_paths": "jumps_fit",
    "alert_history": "alert_history_fit",
    "labelled_features": "features_fit",
}

Fitter = Callable[[v1.FitModelRequest, float], v1.FitModelResponse]


@cache
def _function(kind: str, name: str) -> Callable[..., Any] | None:
    return getattr(import_module(f"{__name__}.{kind}"), name, None)


@cache
def fitter(data: str) -> Fitter:
    function: Fitter = import_module(f"wearline_service.rpc.{_FITTERS[data]}").fit
    return function


def function_for(model: v1.Model, place: str, name: str) -> Callable[..., Any]:
    """The function `name` of the model's kind. `place` is the model's path in the request."""
    with Within(place):
        kind = fields.chosen(model, "kind")
        function = _function(kind, name)
        if function is None:
            raise InvalidInputError(kind, "is a kind of model that this call does not take.")
        return function


def label(model: v1.Model) -> str:
    return model.WhichOneof("kind") or "none"
