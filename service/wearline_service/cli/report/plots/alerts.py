"""Plots of decisions on alerts."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline.present.wording import (
    money_title,
    time_title,
)
from wearline.results.alerts import ActionCurves
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREEN, GREY, RED, Plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import percent

_ACTIONS = {"dismiss": (GREY, "s"), "dispatch": (RED, "o"), "combine": (BLUE, "^")}
_ALERTS_DRAWN = 3
_POINTS = 100


def of_decisions(decisions: wearline.AlertDecisions, subject: Subject) -> Iterator[Plot]:
    """The whole batch, then the alerts that are worth most."""
    full = subject.fullest(decisions)
    figure = "downtime" if subject.terms.get("objective") == "downtime" else "cost"
    answered = [each for each in full if each.error is None]
    if len(answered) > 1:
        yield _batch(answered, figure)
    for each in sorted(answered, key=lambda each: -_gain(each, figure))[:_ALERTS_DRAWN]:
        if each.by_probability is not None:
            yield _by_probability(each, each.by_probability, figure)
        if len(answered) == 1 and each.by_planned_visit is not None:
            yield _by_visit(each.by_planned_visit, figure, subject.terms.get("planned_visit_in"))


def _expected(figure: str, ending: str = "") -> str:
    return (money_title if figure == "cost" else time_title)(f"Expected {figure}{ending}")


def _gain(decision: wearline.AlertDecision, figure: str) -> float:
    return decision.value_of_information if figure == "cost" else decision.downtime_avoided


def _batch(decisions: Sequence[wearline.AlertDecision], figure: str) -> Plot:
    ranked = sorted(decisions, key=lambda each: (_gain(each, figure), each.probability))
    shown = [ranked[at] for at in chart.thinned(len(ranked), chart.DOTS)]

    def draw(axes: Axes) -> None:
        for action, (colour, marker) in _ACTIONS.items():
            if own := [
                (one.probability, _gain(one, figure)) for one in shown if one.action == action
            ]:
                axes.plot(*np.transpose(own), marker, color=colour, label=action.capitalize())
        axes.set_xlim(-0.03, 1.03)
        chart.in_percent(axes.xaxis)

    caption = (
        "Each mark is an alert, with its best action. If engineers are short, start at the top."
    )
    if len(shown) < len(ranked):
        caption += f" These are {len(shown)} of {len(ranked):,}, spread evenly by saving."
    x_label, y_label = "Probability that the alert is true", _expected(figure, " avoided")
    return Plot("What each alert is worth", caption, x_label, y_label, draw)


def _draw_actions(axes: Axes, curves: ActionCurves, figure: str) -> None:
    rows = chart.thinned(curves.at.size, _POINTS)
    for (action, (colour, _)), style in zip(_ACTIONS.items(), ("-", "-", "-."), strict=True):
        if (curve := getattr(curves, action)) is not None:
            values = getattr(curve, figure)[rows]
            axes.plot(curves.at[rows], values, style, color=colour, label=action.capitalize())
    axes.set_ylim(bottom=0)


def _by_probability(decision: wearline.AlertDecision, curves: ActionCurves, figure: str) -> Plot:
    thresholds = {
        action: value.threshold
        for action in ("dispatch", "combine")
        if figure == "cost" and (value := getattr(decision, action)) is not None
        if value.threshold is not None and value.threshold <= 1
    }

    def draw(axes: Axes) -> None:
        _draw_actions(axes, curves, figure)
        for action, threshold in thresholds.items():
            axes.axvline(threshold, color=_ACTIONS[action][0], ls=":", lw=1.3)
        chosen = getattr(decision.chosen, figure)
        axes.plot(decision.probability, chosen, "o", color=GREEN, ms=8, label="This alert")
        chart.in_percent(axes.xaxis)

    caption = "The lowest line is the best action at each probability."
    if decision.uptime is not None:
        caption += " A least uptime can rule it out."
    if thresholds:
        pays = (f"{action} from {percent(each)}" for action, each in thresholds.items())
        caption += f" Dotted lines show where acting beats dismissing: {', and '.join(pays)}."
    title = f"Alert {chart.label(decision.id)}: {figure} against probability"
    return Plot(title, caption, "Probability that the alert is true", _expected(figure), draw)


def _by_visit(curves: ActionCurves, figure: str, planned: float | None) -> Plot:
    def draw(axes: Axes) -> None:
        _draw_actions(axes, curves, figure)
        if isinstance(planned, float) and planned <= curves.at[-1]:
            axes.axvline(planned, color=GREEN, ls=":", label="As planned")

    caption = "Waiting for a planned visit is best for as long as the combine line is the lowest."
    x_label = time_title("Time until the planned visit")
    return Plot("If the planned visit moved", caption, x_label, _expected(figure), draw)
