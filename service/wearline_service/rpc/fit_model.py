"""The FitModel handler."""

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.rpc import fields, kinds

_DEFAULT_CONFIDENCE = 0.95


def handle(request: v1.FitModelRequest) -> v1.FitModelResponse:
    try:
        data = fields.chosen(request, "data")
    except InvalidInputError as error:
        raise InvalidInputError("data", f"the request {error.problem}") from None
    confidence = request.confidence if request.HasField("confidence") else _DEFAULT_CONFIDENCE
    return kinds.fitter(data)(request, checks.open_probability("confidence", confidence))


def model_kind(request: v1.FitModelRequest) -> str:
    return kinds.KIND_OF_DATA.get(request.WhichOneof("data") or "", "none")


def is_quick(request: v1.FitModelRequest) -> bool:
    return request.HasField("lifetimes")
