"""Turns a caller's columns into those of a request."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline import columns, v1
from wearline.alert_columns import NUMBERS
from wearline.errors import invalid
from wearline.messages import enum_number
from wearline.requests.alert_settings import (
    CONTRACT,
    COSTS,
    REPAIR,
    number,
    write_law,
    write_repair,
)
from wearline.requests.predictors import in_order

Doubles = NDArray[np.float64]
Details = defaultdict[int, v1.Alert]

_SINGLE = {float, int, bool, str, type(None)}


def is_column(value: object) -> bool:
    """Whether this is a value for each row, and not one for all."""
    return type(value) not in _SINGLE and not isinstance(value, str) and hasattr(value, "__len__")


def is_gap(value: object) -> bool:
    """Whether this is None, NaN or pandas's NA."""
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
    if columns.is_table(features):
        return in_order(features, model)
    raise invalid("features", f"got {type(features).__name__}. Pass them by name, or a DataFrame.")


def write_columns(
    request: v1.EvaluateAlertRequest, given: Mapping[str, Any], features: Mapping[str, Any]
) -> None:
    """Sets the request's `columns`. A single value among `given` stands for every row."""
    sized = {name: value for name, value in {**given, **features}.items() if is_column(value)}
    columns.require_equal_lengths(**sized)
    rows, into = len(next(iter(sized.values()))), request.columns
    details: Details = defaultdict(v1.Alert)
    for name in filter(given.__contains__, NUMBERS):
        column = _doubles(name, given[name], rows, gaps=name == "planned_visit_in")
        columns.fill(into, **{name: column})
        if name != "planned_visit_in":  # Here NaN is a fault, and must not pass for a gap.
            for row in np.flatnonzero(np.isnan(column)).tolist():
                setattr(details[row], name, np.nan)
    if features:
        matrix = np.column_stack([_doubles(name, each, rows) for name, each in features.items()])
        for row, values in enumerate(matrix):
            details[row].features.values.extend(values.tolist())
    _add_costs(details, request, given, rows)
    _add_contracts(details, request.contract, given, rows)
    if "id" in given:
        into.id.extend(columns.labels("id", columns.repeated(given["id"], rows)))
    else:
        into.id.extend(map(str, range(rows)))
    if "dismissal_reason" in given:
        for row, cell in enumerate(columns.repeated(given["dismissal_reason"], rows)):  # type: ignore[arg-type]
            if cell is not None and (found := reasons(f"dismissal_reason[{row}]", cell)):
                details[row].dismissal_reasons.extend(found)
    for row, law in enumerate(columns.cells_of(given.get("remaining_life", ()))):
        if not is_gap(law):
            write_law(f"remaining_life[{row}]", law, details[row].remaining_life)
    _add_repairs(details, given)
    into.detail_rows.extend(sorted(details))
    into.details.extend(map(details.__getitem__, into.detail_rows))


def _add_costs(
    details: Details, request: v1.EvaluateAlertRequest, given: Mapping[str, Any], rows: int
) -> None:
    modelled: Any = request.model.predictor.costs
    for name in filter(given.__contains__, COSTS):
        field = COSTS[name]
        # The batch needs a required cost even if only a column gives it. No alert falls back on
        # this stand-in: a gap stays NaN, so that the server refuses just that alert.
        if stands_in := field in ("corrective", "proactive") and not modelled.HasField(field):
            setattr(request.costs, field, 0)
        for row, cost in enumerate(_doubles(name, given[name], rows, gaps=True).tolist()):
            if stands_in or cost == cost:
                setattr(details[row].costs, field, cost)


def _add_contracts(
    details: Details, shared: v1.Contract, given: Mapping[str, Any], rows: int
) -> None:
    """An alert's contract replaces the whole of the batch's, so it repeats the shared terms."""
    names = [name for name in CONTRACT if name in given]
    for row in range(rows if names else 0):
        details[row].contract.CopyFrom(shared)
    for name in names:
        cells = given[name]
        terms = (
            columns.flags(name, cells) if name == "outside_hours" else _doubles(name, cells, rows)
        )
        for row, term in enumerate(terms.tolist()):
            setattr(details[row].contract, name, term)


def _add_repairs(details: Details, given: Mapping[str, Any]) -> None:
    for name in filter(given.__contains__, REPAIR):
        for row, cell in enumerate(columns.cells_of(given[name])):
            if not is_gap(cell):
                write_repair(name, f"{name}[{row}]", cell, details[row].repair)


def _doubles(name: str, value: Any, rows: int, *, gaps: bool = False) -> Doubles:
    if not is_column(value):
        return np.full(rows, np.nan if gaps and is_gap(value) else number(name, value), "<f8")
    return (columns.numbers_or_nan if gaps else columns.numbers)(name, value)
