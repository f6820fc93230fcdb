"""Plots of what a fleet will need."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import wearline
from wearline.present.wording import (
    duration,
    money_title,
    time_title,
)
from wearline.results.forecast_words import DateOf
from wearline_service import limits
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREEN, GREY, RED, Plot
from wearline_service.cli.report.subject import Subject
from wearline_service.numerics.arrays import Array

_MOST_BARS = 36
_MOST_DATES = 4


def of_forecast(forecast: wearline.Forecast, subject: Subject) -> Iterator[Plot]:
    """Spend and replacements by period, and the units to start with."""
    if ranking := forecast.ranking:
        for plot in (_spend, _spend_so_far, _replacements):
            yield plot(forecast, subject.date_of)
        yield _ranking(ranking, forecast.budget is not None)


def date_ticks(axes: Axes, places: Array, times: Array, date_of: DateOf) -> None:
    """Dates are long, so only a few are shown, at even steps."""
    step = math.ceil(times.size / _MOST_DATES)
    axes.set_xticks(places[::step], [date_of(time).replace(" ", "\n") for time in times[::step]])


def _periods(axes: Axes, forecast: wearline.Forecast, date_of: DateOf | None) -> Array:
    """Numbers or dates the periods along the axis, and returns their edges."""
    edges = np.arange(0.5, forecast.period_end.size + 1, dtype=np.float64)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    if date_of is not None:
        date_ticks(axes, edges, np.r_[0, forecast.period_end], date_of)
    axes.set_xlim(0.4, forecast.period_end.size + 0.6)
    axes.grid(axis="x", visible=False)
    return edges


def _period_label(forecast: wearline.Forecast, date_of: DateOf | None) -> str:
    return "Date" if date_of else f"Period (each {duration(forecast.period_end[0])} long)"


def _spend(forecast: wearline.Forecast, date_of: DateOf | None) -> Plot:
    def draw(axes: Axes) -> None:
        edges = _periods(axes, forecast, date_of)
        for spend, colour, shift, name in (
            (forecast.spend, BLUE, 0.3, "The plan"),
            (forecast.run_to_failure.spend, "#b4bbc4", 0.7, "Run to failure"),
        ):
            if spend.expected.size <= _MOST_BARS:
                axes.bar(edges[:-1] + shift, spend.expected, 0.4, color=colour, label=name)
                axes.vlines(edges[:-1] + shift, spend.lower, spend.upper, "black", lw=0.8)
            else:
                axes.stairs(
                    spend.upper, edges, baseline=spend.lower, fill=True, fc=colour, alpha=0.2
                )
                axes.stairs(spend.expected, edges, baseline=None, color=colour, lw=1.6, label=name)
        axes.set_ylim(bottom=0)

    spread = "whiskers" if forecast.period_end.size <= _MOST_BARS else "bands"
    caption = (
        f"What to budget for each period. The {spread} show how far chance may move it. A high "
        "first period is often the backlog of units that are already due."
    )
    return Plot(
        "Spend by period", caption, _period_label(forecast, date_of), money_title("Spend"), draw
    )


def _spend_so_far(forecast: wearline.Forecast, date_of: DateOf | None) -> Plot:
    def draw(axes: Axes) -> None:
        times = np.r_[0, forecast.period_end]
        plan, baseline = (
            np.r_[0, each.spend.expected.cumsum()] for each in (forecast, forecast.run_to_failure)
        )
        axes.plot(times, plan, color=BLUE, label="The plan")
        axes.plot(times, baseline, "--", color=GREY, label="Run to failure")
        axes.fill_between(times, plan, np.maximum(plan, baseline), color=GREEN, alpha=0.12, lw=0)
        axes.set(xlim=(0, times[-1]), ylim=(0, None))
        if date_of is not None:
            date_ticks(axes, times, times, date_of)

    caption = "The plan has paid for itself wherever its line is the lower. The gap is the saving."
    across = "Date" if date_of else time_title("Time from now")
    return Plot("Spend so far", caption, across, money_title("Expected spend"), draw)


def _replacements(forecast: wearline.Forecast, date_of: DateOf | None) -> Plot:
    def draw(axes: Axes) -> None:
        edges, planned = _periods(axes, forecast, date_of), forecast.planned_replacements.expected
        total = planned + forecast.failures.expected
        axes.stairs(planned, edges, fill=True, color=BLUE, alpha=0.75, label="Planned")
        axes.stairs(total, edges, baseline=planned, fill=True, color=RED, label="Failures")
        axes.stairs(forecast.spares, edges, baseline=None, color="black", lw=1.4, label="Spares")

    caption = (
        "The expected replacements of each kind, stacked. The black line is the stock of new "
        "units that covers the period at your service level."
    )
    return Plot("Replacements and spares", caption, _period_label(forecast, date_of), "Units", draw)


def _ranking(units: list[wearline.UnitForecast], has_budget: bool) -> Plot:
    shown = units[: limits.REPORT_UNITS]

    def draw(axes: Axes) -> None:
        savings = np.array([unit.cost_saved for unit in shown])
        chosen = np.array([unit.in_budget for unit in shown])
        for rows, colour, name in (
            (chosen, GREEN, "In the budget"),
            (~chosen & (savings > 0), BLUE, "Left out" if has_budget else "Cheaper now"),
            (~chosen & (savings <= 0), GREY, "Cheaper to wait"),
        ):
            if rows.any():
                axes.barh(np.flatnonzero(rows), savings[rows], 0.7, color=colour, label=name)
        chart.name_rows(axes, [chart.label(unit.id) for unit in shown])

    caption = "What replacing each unit now saves, against waiting one period. Start at the top."
    caption += chart.selection(len(shown), len(units), things=" units")
    height = chart.height_of_rows(len(shown))
    return Plot("Which units first", caption, money_title("Saving"), "", draw, height)
