"""The FitModel handler."""

import numpy as np

from wearline import v1
from wearline_service.errors import InvalidInputError
from wearline_service.rpc import fields, kinds

_CLOSED_FORM = (v1.Family.FAMILY_WEIBULL, v1.Family.FAMILY_EXPONENTIAL)


def handle(request: v1.FitModelRequest) -> v1.FitModelResponse:
    try:
        data = fields.chosen(request, "data")
    except InvalidInputError as error:
        raise InvalidInputError("data", f"the request {error.problem}") from None
    return kinds.fitter(data)(request, fields.confidence(request))


def model_kind(request: v1.FitModelRequest) -> str:
    return kinds.KIND_OF_DATA.get(request.WhichOneof("data") or "", "none")


def is_quick(request: v1.FitModelRequest) -> bool:
    table = request.lifetimes
    return (
        len(table.families) == 1
        and table.families[0] in _CLOSED_FORM
        and table.bounds != v1.BoundsMethod.BOUNDS_METHOD_PROFILE
        and not table.cause
        and not table.HasField("diagnostics")
        and not (np.asarray(table.outcome) == v1.Outcome.OUTCOME_FAILED_EARLIER).any()
    )
