"""Learning the probability that goes with a score, and judging the result.

By default the identity is tried if all scores are from 0 to 1, no 0 came true and no 1 proved
false, and an isotonic map with at least 30 cases of each outcome. For log odds, a score of 0 or 1
is first moved in by half the least distance of any other score from an end.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import expit

from wearline_service.alerts.predictor import (
    LEAST_MARGIN,
    Calibration,
    IdentityMap,
    Isotonic,
    LogOdds,
    Platt,
    log_odds,
)
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.newton import maximize
from wearline_service.numerics.ordering import rows_where

Fit = Callable[[Array, Mask], Calibration]

_BINS = 10
_EACH_FOR_ISOTONIC = 30  # With fewer of an outcome, a table wins by luck and claims certainty.
_CHUNK = 2**17


@dataclass(frozen=True)
class CalibrationQuality:
    """Brier scores, and the predicted and observed shares of failures in each bin."""

    brier_score: float
    base_brier_score: float
    predicted: Array
    observed: Array
    cases: Array


@dataclass(frozen=True)
class Candidate:
    """How one form did on held-out cases."""

    method: str
    log_loss: float
    standard_error: float
    """Of its log loss less the lowest of all."""
    brier_score: float


@dataclass(frozen=True)
class CalibrationFit:
    """The chosen map, its quality on held-out cases, and the forms that were tried."""

    method: str
    calibration: Calibration
    quality: CalibrationQuality
    candidates: list[Candidate]


def fit_calibration(
    scores: Array, failing: Mask, folds: list[Mask], method: str | None
) -> CalibrationFit:
    """Unless `method` names one, the simplest form within a standard error of the best.

    Forms are judged by log loss, since a Brier score hardly tells 0.1% from 4%.
    """
    fits = _FORMS if method else _FORMS | {"isotonic": _isotonic_short_of_certainty}
    held_out = {
        form: _held_out(fits[form], scores, failing, folds)
        for form in _forms(scores, failing, method)
    }
    losses = {form: _log_losses(each, failing) for form, each in held_out.items()}
    best = min(losses.values(), key=np.mean)
    candidates = []
    for form, loss in losses.items():
        checkpoint()
        error = float((loss - best).std() / np.sqrt(loss.size))
        brier_score = float(np.mean((held_out[form] - failing) ** 2))
        candidates.append(Candidate(form, float(loss.mean()), error, brier_score))
    chosen = next(
        each.method for each in candidates if each.log_loss <= best.mean() + each.standard_error
    )
    quality = assess(held_out[chosen], failing)
    return CalibrationFit(chosen, fits[chosen](scores, failing), quality, candidates)


def _forms(scores: Array, failing: Mask, method: str | None) -> list[str]:
    lowest, highest = scores.min(), scores.max()
    unfit = set() if 0 <= lowest <= highest <= 1 else {"identity", "log_odds"}
    if method in unfit:
        raise InvalidInputError(
            "calibration",
            f"is {method}, which needs scores from 0 to 1, but they run from {lowest:.6g} to "
            f"{highest:.6g}. Name platt or isotonic, or leave it out.",
        )
    if (scores == ~failing).any():  # What the score called impossible has happened.
        unfit.add("identity")
    if min(failing.sum(), (~failing).sum()) < _EACH_FOR_ISOTONIC:
        unfit.add("isotonic")
    return [method] if method else [form for form in _FORMS if form not in unfit]


def _held_out(fit: Fit, scores: Array, failing: Mask, folds: list[Mask]) -> Array:
    """An isotonic map, judged on the cases that shaped it, would always look perfect."""
    probabilities = np.empty(scores.size)
    for held in folds:
        checkpoint()
        probabilities[held] = _applied(fit(*rows_where(~held, scores, failing)), scores[held])
    return probabilities


def _applied(calibration: Calibration, scores: Array) -> Array:
    return np.concatenate([calibration(scores[part]) for part in chunks(scores.size, _CHUNK)])


def _log_losses(probabilities: Array, failing: Mask) -> Array:
    """The floor keeps one surprise at an isotonic map's 0 or 1 from costing infinity."""
    checkpoint()
    given = np.where(failing, probabilities, 1 - probabilities)
    return -np.log(np.maximum(given, 0.01 / failing.size))


def _log_odds(scores: Array, failing: Mask) -> LogOdds:
    """A score of 0 or 1 counts as rounded, from halfway to the nearest that is neither."""
    gaps = np.minimum(scores, 1 - scores)
    margin = max(float(gaps.min(where=gaps > 0, initial=0.5)) / 2, LEAST_MARGIN)
    checkpoint()
    line = _platt(log_odds(scores, margin), failing)
    return LogOdds(line.slope, line.intercept, margin)


def _platt(scores: Array, failing: Mask) -> Platt:
    """Platt's softened labels keep the slope finite when the scores separate the cases."""
    positives = int(failing.sum())
    labels = np.where(
        failing, (positives + 1) / (positives + 2), 1 / (failing.size - positives + 2)
    )
    checkpoint()
    mean_odds = float(np.log(labels.sum() / (1 - labels).sum()))
    checkpoint()
    if scores.min() == scores.max():
        return Platt(0.0, mean_odds)
    checkpoint()
    centre, spread = float(scores.mean()), float(scores.std())
    checkpoint()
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
    checkpoint()
    distinct, cases = np.unique(scores, return_counts=True)
    checkpoint()
    ranked, shares = np.sort(scores[failing]), np.empty(distinct.size)
    for part in chunks(distinct.size, _CHUNK):
        failures = ranked.searchsorted(distinct[part], "right") - ranked.searchsorted(
            distinct[part]
        )
        shares[part] = failures / cases[part]
    fitted = isotonic_regression(shares, weights=cases).x
    checkpoint()
    fitted.clip(0, 1, out=fitted)
    rises = np.diff(fitted) > 0
    corners = np.append(True, rises) | np.append(rises, True)
    return Isotonic(distinct[corners], fitted[corners])


def _isotonic_short_of_certainty(scores: Array, failing: Mask) -> Isotonic:
    """Half a case of the other outcome joins the run of like outcomes at each end."""
    table = _isotonic(scores, failing)
    fitted = _applied(table, scores)
    runs = np.count_nonzero(fitted == 0), np.count_nonzero(fitted == 1)
    least, margin = (0.5 / (run + 1) if run else 0.0 for run in runs)
    return replace(table, probability=table.probability.clip(least, 1 - margin))


_FORMS: dict[str, Fit] = {
    "identity": lambda scores, failing: IdentityMap(),
    "log_odds": _log_odds,
    "platt": _platt,
    "isotonic": _isotonic,
}
"""Simplest first."""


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
