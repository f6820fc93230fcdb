"""Answers about many units, from columns to rows. The server writes its rows this way too."""

from collections.abc import Callable, Sequence
from typing import Any

from google.protobuf.message import Message

from wearline import v1

_BELIEF_OF_COLUMNS = {
    ("mean", "sd"): "drift",
    ("shape", "scale"): "variance",
    ("mean", "weight", "shape", "scale"): "drift_and_variance",
}
_ROWS_AT_ONCE = 512


def belief_form(columns: v1.BeliefColumns) -> str | None:
    """The field of `Belief` that these columns stand for, or None if they suit none."""
    return _BELIEF_OF_COLUMNS.get(tuple([field.name for field, _ in columns.ListFields()]))


def condition_rows(columns: v1.ConditionColumns) -> Sequence[v1.Condition]:
    """A condition for each unit, whichever way the columns hold them."""
    if columns.rows:
        return columns.rows
    conditions = [v1.Condition() for _ in range(len(columns.age))]
    _set_conditions(conditions, columns, slice(None))
    return conditions


def add_update_rows(
    columns: v1.UnitUpdateColumns,
    response: v1.UpdatePosteriorResponse,
    checkpoint: Callable[[], None] = lambda: None,
) -> None:
    """Fills `response.units`. It calls `checkpoint` every few milliseconds."""
    add = response.units.add
    for start in range(0, len(columns.id), _ROWS_AT_ONCE):
        checkpoint()
        rows = slice(start, start + _ROWS_AT_ONCE)
        units = [add(id=label) for label in columns.id[rows]]
        _set_conditions([unit.condition for unit in units], columns.conditions, rows)
        _set_lives([unit.remaining_life for unit in units], columns, rows)
        if columns.action:
            decisions = [unit.decision for unit in units]
            _set(decisions, "action", columns.action[rows])
            _set_figures(decisions, "due_in", columns.due_in[rows])
            if columns.inspect_in:
                _set_figures(decisions, "inspect_in", columns.inspect_in[rows])
            if columns.overhaul_in:
                _set_figures(decisions, "overhaul_in", columns.overhaul_in[rows])
        if columns.HasField("origin"):
            _set_origin(units, columns.origin)
    _add_details(columns, response.units, checkpoint)


def add_forecast_rows(
    columns: v1.UnitForecastColumns,
    response: v1.ForecastFleetResponse,
    checkpoint: Callable[[], None] = lambda: None,
) -> None:
    """Fills `response.units`. It calls `checkpoint` every few milliseconds."""
    add = response.units.add
    for start in range(0, len(columns.id), _ROWS_AT_ONCE):
        checkpoint()
        rows = slice(start, start + _ROWS_AT_ONCE)
        units = [add(id=label) for label in columns.id[rows]]
        _set_figures(units, "due_in", columns.due_in[rows])
        for name in ("risk", "cost_saved", "rank", "in_budget"):
            _set(units, name, getattr(columns, name)[rows])
    _add_details(columns, response.units, checkpoint)


def _set(messages: Sequence[Message], name: str, values: Sequence[Any]) -> None:
    """`values` may be empty."""
    for message, value in zip(messages, values, strict=False):
        setattr(message, name, value)


def _set_figures(messages: Sequence[Message], name: str, values: Sequence[float]) -> None:
    """A figure of -1 stays absent."""
    for message, value in zip(messages, values, strict=False):
        if value >= 0:
            setattr(message, name, value)


def _set_origin(units: Sequence[v1.UnitUpdate], origin: v1.Origin) -> None:
    for unit in units:
        if unit.HasField("remaining_life"):
            unit.remaining_life.distribution.origin.CopyFrom(origin)
        if unit.HasField("decision"):
            unit.decision.model_id = origin.model_id


def _set_conditions(
    conditions: Sequence[v1.Condition], columns: v1.ConditionColumns, rows: slice
) -> None:
    for field, column in columns.ListFields():
        if field.name == "rows":
            for condition, given in zip(conditions, column[rows], strict=True):
                condition.CopyFrom(given)
        elif not field.is_repeated and field.name != "belief":
            _set(conditions, field.name, [column] * len(conditions))
        elif field.name != "belief":
            _set(conditions, field.name, column[rows])
        elif form := belief_form(column):
            beliefs = [getattr(condition.belief, form) for condition in conditions]
            for own, values in column.ListFields():
                _set(beliefs, own.name, values[rows])


def _set_lives(
    lives: Sequence[v1.RemainingLife], columns: v1.UnitUpdateColumns, rows: slice
) -> None:
    """A life in which nothing is set stays absent."""
    never_fails, probabilities = (
        columns.never_fails_probability[rows],
        columns.quantile_probability[:],
    )
    _set_figures(lives, "never_fails_probability", never_fails)
    for name in ("median", "risk", "hazard"):
        if column := getattr(columns, name):
            _set_figures(lives, name, column[rows])
    count = len(probabilities)
    times = iter(columns.quantile_time[rows.start * count : rows.stop * count])
    for life, never in zip(lives, never_fails, strict=True):
        add = life.quantiles.add
        for probability in probabilities:
            time = next(times)
            if never >= 0:
                quantile = add()
                quantile.probability = probability
                if time >= 0:
                    quantile.time = time
    if gaps := columns.first_passage.gap[rows]:
        # A unit whose law is another gets one that is thrown away.
        laws = [
            life.distribution.first_passage if gap else v1.FirstPassage()
            for life, gap in zip(lives, gaps, strict=True)
        ]
        for field, column in columns.first_passage.ListFields():
            _set(laws, field.name, column[rows])


def _add_details(
    columns: v1.UnitUpdateColumns | v1.UnitForecastColumns,
    rows: Any,
    checkpoint: Callable[[], None],
) -> None:
    for index, position in enumerate(columns.detail_rows[:]):
        checkpoint()
        row, detail = rows[position], columns.details[index]
        if detail.HasField("error"):
            row.CopyFrom(type(row)(id=row.id))
        row.MergeFrom(detail)
