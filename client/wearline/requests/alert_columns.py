"""Turns columns into alerts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline import columns, v1
from wearline.errors import invalid
from wearline.messages import enum_number
from wearline.requests.alert_settings import CONTRACT, COSTS, number, write_law
from wearline.requests.predictors import in_order
from wearline.rows import Rows, constant, nested, scalars

Doubles = NDArray[np.float64]

_SINGLE = {float, int, bool, str, type(None)}


def is_column(value: object) -> bool:
    return type(value) not in _SINGLE and not isinstance(value, str) and hasattr(value, "__len__")


def is_gap(value: object) -> bool:
    return value is None or type(value).__name__ == "NAType" or value != value


def reasons(name: str, cell: Any) -> list[Any]:
    """The numbers of no reason, one reason or several."""
    if is_column(cell):
        return [enum_number(name, word, v1.DismissalReason) for word in cell]
    if is_gap(cell) or cell == "":
        return []
    if not isinstance(cell, str):
        raise invalid(name, f"got {cell!r:.40}. Give a reason as a word, such as 'case_open'.")
    return [enum_number(name, cell, v1.DismissalReason)]


def feature_columns(features: Any, model: v1.Model) -> dict[str, Any]:
    """Each feature's column, or its one value, under its place."""
    if hasattr(features, "items"):
        return in_order(features, model)
    raise invalid("features", f"got {type(features).__name__}. Pass them by name, or a DataFrame.")


def add_alerts(
    request: v1.EvaluateAlertRequest, given: Mapping[str, Any], features: Mapping[str, Any]
) -> None:
    """Adds an alert for each row. A single value among `given` stands for every row."""
    sized = {name: value for name, value in {**given, **features}.items() if is_column(value)}
    columns.require_equal_lengths(**sized)
    rows = len(next(iter(sized.values())))
    optional = {
        name: _doubles(name, given[name], rows, gaps=True)
        for name in ("planned_visit_in", *COSTS)
        if name in given
    }
    fields = [
        scalars(v1.Alert, name, _doubles(name, given[name], rows))
        for name in ("probability", "score")
        if name in given
    ]
    if features:
        matrix = np.column_stack([_doubles(name, each, rows) for name, each in features.items()])
        values = nested(v1.Features, "values", [matrix.view(np.uint8)])
        fields.append(nested(v1.Alert, "features", [values]))
    if "planned_visit_in" in optional:
        fields.append(scalars(v1.Alert, "planned_visit_in", optional["planned_visit_in"]))
    if costs := [scalars(v1.AlertCosts, COSTS[k], v) for k, v in optional.items() if k in COSTS]:
        fields.append(nested(v1.Alert, "costs", costs))
    if not given.keys().isdisjoint(CONTRACT):
        fields.append(_contracts(request.contract, given, rows))
    nothing = np.empty((rows, 0), np.uint8)
    packed = nested(v1.EvaluateAlertRequest, "alerts", [nothing, *fields])
    request.MergeFromString(packed.tobytes())

    for name in _stand_in(request, given):
        del optional[name]  # Its gaps stay NaN, so that the server refuses just those alerts.
    for name, column in optional.items():
        for row in np.flatnonzero(np.isnan(column)).tolist():
            alert = request.alerts[row]
            owner: Any = alert.costs if name in COSTS else alert
            owner.ClearField(COSTS.get(name, name))
    _add_ragged(request, given, rows)


def _stand_in(request: v1.EvaluateAlertRequest, given: Mapping[str, Any]) -> list[str]:
    """Fills the batch's required costs that only a column gives, and returns their names.

    No alert falls back on a stand-in.
    """
    predictor = request.model.predictor
    unshared = [
        name
        for name in ("corrective_cost", "proactive_cost")
        if name in given and not predictor.costs.HasField(COSTS[name])  # type: ignore[arg-type]
    ]
    for name in unshared:
        setattr(request.costs, COSTS[name], 0)
    return unshared


def _add_ragged(request: v1.EvaluateAlertRequest, given: Mapping[str, Any], rows: int) -> None:
    """The fields whose width differs from row to row."""
    alerts = request.alerts
    ids = (
        columns.labels("id", columns.repeated(given["id"], rows))
        if "id" in given
        else map(str, range(rows))
    )
    for alert, label in zip(alerts, ids, strict=True):
        alert.id = label
    if "dismissal_reason" in given:
        for row, cell in enumerate(columns.repeated(given["dismissal_reason"], rows)):  # type: ignore[arg-type]
            if cell is not None:
                alerts[row].dismissal_reasons.extend(reasons(f"dismissal_reason[{row}]", cell))
    for row, law in enumerate(given.get("remaining_life", ())):
        if not is_gap(law):
            write_law(f"remaining_life[{row}]", law, alerts[row].remaining_life)


def _contracts(shared: v1.Contract, given: Mapping[str, Any], rows: int) -> Rows:
    """An alert's contract replaces the whole of the batch's, so it repeats the shared terms."""
    terms = [constant(shared.SerializeToString(), rows)]
    for name in filter(given.__contains__, CONTRACT):
        if name == "outside_hours":
            terms.append(scalars(v1.Contract, name, columns.flags(name, given[name])))
        else:
            terms.append(scalars(v1.Contract, name, _doubles(name, given[name], rows)))
    return nested(v1.Alert, "contract", terms)


def _doubles(name: str, value: Any, rows: int, *, gaps: bool = False) -> Doubles:
    if not is_column(value):
        return np.full(rows, np.nan if gaps and is_gap(value) else number(name, value), "<f8")
    return (columns.numbers_or_nan if gaps else columns.numbers)(name, value)
