"""Decides a batch of alerts, wherever they came from. A bad one spoils no other."""

import asyncio
import re
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import msgspec
import numpy as np

import wearline
from wearline import v1
from wearline.alert_columns import ABSENT, NUMBERS
from wearline.columns import fill
from wearline.messages import enum_word
from wearline_service.bridge import fields
from wearline_service.bridge.fields import Document
from wearline_service.bridge.routes import NO_ROUTE, AlertRoute, share_out
from wearline_service.bridge.state import OutageError, State

UNDECIDED = "undecided"

_ACTIONS = {number: enum_word(v1.Action, number) for number in v1.Action.values()}


class Decision(msgspec.Struct, omit_defaults=True, gc=False):
    """As it is written to Kafka, and to annotations."""

    action: str
    route: str | None = None
    unit: str | None = None
    probability: float | None = None
    dismiss_cost: float | None = None
    dispatch_cost: float | None = None
    combine_cost: float | None = None
    saving: float | None = None
    model_id: str | None = None
    reason: str | None = None
    warnings: list[str] | None = None
    cause: str | None = None
    """Why it is undecided: "alert", which no retry would help, or "service"."""
    id: str | None = None
    alert: msgspec.Raw | None = None


async def decide(state: State, alerts: Sequence[Document], *, explain: bool) -> list[Decision]:
    """A decision for each alert. Raises `OutageError` if the batch is to be tried again."""
    plan = state.plan
    *shares, unmatched = share_out(plan.alert_routes, alerts)
    taken = [(route, rows) for route, rows in zip(plan.alert_routes, shares, strict=True) if rows]
    if len(taken) == 1 and not unmatched:
        return await _decide_by(state, taken[0][0], alerts, explain)
    parts = await asyncio.gather(
        *(_decide_by(state, route, [alerts[row] for row in rows], explain) for route, rows in taken)
    )
    by_row = {row: Decision(UNDECIDED, reason=NO_ROUTE, cause="alert") for row in unmatched}
    for (_, rows), part in zip(taken, parts, strict=True):
        by_row.update(zip(rows, part, strict=True))
    return [by_row[row] for row in range(len(alerts))]


async def _decide_by(
    state: State, route: AlertRoute, alerts: Sequence[Document], explain: bool
) -> list[Decision]:
    name, sources = route.table.name, route.table.fields
    faults: dict[int, str] = {}
    units = fields.names(alerts, sources.unit, faults)
    given = {each: fields.numbers(alerts, getattr(sources, each), faults) for each in NUMBERS}
    given["score"][~np.isnan(given["probability"])] = np.nan
    for column in given.values():  # Spares the service a refusal of each.
        column[list(faults)] = np.nan
    given["probability"][list(faults)] = 0
    request = route.request()
    request.explain = explain
    fill(request.columns, **given)
    try:
        response = await state.client.call(request)
    except wearline.WearlineError as error:
        reason = f"Wearline gave no answer: {error!s:.500}"
        state.fail("service", reason)
        if state.plan.config.on_failure == "retry":
            raise OutageError(reason) from None
        decisions = [
            Decision(UNDECIDED, name, each, reason=reason, cause="service") for each in units
        ]
    else:
        decisions = _read(response, route, units, faults)
    for row, fault in faults.items():
        decisions[row] = Decision(UNDECIDED, name, units[row], reason=fault, cause="alert")
    return decisions


def _read(
    response: v1.EvaluateAlertResponse,
    route: AlertRoute,
    units: list[str | None],
    faults: dict[int, str],
) -> list[Decision]:
    columns, shared = response.columns, warning_codes(response.warnings)
    figures = (
        columns.probability[:],
        columns.dismiss.cost[:],
        columns.dispatch.cost[:],
        [None if cost == ABSENT else cost for cost in columns.combine.cost[:]],
        columns.value_of_information.cost[:],
    )
    parts: list[Any] = [map(_ACTIONS.get, columns.action[:]), repeat(route.table.name), units]
    parts += [figure or repeat(None) for figure in figures]
    parts += [repeat(response.model_id or None), repeat(None), repeat(shared or None)]
    decisions = list(map(Decision, *parts))
    for row, detail in zip(columns.detail_rows, columns.details, strict=True):
        if detail.HasField("error"):
            faults.setdefault(row, _in_own_words(detail.error.message, route))
        decisions[row].reason = detail.explanation or None
        decisions[row].warnings = shared + warning_codes(detail.warnings) or None
    return decisions


def warning_codes(warnings: Sequence[v1.Warning]) -> list[str]:
    return [enum_word(v1.WarningCode, warning.code).upper() for warning in warnings]


def _in_own_words(message: str, route: AlertRoute) -> str:
    """Names the alert's field, in place of a row in a batch that its sender never saw."""
    return re.sub(
        r"^alerts\[\d+\](?:\.(\w+))?",
        lambda found: getattr(route.table.fields, found[1], found[1]) if found[1] else "The alert",
        message,
    )
