"""The words and plots of a Wiener model."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

import wearline
from wearline import v1
from wearline.present.wording import per_time
from wearline_service.cli.kinds.base import Arguments
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, RED, Plot
from wearline_service.cli.report.condition_report import (
    ConditionReport,
    Limit,
    Path,
    draw_line,
    values_at,
)
from wearline_service.cli.report.model_report import CostAxis
from wearline_service.cli.report.plots.laws import residual_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number
from wearline_service.numerics.arrays import Array, Indices


class WienerReport(ConditionReport[wearline.WienerFit]):
    """Levels against age, on their way to the failure level."""

    scale = "Level"

    def findings(self, fit: wearline.WienerFit, subject: Subject) -> list[str]:
        logged = self.model.wiener_degradation.log_scale
        signal = "The signal's logarithm" if logged else "The signal"
        way = "rises" if fit.drift >= 0 else "falls"
        return [f"{signal} {way} by {number(abs(fit.drift))} {per_time()}, on average."]

    def fit_plots(self, fit: wearline.WienerFit, subject: Subject) -> Iterator[Plot]:
        yield from self.policy_plots(subject)
        if (residual := _standard_steps(fit, subject)).size > 2:
            yield residual_plot(
                ndtri((np.arange(residual.size) + 0.5) / residual.size),
                np.sort(residual),
                "Each point is one change between readings, less its unit's own drift, in standard "
                "deviations. Ends that bend off the diagonal mean shocks, or units of unlike "
                "noise.",
            )

    def cost_axes(self) -> Sequence[CostAxis]:
        if self.model.wiener_degradation.HasField("prior"):
            return ()
        return [CostAxis("level_limit", "Level at replacement", lambda it: it.level_limit.level)]

    def path(self, records: Arguments, rows: Indices, age: Array) -> Path:
        model, level = self.model.wiener_degradation, values_at(records["level"], rows)
        way = np.sign(model.failure_level - model.initial_level)
        past = np.flatnonzero(way * (level - model.failure_level) >= 0)
        return Path(age, level, (age[past[0]], level[past[0]]) if past.size else None)

    def value_now(self, unit: wearline.UnitUpdate) -> float | None:
        return unit.level

    def limit(self, policy: v1.Policy) -> Limit | None:
        advice = "Replace a unit that an inspection finds past"
        if policy.HasField("level_limit"):
            draw = partial(_level_limit, policy.level_limit)
            return Limit("Level limit", f"{advice} the dashed line.", draw)
        if policy.HasField("learning_limits"):
            draw = partial(_learning_limits, policy.learning_limits)
            return Limit("Level limit", f"{advice} its line.", draw)
        return None

    def draw_scale(self, axes: Axes) -> Sequence[float]:
        model = self.model.wiener_degradation
        axes.axhline(model.failure_level, color="black", lw=1.2, label="Failure level")
        return model.initial_level, model.failure_level

    def finish(self, axes: Axes, last_age: float, has_units: bool) -> None:
        if not has_units:
            _draw_average(axes, self.model.wiener_degradation, last_age)
        if self.model.wiener_degradation.log_scale:
            chart.logarithmic(axes.yaxis)


def _level_limit(rule: v1.LevelLimit, axes: Axes, ages: Array) -> None:
    draw_line(axes, (0, ages[-1]), (rule.level, rule.level))


def _learning_limits(rule: v1.LearningLimits, axes: Axes, ages: Array) -> None:
    table = np.reshape(rule.level, (len(rule.age), -1))
    for at, colour in zip(chart.thinned(table.shape[1], 3), chart.COLOURS[1:], strict=False):
        name = f"Volatility {number(rule.volatility[at])}" if rule.volatility else "Replace"
        draw_line(axes, ages, np.interp(ages, rule.age, table[:, at]), name, colour)
    if rule.age[-1] <= ages[-1]:
        axes.axvline(rule.age[-1], color=RED, ls="--")


def _draw_average(axes: Axes, model: v1.WienerDegradation, last_age: float) -> None:
    levels = np.array([model.initial_level, model.failure_level])
    (gap,) = np.diff(np.log(levels) if model.log_scale else levels)
    if gap * model.drift > 0 and gap / model.drift < 10 * last_age:
        axes.plot((0, gap / model.drift), levels, color=BLUE, lw=1.2, label="At mean drift")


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
