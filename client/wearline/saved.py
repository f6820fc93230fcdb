"""Reads back a result that `save` or a command's `--out` wrote."""

import json
import os
from pathlib import Path
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import Message

from wearline import results, v1
from wearline.errors import invalid
from wearline.results.base import Answer

FILE_BYTES = 256 * 2**20

# Told apart by their keys, so one whose fields are among another's comes first.
_RESULTS: dict[type[Message], type[Answer[Any]]] = {
    v1.FitModelResponse: results.Fit,
    v1.EvaluatePolicyResponse: results.Evaluation,
    v1.OptimizePolicyResponse: results.Optimum,
    v1.EvaluateAlertResponse: results.AlertDecisions,
    v1.UpdatePosteriorResponse: results.UnitUpdates,
    v1.ForecastFleetResponse: results.Forecast,
}
_FITS: dict[str | None, type[results.Fit]] = {
    "lifetime": results.LifetimeFit,
    "proportional_hazards": results.HazardsFit,
    "wiener_degradation": results.WienerFit,
    "usage_wear": results.UsageFit,
    "jump_degradation": results.JumpFit,
    "alert_history": results.AlertHistoryFit,
    "classifier": results.ClassifierFit,
}
# Without one of these, a file is only part of a result, such as a bare model.
_ESSENTIAL = {"model", "performance", "decisions", "units"}


def load(path: str | os.PathLike[str]) -> Answer[Any]:
    """The result in a file that `save` or a command's `--out` wrote, whatever its type."""
    with Path(path).open("rb") as file:
        content = file.read(FILE_BYTES + 1)
    try:
        if len(content) > FILE_BYTES:
            raise ValueError(f"it is larger than {FILE_BYTES >> 20} MiB")
        return _result(json.loads(content))  # Given bytes, this reads any BOM.
    except (ValueError, TypeError, RecursionError, json_format.ParseError) as error:
        raise invalid(
            "path",
            f"{os.fspath(path)!r:.200} is not a saved result ({error!s:.200}). "
            "Give a file that `save` or `--out` wrote.",
        ) from None


def _result(document: object) -> Answer[Any]:
    if not isinstance(document, dict) or _ESSENTIAL.isdisjoint(document):
        raise ValueError("it holds no response")
    kind = min(_RESULTS, key=lambda kind: len(document.keys() - _keys(kind)))
    message = json_format.ParseDict(document, kind())
    if isinstance(message, v1.FitModelResponse):
        return _FITS.get(message.WhichOneof("report"), results.Fit)(message)
    return _RESULTS[kind](message)


def _keys(kind: type[Message]) -> set[str]:
    return {name for field in kind.DESCRIPTOR.fields for name in (field.name, field.camelcase_name)}
