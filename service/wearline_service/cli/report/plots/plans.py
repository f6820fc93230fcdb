"""Plots of a plan: its calendar, the crew's load and the spend."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import wearline
from wearline.present.wording import (
    money_title,
)
from wearline.results.forecast_words import DateOf
from wearline_service import limits
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import AMBER, BLUE, GREEN, RED, Plot
from wearline_service.cli.report.plots.forecasts import date_ticks
from wearline_service.cli.report.subject import Subject
from wearline_service.numerics.arrays import Array

_PALE = "#b4bbc4"


def of_plan(plan: wearline.WorkPlan, subject: Subject) -> Iterator[Plot]:
    """The crew's load is left out if no work takes hours."""
    if plan.jobs:
        yield _calendar(plan, subject.date_of)
    if any(period.hours or period.expected_hours for period in plan.periods):
        yield _crew(plan, subject.date_of)
    yield _spend(plan, subject.date_of)
    ways = {"The plan": plan.plan, "Each alone": plan.alone, "Run to failure": plan.run_to_failure}
    yield chart.bars(
        "Cost beside other ways of working",
        "The expected spend over all periods, adjusted for the life left at the end.",
        money_title("Cost"),
        [(name, way.cost) for name, way in ways.items()],
        [f"{way.cost:,.0f}" for way in ways.values()],
        (BLUE, _PALE, _PALE),
    )


def _periods(axes: Axes, plan: wearline.WorkPlan, date_of: DateOf | None) -> Array:
    places = np.arange(1.0, len(plan.periods) + 1)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    if date_of is not None:
        date_ticks(axes, places, np.array([period.start for period in plan.periods]), date_of)
    axes.set_xlim(0.4, places.size + 0.6)
    axes.grid(axis="x", visible=False)
    return places


def _across(date_of: DateOf | None) -> str:
    return "Start of the period" if date_of else "Period"


def _calendar(plan: wearline.WorkPlan, date_of: DateOf | None) -> Plot:
    visits: dict[str, dict[int, list[wearline.Job]]] = {}
    for job in plan.jobs:
        visits.setdefault(job.site or job.unit, {}).setdefault(job.message.period, []).append(job)
    shown = list(visits)[: limits.REPORT_UNITS]

    def draw(axes: Axes) -> None:
        _periods(axes, plan, date_of)
        marks: dict[tuple[str, str], list[tuple[int, int]]] = {}
        for row, site in enumerate(shown):
            for period, jobs in visits[site].items():
                marks.setdefault(_kind_of_visit(jobs), []).append((period, row))
                if len(plan.periods) <= 30:
                    axes.text(period, row, str(len(jobs)), ha="center", va="center_baseline", c="w")
        for (name, colour), places in sorted(marks.items()):
            periods, rows = np.transpose(places)
            axes.barh(rows, 0.9, 0.85, periods - 0.45, color=colour, label=name)
        chart.name_rows(axes, list(map(chart.label, shown)))

    caption = "Each block is a visit, with its number of jobs. Only each unit's next job is shown."
    caption += chart.selection(len(shown), len(visits), things=" sites")
    return Plot("Calendar", caption, _across(date_of), "", draw, chart.height_of_rows(len(shown)))


def _kind_of_visit(jobs: list[wearline.Job]) -> tuple[str, str]:
    reasons = {job.reason for job in jobs}
    if "failed" in reasons:
        return "After a failure", RED
    if reasons & {"shutdown", "unplanned_stop"}:
        return "In a stop", GREEN
    if reasons & {"crew", "budget", "deadline"}:
        return "Moved by a limit", AMBER
    return "Due or shared", BLUE


def _against_limit(
    axes: Axes,
    places: Array,
    figures: Sequence[tuple[float, float, float | None]],
    names: tuple[str, str],
) -> None:
    """Each period's listed figure, its expected one and its limit."""
    listed, expected, limit = np.array(figures, dtype=float).T
    axes.bar(places - 0.2, listed, 0.4, color=BLUE, label="Listed jobs")
    axes.bar(places + 0.2, expected, 0.4, color=_PALE, label=names[0])
    if not np.isnan(limit).any():
        edges = np.r_[0, places] + 0.5
        axes.stairs(limit, edges, baseline=None, color=RED, lw=1.6, label=names[1])
    axes.set_ylim(bottom=0)


def _crew(plan: wearline.WorkPlan, date_of: DateOf | None) -> Plot:
    def draw(axes: Axes) -> None:
        figures = [(it.hours, it.expected_hours, it.crew_hours) for it in plan.periods]
        _against_limit(axes, _periods(axes, plan, date_of), figures, ("Expected", "Limit"))

    caption = (
        "The hours of planned work, with set-ups. The expected hours allow for failures that "
        "come first, and for the jobs of the units' successors."
    )
    return Plot("The crew's load", caption, _across(date_of), "Crew hours", draw)


def _spend(plan: wearline.WorkPlan, date_of: DateOf | None) -> Plot:
    def draw(axes: Axes) -> None:
        figures = [(it.spend, it.expected_spend, it.budget) for it in plan.periods]
        _against_limit(axes, _periods(axes, plan, date_of), figures, ("Expected in all", "Budget"))

    caption = "The listed jobs, and the whole spend with failures. A budget limits planned work."
    return Plot("Spend by period", caption, _across(date_of), money_title("Spend"), draw)
