"""The predictor that a request for decisions carries, and the order of its features."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from google.protobuf import json_format

from wearline import columns, v1
from wearline.errors import invalid
from wearline.messages import MessageLike, as_message

ModelLike: TypeAlias = MessageLike | str | os.PathLike[str]

_COUNTS = tuple(field.name for field in v1.ConfusionMatrix.DESCRIPTOR.fields)


def as_model(model: ModelLike) -> v1.Model:
    """The model that a fit, a message or a saved file holds."""
    if isinstance(model, str | os.PathLike):
        return _saved(Path(model))
    return as_message("model", model, v1.Model)


def write_predictor(settings: Mapping[str, Any], into: v1.Model) -> None:
    """The `model`, with the parts that are given by hand in place of its own."""
    if (model := settings.get("model")) is not None:
        into.CopyFrom(as_model(model))
        if not into.HasField("predictor"):
            raise invalid("model", "is not a predictor. Give a law of life as the remaining life.")
        # The largest part by far, and only the choice of a cut-off reads it.
        into.predictor.ClearField("scores")
    if (calibration := settings.get("calibration")) is not None:
        into.predictor.calibration.CopyFrom(as_message("calibration", calibration, v1.Calibration))
    if (matrix := settings.get("confusion_matrix")) is not None:
        into.predictor.confusion_matrix.CopyFrom(_confusion_matrix(matrix))
    if (base_rate := settings.get("base_rate")) is not None:
        into.predictor.base_rate = columns.numbers("base_rate", [base_rate])[0]


def in_order(features: columns.NamedColumns, model: v1.Model) -> dict[str, Any]:
    """The classifier's features, picked by name and in its order, under their places."""
    names: Sequence[str] = model.predictor.classifier.features
    if not names:
        raise invalid("features", "need a classifier. Give a fit of labelled features as `model`.")
    given: dict[str, Any] = {}
    for key, value in columns.items("features", features):
        if str(key) in given and str(key) in names:
            raise invalid(f"features[{str(key)!r}]", "comes twice. Give each its own name.")
        given[str(key)] = value
    if missing := ", ".join(repr(name) for name in names if name not in given):
        raise invalid("features", f"lack {missing:.300}. Give all that the classifier reads.")
    return {f"features[{name!r}]": given[name] for name in names}


def _confusion_matrix(matrix: object) -> v1.ConfusionMatrix:
    if isinstance(matrix, v1.ConfusionMatrix):
        return matrix
    # No 2 x 2 array: libraries disagree on which corner is which.
    if not isinstance(matrix, Mapping) or set(matrix) != set(_COUNTS):
        raise invalid("confusion_matrix", f"give its counts by name: {', '.join(_COUNTS)}.")
    counts = columns.numbers("confusion_matrix", [matrix[name] for name in _COUNTS])
    return v1.ConfusionMatrix(**dict(zip(_COUNTS, counts.tolist(), strict=True)))


def _saved(path: Path) -> v1.Model:
    try:
        document = json.loads(path.read_bytes())
        if not isinstance(document, dict):
            raise ValueError("it holds no object")
        return json_format.ParseDict(document.get("model", document), v1.Model())
    except (OSError, ValueError, TypeError, json_format.ParseError) as error:
        raise invalid(
            "model",
            f"cannot read {str(path)!r:.200} ({error!s:.200}). "
            "Give the JSON that `wearline fit --out` saves, a fit or a v1.Model.",
        ) from None
