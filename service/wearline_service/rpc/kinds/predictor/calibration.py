"""The options and the report of a calibration, which both fits of a predictor share."""

from typing import Any

from wearline import v1
from wearline_service.alerts.fitting.calibration import CalibrationFit
from wearline_service.rpc import fields


def read_method(table: Any) -> str | None:
    """None leaves the choice to cross-validation."""
    word = fields.word_of(table, "calibration", table.calibration)
    return None if word == "unspecified" else word


def write_calibration(fit: CalibrationFit, message: v1.Calibration) -> None:
    form: dict[str, Any] = {fit.method: vars(fit.calibration)}
    message.CopyFrom(v1.Calibration(**form))


def _method(word: str) -> "v1.CalibrationMethod.ValueType":
    return v1.CalibrationMethod.Value(f"CALIBRATION_METHOD_{word.upper()}")


def report_message(fit: CalibrationFit) -> v1.CalibrationReport:
    quality = fit.quality
    return v1.CalibrationReport(
        method=_method(fit.method),
        candidates=[
            v1.CalibrationCandidate(**vars(each) | {"method": _method(each.method)})
            for each in fit.candidates
        ],
        brier_score=quality.brier_score,
        base_brier_score=quality.base_brier_score,
        reliability=v1.ReliabilityCurve(
            predicted=quality.predicted.tolist(),
            observed=quality.observed.tolist(),
            cases=quality.cases.tolist(),
        ),
    )
