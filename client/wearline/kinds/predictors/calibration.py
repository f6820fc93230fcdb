"""How well a predictor's probabilities match what happened."""

from typing import NamedTuple

from wearline import v1
from wearline.present.text import number, percent, table
from wearline.views import fields
from wearline.views.base import View


class ReliabilityPoint(NamedTuple):
    """The cases in one tenth of probability. `v1.ReliabilityCurve` explains the figures."""

    predicted: float
    observed: float
    cases: int


class CalibrationCandidate(View[v1.CalibrationCandidate]):
    """How one form of calibration did on held-out cases."""

    _shown = ("method", "log_loss")

    method = fields.word(v1.CalibrationMethod, 'The form, as in "log_odds".')
    log_loss = fields.value(float, "The mean surprise at what happened. Lower is better.")
    standard_error = fields.value(float, "That of its log loss less the lowest of all.")
    brier_score = fields.value(float, "The mean squared error of its probabilities.")


class CalibrationReport(View[v1.CalibrationReport]):
    """How well probabilities match what happened."""

    _shown = ("brier_score", "base_brier_score")

    brier_score = fields.value(
        float, "The mean squared difference between probability and outcome. Lower is better."
    )
    base_brier_score = fields.value(float, "That of always giving the share of failing cases.")
    method = fields.word(v1.CalibrationMethod, 'The form that the model has, as in "platt".')
    candidates = fields.repeated(CalibrationCandidate, "The forms tried, simplest first.")

    @property
    def reliability(self) -> tuple[ReliabilityPoint, ...]:
        """A point for each tenth of probability that has cases."""
        curve = self.message.reliability
        return tuple(
            map(ReliabilityPoint, curve.predicted, curve.observed, map(round, curve.cases))
        )


def calibration_lines(report: CalibrationReport) -> list[str]:
    rows = [
        [percent(point.predicted), percent(point.observed), f"{point.cases:,}"]
        for point in report.reliability
    ]
    return [
        f"Out of fold, the Brier score is {number(report.brier_score)}, "
        f"against {number(report.base_brier_score)} without scores.",
        *table(["predicted", "observed", "cases"], rows),
        *_choice_lines(report),
    ]


def _choice_lines(report: CalibrationReport) -> list[str]:
    if len(report.candidates) < 2:
        return []
    rows = [
        [
            each.method.replace("_", "-"),
            *map(number, (each.log_loss, each.standard_error, each.brier_score)),
        ]
        for each in report.candidates
    ]
    chosen = report.method.replace("_", "-")
    return [
        "",
        f"The calibration is {chosen}: the simplest form that no other clearly beats.",
        *table(["form", "log loss", "standard error", "Brier score"], rows),
    ]
