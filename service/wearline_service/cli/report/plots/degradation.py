"""Plots of the fits that follow a unit's condition."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline import v1
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREY, RED, Plot
from wearline_service.cli.report.plots.base import plots
from wearline_service.cli.report.plots.limits import limit_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number
from wearline_service.numerics.arrays import Array
from wearline_service.rpc.laws import read_law

_POINTS = 300
_MODES = 20


@plots.register
def _paths(fit: wearline.Fit, subject: Subject) -> Iterator[Plot]:
    return limit_plot(replace(subject, model=fit.model))


@plots.register
def _hazards(fit: wearline.HazardsFit, subject: Subject) -> Iterator[Plot]:
    if fit.coefficients:
        yield from _paths(fit, subject)
    checks = (
        subject.detail if isinstance(subject.detail, wearline.HazardsFit) else fit
    ).diagnostics
    if checks is not None:
        yield _residuals(
            checks.residuals.expected,
            checks.residuals.residual,
            "Each point is one history's total hazard, against what its rank would have if the "
            "model held. Points far above the diagonal are units that lived longer than it allows.",
        )
        if len(checks.message.strata) > 1:
            yield _strata(checks.message)


def _residuals(expected: Array, residual: Array, caption: str) -> Plot:
    order = np.argsort(residual, kind="stable")
    # The tails tell most, so they are kept whole.
    ranks = np.r_[chart.thinned(order.size, _POINTS), np.arange(-10, 10) % order.size]
    rows = order[np.unique(ranks)]

    def draw(axes: Axes) -> None:
        axes.plot(expected[rows], residual[rows], "o", color=BLUE, ms=3, label="Records")
        ends = [expected.min(), expected.max()]
        axes.plot(ends, ends, "--", color=RED, label="A perfect fit")

    return Plot("Residuals", caption, "Expected under the model", "Residual", draw)


def _strata(checks: v1.HazardsDiagnostics) -> Plot:
    shown = [checks.strata[at] for at in chart.thinned(len(checks.strata), len(chart.COLOURS))]

    def draw(axes: Axes) -> None:
        for each, colour in zip(shown, chart.COLOURS, strict=False):
            hazard = np.array(each.cumulative_hazard)
            name = " to ".join(dict.fromkeys(map(number, (each.values.lower, each.values.upper))))
            age = np.array(each.age)[hazard > 0]
            axes.plot(age, hazard[hazard > 0], ".-", color=colour, label=name)
        chart.logarithmic(axes.yaxis)

    caption = (
        "Each line is the hazard seen while the risk score, or the reading that you chose, lay in "
        "one range. The model assumes that they run parallel. Lines that cross speak against it."
    )
    return Plot("Hazard by condition", caption, "Age", "Cumulative hazard", draw)


@plots.register
def _wiener(fit: wearline.WienerFit, subject: Subject) -> Iterator[Plot]:
    from scipy.special import ndtri

    yield from _paths(fit, subject)
    if (residual := _standard_steps(fit, subject)).size > 2:
        yield _residuals(
            ndtri((np.arange(residual.size) + 0.5) / residual.size),
            np.sort(residual),
            "Each point is one change between readings, less its unit's own drift, in standard "
            "deviations. Ends that bend off the diagonal mean shocks, or units of unlike noise.",
        )


def _standard_steps(fit: wearline.WienerFit, subject: Subject) -> Array:
    age, level = (np.array(subject.arguments.get(name, ()), float) for name in ("age", "level"))
    unit = np.unique(subject.arguments.get("unit", np.zeros(age.size)), return_inverse=True)[1]
    order = np.lexsort((age, unit))
    signal = np.log(level) if fit.model.wiener_degradation.log_scale else level
    gap, step, unit = np.diff(age[order]), np.diff(signal[order]), unit[order]
    within = (np.diff(unit) == 0) & (gap > 0)
    gap, step, unit = gap[within], step[within], unit[1:][within]
    span, rise = np.bincount(unit, gap)[unit], np.bincount(unit, step)[unit]
    # The unit's drift is fitted to these same steps, which narrows their spread.
    residual: Array = ((step - gap * rise / span) / np.sqrt(gap * (1 - gap / span)))[gap < span]
    return residual / np.sqrt(np.mean(residual**2)) if residual.any() else residual[:0]


@plots.register
def _usage(fit: wearline.UsageFit, subject: Subject) -> Iterator[Plot]:
    yield from _paths(fit, subject)
    rates = sorted(fit.wear_rates.items(), key=lambda mode: -mode[1])[:_MODES]

    def draw(axes: Axes) -> None:
        axes.barh(range(len(rates)), [rate for _, rate in rates], 0.6, color=BLUE)
        chart.name_rows(axes, [chart.label(name) for name, _ in rates])

    caption = "A mode with twice the rate uses up a unit's life twice as fast."
    if len(rates) < len(fit.wear_rates):
        caption += f" These are the fastest {len(rates)} of {len(fit.wear_rates):,}."
    height = chart.height_of_rows(len(rates))
    yield Plot("Wear by mode", caption, "Wear per unit of time", "", draw, height)
    yield from _failure_law(fit.capacity, "wear")


@plots.register
def _jumps(fit: wearline.JumpFit, subject: Subject) -> Iterator[Plot]:
    yield from _paths(fit, subject)
    model = fit.model.jump_degradation
    if model.HasField("failure_level"):
        yield from _failure_law(model.failure_level, "level")
    if model.HasField("failure_age"):
        yield from _failure_law(model.failure_age, "age")


def _failure_law(message: v1.Distribution, scale: str) -> Iterator[Plot]:
    law = read_law(message, "model")
    (end,) = law.quantile(np.array([0.99]))

    def draw(axes: Axes) -> None:
        values = np.linspace(0, end, _POINTS)
        axes.plot(values, law.failure_probability(values), color=BLUE)
        axes.fill_between(values, law.failure_probability(values), color=GREY, alpha=0.1, lw=0)
        chart.in_percent(axes.yaxis)

    if 0 < end < np.inf:
        caption = (
            f"The share of units that their {scale} alone would fail. The steeper it rises, the "
            f"better a limit on the {scale} works."
        )
        yield Plot(f"Failure by {scale}", caption, scale.capitalize(), "Failed by then", draw)
