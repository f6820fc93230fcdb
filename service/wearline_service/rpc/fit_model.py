"""The FitModel handler."""

from wearline import v1
from wearline_service.errors import InvalidInputError
from wearline_service.rpc import fields, kinds, trust
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.protocol import UnitKind
from wearline_service.rpc.validation.folds import size_of


def handle(request: v1.FitModelRequest) -> v1.FitModelResponse:
    try:
        data = fields.chosen(request, "data")
    except InvalidInputError as error:
        raise InvalidInputError("data", f"the request {error.problem}") from None
    entry = kinds.find(request, "data")
    assert entry is not None
    trust.check_labels(request)
    if not request.HasField("validation"):
        response = entry.kind.fit(request, fields.confidence(request))
    elif isinstance(entry.kind, UnitKind):
        from wearline_service.rpc.validation import trial  # Most fits do without it.

        folds = trial.read_folds(request)
        response = entry.kind.fit(request, fields.confidence(request))
        add_warnings(response.warnings, trial.validate(request, entry.kind, response.model, folds))
    else:
        raise fields.not_applicable("validation", "a predictor")
    trust.sign(request, response, *size_of(getattr(request, data)))
    return response


def model_kind(request: v1.FitModelRequest) -> str:
    return entry.name if (entry := kinds.find(request, "data")) else "none"


def is_quick(request: v1.FitModelRequest) -> bool:
    entry = kinds.find(request, "data")
    return bool(entry and not request.HasField("validation") and entry.kind.is_quick(request))
