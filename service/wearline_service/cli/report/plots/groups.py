"""Plots that rank the groups of a plant."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline.present.text import counted
from wearline.present.wording import (
    money_title,
    time_title,
)
from wearline_service import limits
from wearline_service.cli.kinds import kind_of
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, Plot
from wearline_service.cli.text import number


class _Bar(NamedTuple):
    group: str
    value: float
    lower: float | None
    upper: float | None


def of_optima(optima: wearline.GroupOptima) -> Iterator[Plot]:
    """Where a better policy would save most."""
    bars = []
    for each in optima:
        if each.error is None:
            ends = (it.lower, it.upper) if (it := each.saving_bounds) else (None, None)
            bars.append(_Bar(each.id, each.yearly_saving, *ends))
    caption = (
        "What the best policy saves against today's. Start at the top. Whiskers are confidence "
        "bounds: where they overlap, the order is not sure."
    )
    caption += _absent(len(optima) - len(bars), "there is no answer")
    bars.sort(key=lambda bar: -bar.value)
    return _ranking("Where to start", caption, money_title("Saving a year"), bars)


def of_advice(advice: wearline.GroupAdvice) -> Iterator[Plot]:
    """What each group's advice saved on held-out units."""
    bars = []
    for name, each in advice.groups.items():
        best = each.recommended if isinstance(each, wearline.Advice) else None
        if best and (saving := best.held_out("saving_against_run_to_failure")):
            ends = (None if end is None else 100 * end for end in (saving.lower, saving.upper))
            bars.append(_Bar(name, 100 * saving.value, *ends))
    caption = "Measured on held-out units. A whisker that reaches 0 is a saving that is not proven."
    caption += _absent(len(advice.groups) - len(bars), "no such saving was measured")
    bars.sort(key=lambda bar: -bar.value)
    return _ranking("Savings by group", caption, "Saving against running to failure (%)", bars)


def of_models(models: wearline.ModelSet) -> Iterator[Plot]:
    """The lives of the groups that have a lifetime law."""
    bars = []
    for name, model in models.models.items():
        ages = kind_of(model).report(model).ages_at([0.5, 0.1, 0.9])
        if ages and np.isfinite(ages).all():
            bars.append(_Bar(name, *ages))
    caption = "Median lives, the shortest first. Eight lives in ten end between the whiskers."
    caption += _absent(len(models) - len(bars), "no lifetime law gives these ages")
    bars.sort(key=lambda bar: bar.value)
    return _ranking("Lives by group", caption, time_title("Age"), bars)


def _absent(groups: int, why: str) -> str:
    return f" It leaves out {counted(groups, 'group')} for which {why}." if groups else ""


def _ranking(title: str, caption: str, across: str, bars: Sequence[_Bar]) -> Iterator[Plot]:
    shown = bars[: limits.REPORT_UNITS]

    def draw(axes: Axes) -> None:
        for row, bar in enumerate(shown):
            axes.barh(row, bar.value, 0.6, color=BLUE, alpha=0.6)
            if bar.lower is not None and bar.upper is not None:
                axes.plot((bar.lower, bar.upper), (row, row), "|-", color="black", lw=1.2, ms=7)
        chart.name_rows(axes, [f"{chart.label(bar.group)}: {number(bar.value)}" for bar in shown])

    if shown:
        caption += chart.selection(len(shown), len(bars), things=" groups")
        yield Plot(title, caption, across, "", draw, chart.height_of_rows(len(shown)))
