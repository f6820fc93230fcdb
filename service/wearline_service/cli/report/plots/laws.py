"""Plots of laws and residuals, which several kinds of model draw."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from wearline import v1
from wearline.present.wording import (
    time_title,
)
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREY, POINTS, RED, Plot
from wearline_service.numerics.arrays import Array
from wearline_service.rpc.laws import read_law


def law_plot(message: v1.Distribution, limit: float | None = None) -> Iterator[Plot]:
    """The life of a new unit that is left to fail, with any age `limit`."""
    law = read_law(message, "model")
    ends = law.quantile(np.array([0.99, 0.9, 0.5, 0.1, 0.01, 1e-6]))
    if not (ends := ends[np.isfinite(ends) & (ends > 0)]).size:
        return
    ages = np.linspace(0, max(ends[0], 1.1 * (limit or 0)), POINTS)

    def draw(axes: Axes) -> None:
        axes.plot(ages, law.survival(ages), color=BLUE, label="Left to fail")
        axes.fill_between(ages, law.survival(ages), color=BLUE, alpha=0.08, lw=0)
        if limit is not None:
            axes.axvline(limit, color=RED, ls="--", label="Replace")
            axes.axvspan(limit, ages[-1], color=GREY, alpha=0.1, lw=0)
        axes.set(xlim=(0, ages[-1]), ylim=(0, 1.03))
        chart.in_percent(axes.yaxis)

    caption = "The share of new units that the model expects to outlive each age."
    if limit is not None:
        caption += " The drop before the dashed line is the share that still fails in service."
    yield Plot("Life of a new unit", caption, time_title("Age"), "Still working", draw)


def failure_plot(message: v1.Distribution, scale: str) -> Iterator[Plot]:
    """A law of failure on one scale, such as wear."""
    law = read_law(message, "model")
    (end,) = law.quantile(np.array([0.99]))

    def draw(axes: Axes) -> None:
        values = np.linspace(0, end, chart.DOTS)
        axes.plot(values, law.failure_probability(values), color=BLUE)
        axes.fill_between(values, law.failure_probability(values), color=GREY, alpha=0.1, lw=0)
        chart.in_percent(axes.yaxis)

    across = time_title("Age") if scale == "age" else scale.capitalize()
    if 0 < end < np.inf:
        caption = (
            f"The share of units that their {scale} alone would fail. The steeper it rises, the "
            f"better a limit on the {scale} works."
        )
        yield Plot(f"Failure by {scale}", caption, across, "Failed by then", draw)


def residual_plot(expected: Array, residual: Array, caption: str) -> Plot:
    """Residuals against what their ranks would have under the model."""
    order = np.argsort(residual, kind="stable")
    # The tails tell most, so they are kept whole.
    ranks = np.r_[chart.thinned(order.size, chart.DOTS), np.arange(-10, 10) % order.size]
    rows = order[np.unique(ranks)]

    def draw(axes: Axes) -> None:
        axes.plot(expected[rows], residual[rows], "o", color=BLUE, ms=3, label="Records")
        ends = [expected.min(), expected.max()]
        axes.plot(ends, ends, "--", color=RED, label="A perfect fit")

    return Plot("Residuals", caption, "Expected under the model", "Residual", draw)
