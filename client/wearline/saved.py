"""Reads back a response that `save` or a command's `--out` wrote."""

import json
import os
from pathlib import Path

from google.protobuf import json_format
from google.protobuf.message import Message

from wearline import v1
from wearline.errors import invalid

FILE_BYTES = 256 * 2**20

# Told apart by their keys, so one whose fields are among another's comes first.
_RESPONSES: tuple[type[Message], ...] = (
    v1.FitModelResponse,
    v1.EvaluatePolicyResponse,
    v1.OptimizePolicyResponse,
    v1.EvaluateAlertResponse,
    v1.UpdatePosteriorResponse,
    v1.ForecastFleetResponse,
    v1.FitGroupsResponse,
    v1.OptimizeGroupsResponse,
    v1.PlanWorkResponse,
)
# Without one of these, a file is only part of a result, such as a bare model.
_ESSENTIAL = {
    "alone",
    "model",
    "performance",
    "decisions",
    "units",
    "model_set",
    "modelSet",
    "groups",
}


def read_response(path: str | os.PathLike[str]) -> Message:
    """The response in a file that `save` or a command's `--out` wrote, whatever its type."""
    with Path(path).open("rb") as file:
        content = file.read(FILE_BYTES + 1)
    try:
        if len(content) > FILE_BYTES:
            raise ValueError(f"it is larger than {FILE_BYTES >> 20} MiB")
        return _response(json.loads(content))  # Given bytes, this reads any BOM.
    except (ValueError, TypeError, RecursionError, json_format.ParseError) as error:
        raise invalid(
            "path",
            f"{os.fspath(path)!r:.200} is not a saved result ({error!s:.200}). "
            "Give a file that `save` or `--out` wrote.",
        ) from None


def _response(document: object) -> Message:
    if not isinstance(document, dict) or _ESSENTIAL.isdisjoint(document):
        raise ValueError("it holds no response")
    kind = min(_RESPONSES, key=lambda kind: len(document.keys() - _keys(kind)))
    return json_format.ParseDict(document, kind())


def _keys(kind: type[Message]) -> set[str]:
    return {name for field in kind.DESCRIPTOR.fields for name in (field.name, field.camelcase_name)}
