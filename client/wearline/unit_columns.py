"""Answers about many units, from columns to rows. The server writes its rows this way too."""

from collections.abc import Iterator, Sequence
from typing import Any

from google.protobuf.message import Message

from wearline import v1

_BELIEF_OF_COLUMNS = {
    ("mean", "sd"): "drift",
    ("shape", "scale"): "variance",
    ("mean", "weight", "shape", "scale"): "drift_and_variance",
}


def belief_form(columns: v1.BeliefColumns) -> str | None:
    """The field of `Belief` that these columns stand for, or None if they suit none."""
    return _BELIEF_OF_COLUMNS.get(tuple(field.name for field, _ in columns.ListFields()))


def condition_rows(columns: v1.ConditionColumns) -> Sequence[v1.Condition]:
    """A condition for each unit, whichever way the columns hold them."""
    return columns.rows or [v1.Condition(**fields) for fields in _conditions(columns)]


def add_update_rows(columns: v1.UnitUpdateColumns, response: v1.UpdatePosteriorResponse) -> None:
    """Fills `response.units`."""
    probabilities, times = columns.quantile_probability[:], iter(columns.quantile_time[:])
    laws, conditions = _rows(columns.first_passage), columns.conditions
    figures = zip(
        columns.id[:],
        conditions.rows[:] or _conditions(conditions),
        columns.never_fails_probability[:],
        columns.median[:],
        *(column[:] or [-1] * len(columns.id) for column in (columns.risk, columns.hazard)),
        strict=True,
    )
    for label, condition, never, median, risk, hazard in figures:
        law = next(laws, None)
        quantiles = [{"probability": each, "time": _figure(next(times))} for each in probabilities]
        life: Any = {
            "distribution": {"first_passage": law} if law and law["gap"] else None,
            "median": _figure(median),
            "quantiles": quantiles,
            "never_fails_probability": never,
            "risk": _figure(risk),
            "hazard": _figure(hazard),
        }
        response.units.add(
            id=label, condition=condition, remaining_life=life if never >= 0 else None
        )
    if columns.action:
        for unit, action, due in zip(
            response.units[:], columns.action[:], columns.due_in[:], strict=True
        ):
            unit.decision.action = action
            if due >= 0:
                unit.decision.due_in = due
    _add_details(columns, response.units)


def add_forecast_rows(columns: v1.UnitForecastColumns, response: v1.ForecastFleetResponse) -> None:
    """Fills `response.units`."""
    for fields in _rows(columns, "detail_rows", "details"):
        response.units.add(**fields | {"due_in": _figure(fields["due_in"])})
    _add_details(columns, response.units)


def _figure(value: float) -> float | None:
    return value if value >= 0 else None


def _rows(columns: Message, *left_out: str) -> Iterator[dict[str, Any]]:
    """The fields of each row, from columns that have their names."""
    given = {
        field.name: column[:]
        for field, column in columns.ListFields()
        if field.name not in left_out
    }
    return (dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True))


def _conditions(columns: v1.ConditionColumns) -> Iterator[Any]:
    form, beliefs = belief_form(columns.belief), _rows(columns.belief)
    for fields in _rows(columns, "belief"):
        yield fields | {"belief": {form: next(beliefs)}} if form else fields


def _add_details(columns: v1.UnitUpdateColumns | v1.UnitForecastColumns, rows: Any) -> None:
    for position, detail in zip(columns.detail_rows[:], columns.details[:], strict=True):
        row = rows[position]
        if detail.HasField("error"):
            row.CopyFrom(type(row)(id=row.id))
        row.MergeFrom(detail)
