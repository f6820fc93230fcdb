"""Alerts from rows or columns to arrays, and decisions back to either."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wearline import v1
from wearline.alert_columns import (
    ABSENT,
    ACTION_NUMBERS,
    ACTIONS,
    FIGURES,
    NUMBERS,
    alert_count,
    write_decisions,
)
from wearline.columns import fill
from wearline_service import checks, limits
from wearline_service.alerts.decide import COST, DISMISS, DOWNTIME
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint, chunks

Response = v1.EvaluateAlertResponse | v1.StreamAlertsResponse

REFUSED = -1
"""In place of an action."""

_ROWS_AT_ONCE = 2048
_FIELDS = v1.Alert.DESCRIPTOR.fields_by_name
_ID, _COLUMN_OF = _FIELDS["id"], {_FIELDS[name]: at for at, name in enumerate(NUMBERS)}
# The last is that of REFUSED.
_ACTION_NUMBERS = np.array([*ACTION_NUMBERS, v1.Action.ACTION_UNSPECIFIED], np.uint8)


class Alerts(NamedTuple):
    """A batch, however it came."""

    ids: list[str]
    """Empty if the columns had none."""
    numbers: Array
    """A row for each of `NUMBERS`, with NaN where an alert has none."""
    details: Mapping[int, v1.Alert]
    """By position, the alerts that have more than that."""


class Decisions(NamedTuple):
    """The answers to a batch. `figures` and `best` are those of `decide`."""

    ids: list[str]
    probability: Array
    figures: Array
    best: Indices
    details: Mapping[int, v1.AlertDecision]
    model_id: str
    life_model_ids: list[str]
    """Of the model behind each remaining life. Empty if none is known."""


def read_rows(alerts: Sequence[v1.Alert]) -> Alerts:
    """Gathers the numbers of each alert. One with any other field is its own details."""
    count, details = len(alerts), {}
    ids, numbers = [""] * count, [[math.nan] * count for _ in NUMBERS]
    for part in chunks(count, _ROWS_AT_ONCE):
        for row, alert in enumerate(alerts[part], part.start):
            for field, value in alert.ListFields():
                if field is _ID:
                    ids[row] = value
                elif field in _COLUMN_OF and value == value:  # In a row, NaN is a fault.
                    numbers[_COLUMN_OF[field]][row] = value
                else:
                    details[row] = alert
    return Alerts(ids, np.array(numbers), details)


def read_columns(columns: v1.AlertColumns) -> Alerts:
    """Checks the columns' shape. Their values are checked alert by alert, in triage."""
    count = alert_count(columns)
    if not count:
        raise InvalidInputError("", "has no alerts. Give at least one, with an id if nothing else.")
    checks.at_most("", count, limits.BATCH, "alerts", "Split them over several calls.")
    given = {name: column for name in ("id", *NUMBERS) if (column := getattr(columns, name))}
    longest = max(given, key=lambda name: len(given[name]))
    for name, column in given.items():
        checks.same_length(name, column, longest, count)
    numbers = np.full((len(NUMBERS), count), math.nan)
    for at, name in enumerate(NUMBERS):
        numbers[at] = given.get(name, math.nan)

    checks.same_length("details", columns.details, "detail_rows", len(columns.detail_rows))
    rows = np.asarray(columns.detail_rows, np.int64)
    if (bad := checks.first_row((np.diff(rows, prepend=-1) <= 0) | (rows >= count))) is not None:
        raise InvalidInputError(
            f"detail_rows[{bad}]", f"is {rows[bad]}. Give rising positions from 0 to {count - 1}."
        )
    ids, details = columns.id[:], dict(zip(rows.tolist(), columns.details[:], strict=True))
    for row, detail in details.items():
        if detail.id:
            ids = ids or [""] * count
            ids[row] = detail.id
    return Alerts(ids, numbers, details)


def write_rows(decisions: Decisions, response: Response) -> None:
    """Fills `response.decisions`."""
    ids, probability, figures, best, details, model_id, life_model_ids = decisions
    for part in chunks(best.size, _ROWS_AT_ONCE):
        arrays = _ACTION_NUMBERS[best[part]], probability[part], figures[part]
        rows = zip(ids[part], *(each.tolist() for each in arrays), strict=True)
        write_decisions(response.decisions, rows, model_id, life_model_ids[part])
    for row, detail in details.items():
        checkpoint()
        response.decisions[row].MergeFrom(detail)


def write_columns(decisions: Decisions, response: Response) -> None:
    """Fills `response.columns`. It marks absent figures in the arrays of `decisions` themselves."""
    ids, probability, figures, best, details, model_id, life_model_ids = decisions
    columns = response.columns
    refused = best == REFUSED
    worth = figures[:, DISMISS] - figures[np.arange(best.size), best]
    figures[refused] = worth[refused] = probability[refused] = ABSENT
    figures[figures == math.inf] = ABSENT
    columns.id.extend(ids)
    columns.model_id = model_id
    columns.remaining_life_model_id.extend(life_model_ids)
    fill(columns, action=_ACTION_NUMBERS[best], probability=probability)
    fill(
        columns.value_of_information, cost=worth[:, COST].copy(), downtime=worth[:, DOWNTIME].copy()
    )
    for name, own in zip(ACTIONS, figures.transpose(1, 2, 0).copy(), strict=True):
        checkpoint()
        held = own.max(axis=1) > ABSENT
        if held[COST]:
            given = {figure: own[at] for at, figure in enumerate(FIGURES[:-1]) if held[at]}
            fill(getattr(columns, name), **given, best_on_neither=(own[-1] > 0).view(np.uint8))
    for row in sorted(details):
        checkpoint()
        columns.detail_rows.append(row)
        columns.details.append(details[row])
