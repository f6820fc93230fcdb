"""Alerts and decisions, from columns to rows. The service shares this with the client."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from google.protobuf.internal.containers import RepeatedCompositeFieldContainer

from wearline import v1

NUMBERS = ("probability", "score", "planned_visit_in")
"""The columns of numbers in `AlertColumns`."""
ACTIONS = ("dismiss", "combine", "dispatch")
ACTION_NUMBERS = (v1.Action.ACTION_DISMISS, v1.Action.ACTION_COMBINE, v1.Action.ACTION_DISPATCH)
FIGURES = ("cost", "downtime", "threshold", "best_on_neither")
ABSENT = -1.0

Figures = Sequence[Sequence[float]]
"""One alert's `FIGURES` for each of `ACTIONS`. An infinite cost or threshold is absent."""


def alert_count(columns: v1.AlertColumns) -> int:
    """The length of the longest column, since any of them may be empty."""
    return max(len(getattr(columns, name)) for name in ("id", *NUMBERS))


def add_alert_rows(columns: v1.AlertColumns, request: v1.EvaluateAlertRequest) -> None:
    """Fills `request.alerts`, from columns that have ids."""
    rows = [request.alerts.add(id=label) for label in columns.id[:]]
    for name in NUMBERS:
        for alert, value in zip(rows, getattr(columns, name)[:], strict=False):
            if not math.isnan(value):
                setattr(alert, name, value)
    for row, detail in zip(columns.detail_rows, columns.details, strict=True):
        rows[row].MergeFrom(detail)


def add_decision_rows(columns: v1.AlertDecisionColumns, response: v1.EvaluateAlertResponse) -> None:
    """Fills `response.decisions`."""
    decisions, count = response.decisions, len(columns.action)
    figures = np.full((count, len(ACTIONS), len(FIGURES)), ABSENT)
    for action, figure in np.ndindex(figures.shape[1:]):
        if column := getattr(getattr(columns, ACTIONS[action]), FIGURES[figure]):
            figures[:, action, figure] = column
    figures[figures == ABSENT] = math.inf
    ids, each = columns.id[:] or [""] * count, map(np.ndarray.tolist, figures)
    rows = zip(ids, columns.action[:], columns.probability[:], each, strict=True)
    write_decisions(decisions, rows, columns.model_id, columns.remaining_life_model_id[:])
    for row, detail in zip(columns.detail_rows, columns.details, strict=True):
        decisions[row].MergeFrom(detail)


def write_decisions(
    decisions: "RepeatedCompositeFieldContainer[v1.AlertDecision]",
    rows: Iterable[tuple[str, "v1.Action.ValueType", float, Figures]],
    model_id: str,
    life_model_ids: Sequence[str],
) -> None:
    """Appends a decision for each id, action, probability and figures. No action: the id only."""
    for row, (label, action, probability, figures) in enumerate(rows):
        decision = decisions.add()
        decision.id = label
        if not action:
            continue
        decision.action, decision.probability = action, probability
        if model_id:
            decision.model_id = model_id
        if life_model_ids:
            decision.remaining_life_model_id = life_model_ids[row]
        dismiss, combine, dispatch = figures
        _write_value(decision.dismiss, *dismiss)
        _write_value(decision.dispatch, *dispatch)
        if combine[0] < math.inf:
            _write_value(decision.combine, *combine)
        worth, chosen = decision.value_of_information, figures[ACTION_NUMBERS.index(action)]
        worth.cost, worth.downtime = dismiss[0] - chosen[0], dismiss[1] - chosen[1]


def _write_value(
    value: v1.ActionValue, cost: float, downtime: float, threshold: float, best_on_neither: float
) -> None:
    value.cost, value.downtime = cost, downtime
    if threshold < math.inf:
        value.threshold = threshold
    if best_on_neither == 1:
        value.best_on_neither = True
