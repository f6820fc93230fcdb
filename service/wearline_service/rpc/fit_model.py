"""The FitModel handler."""

from wearline import v1
from wearline_service.errors import InvalidInputError
from wearline_service.rpc import fields, kinds


def handle(request: v1.FitModelRequest) -> v1.FitModelResponse:
    try:
        fields.chosen(request, "data")
    except InvalidInputError as error:
        raise InvalidInputError("data", f"the request {error.problem}") from None
    entry = kinds.find(request, "data")
    assert entry is not None
    return entry.kind.fit(request, fields.confidence(request))


def model_kind(request: v1.FitModelRequest) -> str:
    return entry.name if (entry := kinds.find(request, "data")) else "none"


def is_quick(request: v1.FitModelRequest) -> bool:
    return bool((entry := kinds.find(request, "data")) and entry.kind.is_quick(request))
