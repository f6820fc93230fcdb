"""FitModel for the paths of a signal that wears."""

import numpy as np

from wearline import v1
from wearline_service.errors import InvalidInputError
from wearline_service.rpc import fields
from wearline_service.wiener.paths import Paths, checked_paths


def read_paths(message: v1.WienerPaths) -> Paths:
    """Refusals name fields inside the message, so call this within its path."""
    fields.count_rows(message, "unit", "the unit of each reading")
    age, level = (fields.column(message, name, "unit") for name in ("age", "level"))
    return checked_paths(np.asarray(message.unit, dtype=np.int64), age, level)[0]


def fit(request: v1.FitModelRequest, confidence: float) -> v1.FitModelResponse:
    raise InvalidInputError("wiener_paths", "is a kind of data that this call does not take.")
