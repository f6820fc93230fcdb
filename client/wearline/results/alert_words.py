"""Decisions on alerts."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from wearline.present import describe
from wearline.present.tables import Columns, Row, row_of, tables
from wearline.present.text import (
    Verdict,
    column_table,
    in_words,
    number,
    paragraphs,
    percent,
    plain,
)
from wearline.present.wording import (
    duration,
    money,
)
from wearline.results.alerts import ActionValue, AlertDecision, AlertDecisions
from wearline.views.base import batch_columns

_ADVICE = {
    "dismiss": "dismiss it",
    "dispatch": "send an engineer now",
    "combine": "repair at the planned visit",
}
_ACTIONS = ("dismiss", "dispatch", "combine")
_REPAIR = ("unused_parts_cost", "second_visit_probability", "expected_second_visit_cost")
_ALERTS_EXPLAINED = 10


@describe.register
def describe_decisions(decisions: AlertDecisions, objective: str | None = None) -> list[str]:
    """Each action's figures, then the advice, in terms of the `objective`."""
    answered = [decision for decision in decisions if decision.error is None]
    if not answered:
        return ["No alert has an answer."]
    has_downtime = any(each.dismiss.downtime for each in answered)
    figures = ("cost", "downtime") if has_downtime else ("cost",)
    few = len(answered) <= _ALERTS_EXPLAINED
    return paragraphs(
        [
            *(_figures(answered, figure) for figure in figures),
            ["* Best on neither cost nor downtime."] if _is_marked(answered) else [],
            _repairs([each for each in answered if each.send_ahead is not None]),
            _uptimes([each for each in answered if each.uptime is not None]),
            [Verdict(_advice(each, objective)) for each in answered if few or each.explanation],
            *(lines for each in answered for lines in _curves(each, figures)),
        ]
    )


def _is_marked(decisions: Sequence[AlertDecision]) -> bool:
    # With no downtime at all, the marks would only repeat the action.
    return any(each.dismiss.downtime for each in decisions) and any(
        value is not None and value.best_on_neither
        for each in decisions
        for value in (each.dismiss, each.dispatch, each.combine)
    )


def _figures(decisions: Sequence[AlertDecision], figure: str) -> list[str]:
    marked = _is_marked(decisions)

    def cell(value: ActionValue | None) -> str:
        if value is None:
            return "-"
        return ("*" if marked and value.best_on_neither else "") + number(getattr(value, figure))

    shown = {"alert": [each.id for each in decisions]}
    if figure == "cost":
        shown["probability"] = [percent(each.probability) for each in decisions]
        shown["action"] = [each.action for each in decisions]
    for action in _ACTIONS:
        shown[action] = [cell(getattr(each, action)) for each in decisions]
    shown["saving"] = [
        number(getattr(each.message.value_of_information, figure)) for each in decisions
    ]
    if figure == "cost" and any(each.latest_visit is not None for each in decisions):
        shown["latest visit"] = [
            "any" if each.latest_visit == math.inf else number(each.latest_visit)
            for each in decisions
        ]
    if figure == "cost" and any(each.dismissal_reason for each in decisions):
        shown["reason"] = [each.dismissal_reason or "-" for each in decisions]
    return [f"The expected {figure} of each action:", "", *column_table(shown)]


def _repairs(decisions: Sequence[AlertDecision]) -> list[str]:
    if not decisions:
        return []
    shown = {
        "alert": [each.id for each in decisions],
        "send ahead": [", ".join(each.send_ahead or ["-"]) for each in decisions],
        "unused parts": [number(each.unused_parts_cost) for each in decisions],
        "second visit": [percent(each.second_visit_probability) for each in decisions],
        "its cost": [number(each.expected_second_visit_cost) for each in decisions],
    }
    return ["The chosen action's parts, and what its cost includes:", "", *column_table(shown)]


def _uptimes(decisions: Sequence[AlertDecision]) -> list[str]:
    if not decisions:
        return []
    shown = {
        "alert": [each.id for each in decisions],
        "uptime": [f"{each.uptime:.3%}" for each in decisions],
        "too low": ["yes" if each.misses_least_uptime else "no" for each in decisions],
    }
    return ["The expected uptime after the chosen action:", "", *column_table(shown)]


def _curves(decision: AlertDecision, figures: Sequence[str]) -> Iterator[list[str]]:
    for name, curves, show in (
        ("probability", decision.by_probability, percent),
        ("planned visit", decision.by_planned_visit, number),
    ):
        if curves is not None:
            shown = {name: list(map(show, curves.at))}
            for figure, action in product(figures, _ACTIONS):
                if (curve := getattr(curves, action)) is not None:
                    shown[f"{action} {figure}"] = list(map(number, getattr(curve, figure)))
            yield [f"Alert {plain(decision.id)}, by {name}:", "", *column_table(shown)]


def _advice(decision: AlertDecision, objective: str | None) -> str:
    if decision.explanation:
        return plain(f"Alert {decision.id}: {decision.explanation}")
    advice = f"Alert {plain(decision.id)}: {_ADVICE.get(decision.action, decision.action)}."
    if decision.dismissal_reason:
        return f"{advice} {in_words(decision.dismissal_reason)}."
    if decision.send_ahead:
        advice += f" Send ahead: {plain(', '.join(decision.send_ahead))}."
    if decision.misses_least_uptime:
        return f"{advice} No action meets the least uptime, and this one comes closest."
    if objective == "downtime":
        if decision.downtime_avoided <= 0:
            return f"{advice} No action avoids any downtime."
        return f"{advice} That avoids {duration(decision.downtime_avoided)} of downtime on average."
    if decision.uptime is not None and decision.value_of_information < 0:
        extra = money(-decision.value_of_information)
        return f"{advice} That costs {extra} more than dismissing, to meet the least uptime."
    if decision.action != "dismiss":
        return f"{advice} That saves {money(decision.value_of_information)} on average."
    thresholds = [
        action.threshold
        for action in (decision.dispatch, decision.combine)
        if action is not None and action.threshold is not None and action.threshold < 1
    ]
    if not thresholds:
        return f"{advice} Acting would not pay even if the alert were certain."
    return f"{advice} Acting pays only above a probability of {percent(min(thresholds))}."


def _row(decision: AlertDecision) -> Row:
    row = row_of(decision, ("action", "probability", "value_of_information", "downtime_avoided"))
    for action in _ACTIONS:
        figures = row_of(getattr(decision, action), ("cost", "downtime", "threshold"))
        row |= {f"{action}_{name}": value for name, value in figures.items()}
    row |= row_of(decision, ("latest_visit", "dismissal_reason", "explanation"))
    if decision.send_ahead is not None:
        row |= {"send_ahead": "; ".join(decision.send_ahead)}
        row |= row_of(decision, _REPAIR)
    if decision.uptime is not None:
        row |= row_of(decision, ("uptime", "misses_least_uptime"))
    return row | row_of(decision, ("model_id", "remaining_life_model_id"))


@tables.register
def _tables(decisions: AlertDecisions) -> dict[str, Columns]:
    always = ("action", "probability", "value_of_information")
    return {"alerts": batch_columns(decisions, _row, always)}
