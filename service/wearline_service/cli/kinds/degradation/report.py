"""The words and plots of a degradation model."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline import v1
from wearline.columns import rows_by_label
from wearline.present.text import percent
from wearline.present.wording import (
    time_title,
)
from wearline_service import limits
from wearline_service.cli.kinds.base import Arguments
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREEN, GREY, RED, Plot
from wearline_service.cli.report.condition_report import (
    ConditionReport,
    Limit,
    Path,
    ending,
    values_at,
)
from wearline_service.cli.report.details import FAN_QUANTILES
from wearline_service.cli.report.model_report import CostAxis
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import plain
from wearline_service.degradation.index import HealthIndex
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.rpc.kinds.degradation.model import read_model

_FANS, _FAN_POINTS = 6, 30
# A unit that is at the usual index of failure, and still works, has at least this far to go.
_LEAST_RISE = 0.03


class DegradationReport(ConditionReport[wearline.DegradationFit]):
    """The health index against age, or the signal itself if there is only one."""

    def __init__(self, model: v1.Model) -> None:
        super().__init__(model)
        index = model.degradation.index
        self.scale = "Health index" if len(index.sensors) > 1 else "Level"
        if len(index.sensors) > 1:
            self.meaning = "The index is 0 for a typical new unit, and 1 at a typical failure. "
        if index.operating_conditions:
            self.meaning += "Readings are corrected to typical operating conditions. "

    @cached_property
    def index(self) -> HealthIndex:
        return read_model(self.model, "model").index

    def findings(self, fit: wearline.DegradationFit, subject: Subject) -> list[str]:
        (name, share), *others = fit.sensors.items()
        if not others:
            form = max(fit.forms, key=fit.forms.__getitem__).replace("_", " ")
            return [f'Remaining lives are predicted mainly by the form "{form}".']
        return [f"Wear shows most in {plain(name)}, which makes {share:.0%} of the health index."]

    def fit_plots(self, fit: wearline.DegradationFit, subject: Subject) -> Iterator[Plot]:
        yield from self.policy_plots(subject)
        if fit.held_out.actual.size:
            yield _held_out(fit)
        if len(fit.sensors) > 1:
            yield _shares(fit.sensors)

    def cost_axes(self) -> Sequence[CostAxis]:
        label = "Risk at which to replace"
        return [CostAxis("risk_limit", label, lambda it: it.risk_limit.risk, logarithmic=True)]

    def class_options(self, policy: v1.Policy) -> Mapping[str, Any]:
        return {"policy_class": None}  # It is the only class that is searched.

    def paths(self, records: Arguments) -> tuple[list[Path], int]:
        """With no file, those on which the model prices its policies."""
        if records:
            return super().paths(records)
        own, paths = self._own_paths(), []
        for at in chart.thinned(len(own), limits.REPORT_PATHS):
            age, level = own[at][0], self.index.signal(own[at][1])
            kept = chart.thinned(age.size, limits.REPORT_PATH_POINTS)
            paths.append(Path(age[kept], level[kept], (age[-1], level[-1])))
        return paths, len(own)

    def _own_paths(self) -> list[Array]:
        """Each has a row of ages and a row of the index."""
        model = self.model.degradation
        points = np.array([np.array(model.paths.age) * model.typical_life, model.paths.index])
        return np.split(points, np.cumsum(model.paths.counts, dtype=int), axis=1)[:-1]

    def path(self, records: Arguments, rows: Indices, age: Array) -> Path:
        columns = {"": records.get("level", ())}
        for name in ("sensors", "operating_conditions", "covariates"):
            columns |= records.get(name, {})
        table = np.column_stack([values_at(columns[name], rows) for name in self.index.columns])
        with np.errstate(all="ignore"):
            index = self.index(table)
        level = self.index.signal(index)
        if self.index.has_level and (past := np.flatnonzero(index >= 1)).size:
            return Path(age, level, (age[past[0]], level[past[0]]))
        return ending(records, rows, age, level)

    def value_now(self, unit: wearline.UnitUpdate) -> float | None:
        return unit.level

    def limit(self, policy: v1.Policy) -> Limit | None:
        if not policy.HasField("risk_limit"):
            return None
        advice = (
            f"Replace a unit once it has a {percent(policy.risk_limit.risk)} risk of failing "
            "before its next inspection. That is no one level: a unit that wears faster goes "
            "at a lower one."
        )
        return Limit("Paths to failure", advice, lambda axes, ages: None)

    def draw_scale(self, axes: Axes) -> Sequence[float]:
        new, failed = self.index.signal(np.array([0.0, 1.0]))
        name = "Failure level" if self.index.has_level else "Typical failure"
        axes.axhline(failed, color="black", lw=1.2, label=name)
        return new, failed

    def unit_plots(self, subject: Subject, units: Sequence[wearline.UnitUpdate]) -> Iterator[Plot]:
        yield from super().unit_plots(subject, units)
        if not isinstance(subject.detail, wearline.UnitUpdates):
            return
        lives = [
            (np.array([life.quantiles[each] for each in FAN_QUANTILES], float), unit)
            for unit in subject.detail
            if unit.error is None and unit.level is not None and (life := unit.remaining_life)
        ]
        lives = sorted((it for it in lives if np.isfinite(it[0]).all()), key=lambda it: it[0][2])
        rows = rows_by_label(list(subject.arguments.get("unit", ())))
        which = ""
        if len(lives) > _FANS:
            which = (
                f" These are {_FANS} of {len(lives):,} units, from the most urgent to the least. "
                "Choose others with --units."
            )
        for times, unit in (lives[at] for at in chart.thinned(len(lives), _FANS)):
            past = self._past(subject.arguments, np.array(rows.get(unit.id, ()), int), unit)
            yield self._fan(unit, past, times, which)

    def _past(self, records: Arguments, rows: Indices, unit: wearline.UnitUpdate) -> Path:
        """The file's readings, after any that only the unit's condition remembers."""
        trace, ages = unit.condition.trace, values_at(records["age"], rows)
        earlier = np.array(trace.age) < ages.min(initial=np.inf)
        read = self.path(records, rows, ages)
        age = np.r_[np.array(trace.age)[earlier], read.age]
        level = np.r_[self.index.signal(np.array(trace.index))[earlier], read.value]
        order = np.argsort(age)
        order = order[np.isfinite(level[order])]
        kept = order[chart.thinned(order.size, limits.REPORT_PATH_POINTS)]
        return Path(age[kept], level[kept], None)

    def _bend(self, index: Array) -> Array:
        """The share of the time that the fleet takes to each of these rising values."""
        ages = [np.interp(index, np.maximum.accumulate(it), age) for age, it in self._own_paths()]
        even = np.linspace(0, 1, index.size)
        taken = np.mean(ages, axis=0) if ages else even
        return (taken - taken[0]) / np.ptp(taken) if np.ptp(taken) else even

    def _fan(self, unit: wearline.UnitUpdate, past: Path, times: Array, which: str) -> Plot:
        now = unit.condition.trace.index[-1]
        end = 1.0 if self.index.has_level else max(1.0, now + _LEAST_RISE)
        index = np.linspace(now, end, _FAN_POINTS)
        level = self.index.signal(index)
        first, early, median, late, last = unit.age + np.outer(times, self._bend(index))

        def draw(axes: Axes) -> None:
            axes.plot(past.age, past.value, ".-", color=GREY, lw=0.8, ms=3, label="Readings")
            axes.fill_betweenx(level, first, last, color=BLUE, alpha=0.22, lw=0, label="9 in 10")
            axes.fill_betweenx(level, early, late, color=BLUE, alpha=0.45, lw=0, label="Half")
            axes.plot(median, level, color=BLUE, lw=1.2)
            axes.update_datalim([(0, value) for value in self.draw_scale(axes)])
            if unit.decision is not None and (wait := unit.decision.inspect_in) is not None:
                axes.axvline(unit.age + wait, color=GREEN, ls=":", label="Inspect")
            elif unit.decision is not None and unit.decision.action == "replace":
                axes.axvline(unit.age, color=RED, ls="--", label="Replace")
            axes.autoscale_view()
            axes.set_xlim(left=0)

        caption = (
            "The fan ends at the ages at which the unit is likely to fail. On the way, it bends "
            f"as the fleet's paths do.{which}"
        )
        return Plot(
            f"Futures of unit {chart.label(unit.id)}", caption, time_title("Age"), self.scale, draw
        )


def _held_out(fit: wearline.DegradationFit) -> Plot:
    rows = chart.thinned(fit.held_out.actual.size, chart.DOTS // 2)
    _, share, _, actual, lower, median, upper = (column[rows] for column in fit.held_out)
    end = 1.1 * max(actual.max(), np.quantile(median, 0.95))

    def draw(axes: Axes) -> None:
        axes.plot((0, end), (0, end), color="black", lw=1)
        for each, colour in zip(np.unique(share), chart.COLOURS, strict=False):
            at = share == each
            axes.vlines(actual[at], lower[at], upper[at], color=colour, lw=0.8, alpha=0.35)
            axes.plot(
                actual[at], median[at], "o", color=colour, ms=3, label=f"At {each:.0%} of life"
            )
        axes.set(xlim=(0, end), ylim=(0, 1.3 * end))

    what = "life left" if fit.trial_level is None else f"time to level {fit.trial_level:.4g}"
    caption = (
        "Each point is a prediction by a fit that never saw the unit, with its 90% interval. "
        "Nine in ten should cross the diagonal. Above it, the unit had less time than predicted."
    )
    return Plot(
        "Predicted against actual",
        caption,
        time_title(f"Actual {what}"),
        time_title(f"Predicted {what}"),
        draw,
    )


def _shares(sensors: Mapping[str, float]) -> Plot:
    shown = list(sensors.items())[: limits.REPORT_UNITS]
    caption = (
        "Each sensor's part in the rise of the health index. One near or below 0 only cancels "
        f"the others' noise.{chart.selection(len(shown), len(sensors))}"
    )
    rows = [(name, 100 * share) for name, share in shown]
    texts = [f"{round(share)}%" for _, share in rows]
    return chart.bars("Sensors", caption, "Share of the index, in percent", rows, texts)
