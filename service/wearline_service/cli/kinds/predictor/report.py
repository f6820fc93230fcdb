"""Plots of a fitted predictor."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

import wearline
from wearline import v1
from wearline.kinds.predictors.calibration import CalibrationReport
from wearline.present.wording import (
    money_title,
    time_title,
)
from wearline_service.cli.report import chart
from wearline_service.cli.report.chart import BLUE, GREY, RED, Plot
from wearline_service.cli.report.model_report import CostAxis, FitT, ModelReport
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import percent
from wearline_service.rpc.laws import read_law

_FEATURES = 20


class _PredictorReport(ModelReport[FitT]):
    def cost_axes(self) -> Sequence[CostAxis]:
        return [
            CostAxis("score_cutoff", "Score from which to act", lambda it: it.score_cutoff.score)
        ]

    def cost_rate_label(self) -> str:
        over_time = self.model.predictor.scores.HasField("period")
        return super().cost_rate_label() if over_time else money_title("Cost per case")


class ClassifierReport(_PredictorReport[wearline.ClassifierFit]):
    """How far a classifier can be trusted, and what it goes by."""

    def findings(self, fit: wearline.ClassifierFit, subject: Subject) -> list[str]:
        return [f"It ranks a failing unit above a sound one {percent(fit.auc)} of the time."]

    def fit_plots(self, fit: wearline.ClassifierFit, subject: Subject) -> Sequence[Plot]:
        return _reliability(fit.calibration), _features(fit)


class AlertHistoryReport(_PredictorReport[wearline.AlertHistoryFit]):
    """What past alerts came to."""

    def findings(self, fit: wearline.AlertHistoryFit, subject: Subject) -> list[str]:
        if fit.precision is None:
            return []
        caught = f", and they caught {percent(fit.recall.value)} of failures" if fit.recall else ""
        return [f"{percent(fit.precision.value)} of the alerts were true{caught}."]

    def fit_plots(self, fit: wearline.AlertHistoryFit, subject: Subject) -> Iterator[Plot]:
        if fit.calibration is not None:
            yield _reliability(fit.calibration)
        if fit.model.predictor.timing.ListFields():
            yield _race(fit.model.predictor.timing)
        rows = [
            ("True alerts", fit.true_alerts.cases),
            ("False alerts", fit.false_alerts.cases),
            ("Missed failures", fit.missed_failures.cases),
        ]
        texts, colours = [f"{cases:,}" for _, cases in rows], (BLUE, GREY, RED)
        caption = "A higher cut-off on the score trades false alerts for missed failures."
        yield chart.bars("What the alerts came to", caption, "Cases", rows, texts, colours, 0.15)


def _features(fit: wearline.ClassifierFit) -> Plot:
    shown = list(fit.features.items())[:_FEATURES]

    def draw(axes: Axes) -> None:
        weights = np.array([each.standardized_weight for _, each in shown])
        for sign, colour, name in ((1, RED, "More is riskier"), (-1, BLUE, "More is safer")):
            if (rows := np.flatnonzero(sign * weights > 0)).size:
                axes.barh(rows, weights[rows], 0.6, color=colour, label=name)
        axes.axvline(0, color=GREY, lw=1)
        chart.name_rows(axes, [chart.label(name) for name, _ in shown])

    caption = "The longer the bar, the more a reading moves the score. It does not show a cause."
    caption += chart.selection(len(shown), len(fit.features))
    height = max(3.4, chart.height_of_rows(len(shown)))
    return Plot("Feature ranking", caption, "Score per standard deviation", "", draw, height)


def _reliability(report: CalibrationReport) -> Plot:
    def draw(axes: Axes) -> None:
        predicted, observed, cases = np.array(report.reliability, dtype=float).reshape(-1, 3).T
        axes.plot((0, 1), (0, 1), "--", color=RED, lw=1.3, label="Perfect")
        axes.plot(predicted, observed, color=BLUE, lw=1.2, label="Held-out cases")
        axes.scatter(predicted, observed, 10 + 120 * cases / cases.max(initial=1), BLUE)
        chart.in_percent(axes.xaxis)
        chart.in_percent(axes.yaxis)

    caption = (
        "On the diagonal, a probability can be taken at its word. Points below it overstate the "
        "risk. Larger points rest on more cases."
    )
    return Plot("Reliability", caption, "Probability given", "Share about to fail", draw)


def _race(timing: v1.AlertTiming) -> Plot:
    looks = {"remaining_life": ("Unit has failed", RED), "time_to_visit": ("Engineer came", BLUE)}
    laws = {looks[field.name]: read_law(law, "model") for field, law in timing.ListFields()}

    def draw(axes: Axes) -> None:
        ends = np.concatenate([law.quantile(np.array([0.05, 0.95])) for law in laws.values()])
        times = np.linspace(0, ends[np.isfinite(ends)].max(initial=0), chart.POINTS)
        for (name, colour), law in laws.items():
            axes.plot(times, law.failure_probability(times), color=colour, label=name)
        chart.in_percent(axes.yaxis)

    caption = "A true alert helps only if the engineer's curve rises well before the failure's."
    return Plot(
        "The race after an alert", caption, time_title("Time since the alert"), "Probability", draw
    )
