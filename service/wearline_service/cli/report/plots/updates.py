"""Plots of units' remaining lives."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline.present.wording import (
    time_title,
)
from wearline.results.update_words import urgency
from wearline_service import limits
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, RED, Plot
from wearline_service.cli.report.details import FAN_QUANTILES
from wearline_service.cli.report.subject import Subject


def of_updates(updates: wearline.UnitUpdates, subject: Subject) -> Iterator[Plot]:
    """When units are likely to fail, and where they stand now."""
    if isinstance(subject.detail, wearline.UnitUpdates):
        lives = [unit for unit in subject.detail if unit.error is None and _may_fail(unit)]
        if lives:
            yield _fan(lives)
    working = [unit for unit in updates if unit.error is None and not unit.failed]
    yield from subject.report.unit_plots(subject, working)


def _may_fail(unit: wearline.UnitUpdate) -> bool:
    return unit.remaining_life is not None and math.isfinite(_times(unit)[0])


def _times(unit: wearline.UnitUpdate) -> list[float]:
    quantiles = unit.remaining_life.quantiles if unit.remaining_life else {}
    return [math.inf if (time := quantiles[each]) is None else time for each in FAN_QUANTILES]


def _fan(units: Sequence[wearline.UnitUpdate]) -> Plot:
    shown = sorted(units, key=urgency)[: limits.REPORT_UNITS]
    times = np.array([_times(unit) for unit in shown])
    rows = np.arange(len(shown))
    finite = np.where(np.isfinite(times), times, 0)
    # One long tail must not squeeze the other units into the margin.
    end = 1.05 * min(finite.max(), 3 * finite[:, :4].max() or math.inf) or 1.0

    def draw(axes: Axes) -> None:
        first, early, median, late, last = np.minimum(times, 2 * end).T
        axes.barh(rows, last - first, 0.7, first, color=BLUE, alpha=0.22, label="9 in 10")
        axes.barh(rows, late - early, 0.7, early, color=BLUE, alpha=0.55, label="Half")
        axes.plot(median, rows, "|", color="black", ms=9, mew=1.6, label="Median")
        due = np.array([unit.decision.due_in if unit.decision else None for unit in shown], float)
        if (seen := due <= end).any():
            axes.plot(due[seen], rows[seen], "D", color=RED, ms=4, clip_on=False, label="Due")
        axes.set_xlim(0, end)
        chart.name_rows(axes, [chart.label(unit.id) for unit in shown])

    caption = (
        "When each unit is likely to fail, the most urgent first. The dark band holds half of "
        "its chances, and the pale band nine in ten. Before that, the risk is under 5%."
    )
    caption += chart.selection(len(shown), len(units), things=" units at risk")
    height = max(3.4 if len(shown) > 2 else 0, chart.height_of_rows(len(shown)))
    return Plot("Remaining life", caption, time_title("Time from now"), "", draw, height)
