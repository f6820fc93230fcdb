"""How well a predictor's probabilities match what happened."""

from wearline.present.text import number, percent, table
from wearline.results.calibration import CalibrationReport


def calibration_lines(report: CalibrationReport) -> list[str]:
    rows = [
        [percent(point.predicted), percent(point.observed), f"{point.cases:,}"]
        for point in report.reliability
    ]
    return [
        f"Out of fold, the Brier score is {number(report.brier_score)}, "
        f"against {number(report.base_brier_score)} without scores.",
        *table(["predicted", "observed", "cases"], rows),
    ]
