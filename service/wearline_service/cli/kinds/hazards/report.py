"""The words and plots of a proportional hazards model."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline import v1
from wearline.kinds.hazards.words import by_influence, reading_limit
from wearline.present.wording import (
    per_time,
    time_title,
)
from wearline_service.cli.kinds.base import Arguments
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import POINTS, RED, Plot
from wearline_service.cli.report.condition_report import (
    CROSSES,
    ConditionReport,
    Limit,
    Path,
    ending,
    values_at,
)
from wearline_service.cli.report.model_report import CostAxis
from wearline_service.cli.report.plots.laws import residual_plot
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import number
from wearline_service.distributions.classic import Weibull
from wearline_service.numerics.arrays import Array, Indices


class HazardsReport(ConditionReport[wearline.HazardsFit]):
    """Risk scores against age, and the fit's checks."""

    scale = "Risk score"
    meaning = "The risk score weighs a unit's readings together. "
    in_steps = True

    def findings(self, fit: wearline.HazardsFit, subject: Subject) -> list[str]:
        clear = [
            f"The risk of failure {'rises' if fit.coefficients[name] > 0 else 'falls'} with {name}."
            for name, test in fit.wald_tests.items()
            if test.p_value < 0.05
        ]
        return [" ".join(clear) or "No reading has a clear effect on the risk of failure."]

    def refit_options(self, fit: wearline.HazardsFit) -> Arguments:
        return {"diagnostics": True} if fit.diagnostics is None else {}

    def fit_plots(self, fit: wearline.HazardsFit, subject: Subject) -> Iterator[Plot]:
        if fit.coefficients:
            yield from self.policy_plots(subject)
        if (checks := subject.fullest(fit).diagnostics) is None:
            return
        yield residual_plot(
            checks.residuals.expected,
            checks.residuals.residual,
            "Each point is one history's total hazard, against what its rank would have if the "
            "model held. Points far above the diagonal are units that lived longer than it allows.",
        )
        if len(checks.message.strata) > 1:
            yield _strata(checks.message)

    def policy_plots(
        self, subject: Subject, horizon: float = 0.0, now: Sequence[tuple[float, float]] = ()
    ) -> Iterator[Plot]:
        model, policy = self.model.proportional_hazards, subject.policy
        has_units = bool(now or self.paths(subject.arguments)[0])
        # Units differ in all their readings, so only the risk score can show them on one line.
        if policy.HasField("hazard_limit") and not has_units and (order := by_influence(model)):
            yield _line_in_readings(model, order[0], policy.hazard_limit, horizon or model.scale)
        else:
            yield from super().policy_plots(subject, horizon, now)

    def cost_axes(self) -> Sequence[CostAxis]:
        label = f"Limit on the hazard, in failures {per_time()}"
        return [
            CostAxis("hazard_limit", label, lambda it: it.hazard_limit.hazard, logarithmic=True)
        ]

    def class_options(self, policy: v1.Policy) -> Arguments:
        return {"only_at_inspections": policy.hazard_limit.only_at_inspections}

    def paths(self, records: Arguments) -> tuple[list[Path], int]:
        return super().paths({"age": records.get("start_age", ()), **records})

    def path(self, records: Arguments, rows: Indices, age: Array) -> Path:
        model = self.model.proportional_hazards
        readings = np.zeros((rows.size, len(model.covariates)))
        for at, each in enumerate(model.covariates):
            column = values_at(records["covariates"][each.name], rows)
            latest = np.maximum.accumulate(np.where(np.isnan(column), 0, np.arange(rows.size)))
            readings[:, at] = column[latest]
        score = _risk_score(model, readings)
        if "end_age" in records:
            age, score = np.r_[age, records["end_age"][rows[-1]]], np.r_[score, score[-1]]
        return ending(records, rows, age, score)

    def value_now(self, unit: wearline.UnitUpdate) -> float | None:
        return unit.risk_score

    def limit(self, policy: v1.Policy) -> Limit | None:
        model = self.model.proportional_hazards
        if policy.HasField("hazard_limit"):
            return Limit(
                "Warning line", CROSSES, partial(_warning_line, model, policy.hazard_limit)
            )
        if policy.HasField("replacement_windows"):
            draw = partial(_windows, model, policy.replacement_windows)
            return Limit("Replacement windows", "Replace a unit in the window of its state.", draw)
        return None

    def draw_scale(self, axes: Axes) -> Sequence[float]:
        return _state_scores(self.model.proportional_hazards)


def _risk_score(model: v1.ProportionalHazards, readings: Array) -> Array:
    """`readings` has a column for each covariate."""
    references = np.array([each.reference for each in model.covariates])
    coefficients = np.array([each.coefficient for each in model.covariates])
    return np.asarray((readings - references) @ coefficients)


def _state_scores(model: v1.ProportionalHazards) -> list[float]:
    return [
        each.risk_score
        if each.HasField("risk_score")
        else float(_risk_score(model, np.array(each.values)))
        for each in model.process.states
    ] or [0.0]


def _warning_line(
    model: v1.ProportionalHazards, rule: v1.HazardLimit, axes: Axes, ages: Array
) -> None:
    score = np.log(rule.hazard) - Weibull(model.shape, model.scale).log_hazard(ages)
    # The line has no bound near age 0, so its start does not set the range.
    seen = [*axes.get_ylim(), score[POINTS // 6], score[-1]]
    margin = 0.05 * (max(seen) - min(seen))
    low, high = min(seen) - margin, max(seen) + margin
    axes.plot(ages, score, "--", color=RED, label="Replace")
    axes.fill_between(ages, np.clip(score, low, high), high, color=RED, alpha=0.07, lw=0)
    axes.set_ylim(low, high)


def _line_in_readings(
    model: v1.ProportionalHazards, lead: int, rule: v1.HazardLimit, horizon: float
) -> Plot:
    reading = model.covariates[lead]
    # The line has no bound near age 0.
    ages = np.linspace(0, horizon, POINTS)[POINTS // 20 :]
    line = [reading_limit(model, lead, rule.hazard, age) for age in ages.tolist()]

    def draw(axes: Axes) -> None:
        axes.plot(ages, line, "--", color=RED, label="Replace")
        axes.axhline(reading.reference, color=chart.GREY, lw=1.2, label="Usual reading")
        low, high = axes.get_ylim()
        edge = high if reading.coefficient > 0 else low
        axes.fill_between(ages, line, edge, color=RED, alpha=0.07, lw=0)
        axes.set(xlim=(0, horizon), ylim=(low, high))

    caption = "Replace a unit whose reading is in the shaded area."
    if len(model.covariates) > 1:
        caption += " The line holds with the other readings at their usual values."
    return Plot("Warning line", caption, time_title("Age"), chart.label(reading.name), draw)


def _windows(
    model: v1.ProportionalHazards, rule: v1.ReplacementWindows, axes: Axes, ages: Array
) -> None:
    rows = chart.thinned(len(rule.state), POINTS)
    scores = np.take(_state_scores(model), np.array(rule.state, np.intp)[rows])
    opens, closes = np.minimum([rule.from_age, rule.until_age], ages[-1])[:, rows]
    axes.hlines(scores, opens, closes, RED, lw=4, label="Replace")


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
    return Plot("Hazard by condition", caption, time_title("Age"), "Cumulative hazard", draw)
