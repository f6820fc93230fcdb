"""Learning the probability that goes with a score, and judging the result."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import expit

from wearline_service.alerts.predictor import Calibration, Isotonic, Platt
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.newton import maximize

_BINS = 10
_CHUNK = 2**17


@dataclass(frozen=True)
class CalibrationQuality:
    """Brier scores, and the predicted and observed shares of failures in each bin."""

    brier_score: float
    base_brier_score: float
    predicted: Array
    observed: Array
    cases: Array


def fit_calibration(scores: Array, failing: Mask, method: str) -> Calibration:
    """By isotonic regression if `method` says so, and otherwise by Platt scaling."""
    return _isotonic(scores, failing) if method == "isotonic" else _platt(scores, failing)


def _platt(scores: Array, failing: Mask) -> Platt:
    """Platt's softened labels keep the slope finite when the scores separate the cases."""
    positives = int(failing.sum())
    labels = np.where(
        failing, (positives + 1) / (positives + 2), 1 / (failing.size - positives + 2)
    )
    mean_odds = float(np.log(labels.sum() / (1 - labels).sum()))
    checkpoint()
    if scores.min() == scores.max():
        return Platt(0.0, mean_odds)
    centre, spread = float(scores.mean()), float(scores.std())
    design = np.stack([(scores - centre) / spread, np.ones(scores.size)])

    def log_likelihood(at: Array) -> tuple[float, Array, Array]:
        value, gradient, hessian = 0.0, np.zeros(2), np.zeros((2, 2))
        for part in chunks(labels.size, _CHUNK):
            cases = design[:, part]
            odds = at @ cases
            fitted = expit(odds)
            value += labels[part] @ odds - np.logaddexp(0, odds).sum()
            gradient += cases @ (labels[part] - fitted)
            hessian -= (cases * (fitted * (1 - fitted))) @ cases.T
        return value, gradient, hessian

    start = np.array([0.0, mean_odds])
    at = maximize(log_likelihood, start, longest_step=np.inf, tolerance=1e-8).point
    return Platt(float(at[0] / spread), float(at[1] - at[0] * centre / spread))


def _isotonic(scores: Array, failing: Mask) -> Isotonic:
    distinct, rows, cases = np.unique(scores, return_inverse=True, return_counts=True)
    fitted = isotonic_regression(np.bincount(rows, failing) / cases, weights=cases).x.clip(0, 1)
    rises = np.diff(fitted) > 0
    corners = np.append(True, rises) | np.append(rises, True)
    return Isotonic(distinct[corners], fitted[corners])


def assess(probabilities: Array, failing: Mask) -> CalibrationQuality:
    """How well the probabilities match what happened."""
    checkpoint()
    bins = np.searchsorted(np.linspace(0, 1, _BINS + 1)[1:-1], probabilities)
    checkpoint()
    cases = np.bincount(bins).astype(float)
    used = cases > 0
    return CalibrationQuality(
        float(np.mean((probabilities - failing) ** 2)),
        float(failing.var()),
        np.bincount(bins, probabilities)[used] / cases[used],
        np.bincount(bins, failing)[used] / cases[used],
        cases[used],
    )
