"""One package for each kind of model, named after its field in `Model.kind`.

`model` reads the kind's message. `fit`, `update` and `forecast` each have a function of that name,
and `policies` has `optimize` and `evaluate`. A kind leaves out the module of an RPC that it does
not support. Each loads on first use, so a command pays only for what it needs.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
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
# A predictor is the one kind that two kinds of data can teach.
_FIT_MODULES = {"alert_history": "fit_history", "labelled_features": "fit_features"}
_MODULE_OF = {"optimize": "policies", "evaluate": "policies"}

Fitter = Callable[[v1.FitModelRequest, float], v1.FitModelResponse]


@cache
def _function(kind: str, name: str) -> Callable[..., Any] | None:
    module = f"{__name__}.{kind}.{_MODULE_OF.get(name, name)}"
    return getattr(import_module(module), name) if find_spec(module) else None


@cache
def fitter(data: str) -> Fitter:
    module = f"{__name__}.{KIND_OF_DATA[data]}.{_FIT_MODULES.get(data, 'fit')}"
    function: Fitter = import_module(module).fit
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
