"""Plots of advice: what each policy cost on held-out units, and the recommended one's limit."""

from collections.abc import Iterator
from dataclasses import replace

from matplotlib.axes import Axes

import wearline
from wearline.advice.words import rate_unit, title
from wearline_service import limits
from wearline_service.cli.kinds import kind_of
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREEN, GREY, RED, Plot
from wearline_service.cli.report.plots import policies
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number


def of_advice(advice: wearline.Advice, subject: Subject) -> Iterator[Plot]:
    """The comparison, the units most at risk, and the kind's own picture of its policy."""
    if any(option.held_out() for option in advice.options):
        yield _comparison(advice)
    if len(advice.in_service) > 1:
        yield _urgent(advice)
    best, model, policy = advice.recommended, advice.model, advice.policy
    if best and model and policy == best.optimum.policy:
        subject = replace(subject, kind=kind_of(model), model=model, policy=best.optimum.policy)
        yield from policies.of_rule(best.optimum, subject)


def _comparison(advice: wearline.Advice) -> Plot:
    rows = [(option, cost) for option in advice.options if (cost := option.held_out())]

    def draw(axes: Axes) -> None:
        for row, (option, cost) in enumerate(rows):
            chosen = option is advice.recommended
            axes.barh(row, cost.value, 0.6, color=GREEN if chosen else GREY, alpha=0.6)
            ends = (cost.lower or cost.value, cost.upper or cost.value)
            axes.plot(ends, (row, row), "|-", color="black", lw=1.2, ms=8)
            promised = option.validation.promised_cost_rate or cost.value
            axes.plot(promised, row, "D", color=BLUE, label="" if row else "Promised")
        chart.name_rows(axes, [f"{title(option)}: {number(cost.value)}" for option, cost in rows])

    caption = (
        "Shorter is better, and green is recommended. Whiskers are 95% bounds. A diamond far short "
        "of its bar's end is a model that promised too much."
    )
    label, height = f"Cost, {chart.label(rate_unit(advice))}", max(2.4, 1.3 + 0.42 * len(rows))
    return Plot("Cost on held-out units", caption, label, "", draw, height)


def _urgent(advice: wearline.Advice) -> Plot:
    shown = advice.in_service[: limits.REPORT_UNITS]

    def draw(axes: Axes) -> None:
        colours = [BLUE if unit.action == "keep" else RED for unit in shown]
        axes.barh(range(len(shown)), [unit.risk or 0 for unit in shown], 0.7, color=colours)
        chart.in_percent(axes.xaxis)
        chart.name_rows(axes, [chart.label(unit.id) for unit in shown])

    caption = "Red units are due now, and blue ones can stay."
    caption += chart.selection(len(shown), len(advice.in_service), "most urgent")
    label = f"Risk of failing within {number(advice.risk_horizon)} {chart.label(advice.time_unit)}"
    return Plot(
        "Units in service", caption, label.strip(), "", draw, chart.height_of_rows(len(shown))
    )
