"""Predictors: a score or an alert says that a unit is about to fail."""

from wearline import v1
from wearline.kinds.base import Kind, Rule
from wearline.kinds.predictors.alert_history import AlertHistoryFit
from wearline.kinds.predictors.classifier import ClassifierFit
from wearline.present.text import number


def _worth(best: v1.OptimizePolicyResponse) -> list[str]:
    if not best.predictor_value:
        return []
    per_case = any(each.code == v1.WarningCode.WARNING_CODE_NOT_COMPUTED for each in best.warnings)
    basis = "case" if per_case else "unit of time"
    return [f"The predictor is worth {number(best.predictor_value)} per {basis}."]


KIND = Kind(
    fits={"classifier": ClassifierFit, "alert_history": AlertHistoryFit},
    rules=(
        Rule(
            v1.ScoreCutoff,
            lambda rule: f"Act on scores from {number(rule.score)}",
            setting=lambda rule: rule.score,
        ),
    ),
    remarks=_worth,
)
