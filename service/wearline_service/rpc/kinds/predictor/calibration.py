"""The options and the report of a calibration, which both fits of a predictor share."""

from typing import Any

from wearline import v1
from wearline_service.alerts.fitting.calibration import CalibrationQuality
from wearline_service.rpc import fields


def read_method(table: Any) -> str:
    word = fields.word_of(table, "calibration", table.calibration)
    return "platt" if word == "unspecified" else word


def report_message(quality: CalibrationQuality) -> v1.CalibrationReport:
    return v1.CalibrationReport(
        brier_score=quality.brier_score,
        base_brier_score=quality.base_brier_score,
        reliability=v1.ReliabilityCurve(
            predicted=quality.predicted.tolist(),
            observed=quality.observed.tolist(),
            cases=quality.cases.tolist(),
        ),
    )
