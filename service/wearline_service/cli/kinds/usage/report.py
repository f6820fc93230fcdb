"""The words and plots of a usage wear model."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline import v1
from wearline.present.wording import (
    per_time,
)
from wearline_service.cli.kinds.base import Arguments
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import Plot
from wearline_service.cli.report.condition_report import ConditionReport, Limit, Path, draw_line
from wearline_service.cli.report.plots.laws import failure_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number
from wearline_service.limits import LARGEST, REPORT_UNITS
from wearline_service.numerics.arrays import Array, Indices

_MODES = 20


class UsageReport(ConditionReport[wearline.UsageFit]):
    """Wear against age, and each mode's rate and limit."""

    scale = "Wear"
    meaning = "Wear adds up at the rate of the mode that a unit is in. "

    def findings(self, fit: wearline.UsageFit, subject: Subject) -> list[str]:
        rates = fit.wear_rates
        if len(set(rates.values())) < 2:
            return []
        return [f"Units wear fastest in mode {max(rates, key=rates.__getitem__)}."]

    def fit_plots(self, fit: wearline.UsageFit, subject: Subject) -> Iterator[Plot]:
        yield from self.policy_plots(subject)
        rates = sorted(fit.wear_rates.items(), key=lambda mode: -mode[1])[:_MODES]
        caption = "A mode with twice the rate uses up a unit's life twice as fast."
        caption += chart.selection(len(rates), len(fit.wear_rates), "fastest")
        yield chart.bars("Wear by mode", caption, f"Wear {per_time()}", rates)
        yield from failure_plot(fit.capacity, "wear")

    def policy_plots(
        self, subject: Subject, horizon: float = 0.0, now: Sequence[tuple[float, float]] = ()
    ) -> Iterator[Plot]:
        policy = subject.policy
        if policy.HasField("wear_limits") and not now and not self.paths(subject.arguments)[0]:
            yield _limits_by_mode(self.model.usage_wear, policy.wear_limits)
        else:
            yield from super().policy_plots(subject, horizon, now)

    def path(self, records: Arguments, rows: Indices, age: Array) -> Path:
        rates = {each.name: each.wear_rate for each in self.model.usage_wear.modes}
        rate = np.array([rates.get(records["mode"][row], np.nan) for row in rows[:-1]])
        stays = np.diff(age)
        # A log that goes on from a saved condition does not say what wear came before it.
        wear = np.cumsum(np.r_[np.nan if age[0] else 0, np.where(stays > 0, rate * stays, 0)])
        failed = "failed" in records and any(records["failed"][row] for row in rows)
        return Path(age, wear, (age[-1], wear[-1]) if failed else None)

    def value_now(self, unit: wearline.UnitUpdate) -> float | None:
        return unit.wear

    def limit(self, policy: v1.Policy) -> Limit | None:
        if not policy.HasField("wear_limits"):
            return None
        draw = partial(_wear_limits, self.model.usage_wear, policy.wear_limits)
        return Limit(
            "Wear limits", "Replace a unit at the line of its mode, if that has one.", draw
        )


def _wear_limits(model: v1.UsageWear, rule: v1.WearLimits, axes: Axes, ages: Array) -> None:
    pairs = zip(model.modes, rule.wear, strict=False)
    reached = [(mode.name, wear) for mode, wear in pairs if wear < LARGEST]
    colours = chart.COLOURS[1:]
    for at, (name, wear) in enumerate(reached):
        if len(reached) <= len(colours):
            draw_line(axes, (0, ages[-1]), (wear, wear), f"In {chart.label(name)}", colours[at])
        else:
            draw_line(axes, (0, ages[-1]), (wear, wear), "" if at else "Each mode's limit")


def _limits_by_mode(model: v1.UsageWear, rule: v1.WearLimits) -> Plot:
    pairs = zip(rule.wear, (mode.name for mode in model.modes), strict=True)
    shown = sorted(pairs)[:REPORT_UNITS]
    rows = [(name, limit if limit < LARGEST else 0) for limit, name in shown]
    texts = [number(limit) if limit < LARGEST else "never" for limit, _ in shown]
    caption = "Replace a unit once its wear reaches the limit of the mode that it is in."
    caption += chart.selection(len(shown), len(model.modes), "lowest")
    return chart.bars("Wear limits", caption, "Wear", rows, texts)
