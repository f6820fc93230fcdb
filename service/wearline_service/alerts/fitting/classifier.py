"""A calibrated linear classifier from labelled cases, with the rankings of its features."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.alerts.fitting import classifier_training as training
from wearline_service.alerts.fitting.calibration import CalibrationFit, fit_calibration
from wearline_service.alerts.fitting.classifier_cases import (
    Cases,
    require_both_outcomes,
    separating_features,
    without_idle_columns,
)
from wearline_service.alerts.predictor import LinearClassifier, ScoreTable
from wearline_service.errors import InvalidInputError
from wearline_service.leaks import leak_notices
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint

_CASES_PER_PARAMETER = 10
_CASES_TO_DOUBT_PERFECTION = 30
_ISOTONIC_CASES = 1000
_LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Options:
    calibration: str | None = None
    seed: int = 0
    folds: int = 5
    ridge: float = 1.0
    selection_steps: int = 5
    period: float | None = None

    def __post_init__(self) -> None:
        checks.between("folds", self.folds, 2, limits.FOLDS)
        checks.between("ridge", self.ridge, 1e-3, 1e6)
        checks.between("selection_steps", self.selection_steps, 0, limits.SELECTION_STEPS)
        if self.period is not None:
            checks.positive("period", self.period)


@dataclass(frozen=True)
class Importance:
    """How much one feature moves the score."""

    name: str
    standardized_weight: float
    mean_absolute_shap: float
    mean: float


@dataclass(frozen=True)
class ClassifierFit:
    """A classifier and its calibration, with their cross-validated quality."""

    classifier: LinearClassifier
    calibrated: CalibrationFit
    scores: ScoreTable
    extreme_scores: Array
    fold_auc: Array
    confusion: dict[str, int]
    importances: list[Importance]
    selection: dict[str, float]
    """The features in the order picked, each with the AUC so far."""
    notices: list[Notice]


def fit_classifier(given: Cases, options: Options) -> ClassifierFit:
    """Trains on all cases, and calibrates on scores from the folds that left them out."""
    require_both_outcomes(given, options.folds)
    checkpoint()
    cases, notices = without_idle_columns(given)
    readings, failing, ridge = cases.readings, cases.failing, options.ridge
    folds = training.split(cases.unit, failing, options.folds, options.seed)
    scores = training.out_of_fold_scores(readings, failing, folds, ridge)
    if not np.abs(scores).max() <= limits.LARGEST:
        raise InvalidInputError(
            "features", "have a reading out of all proportion to the rest. Correct it, or drop it."
        )
    calibrated = fit_calibration(scores, failing, folds, options.calibration)
    picked = training.select_forward(readings, failing, folds, ridge, options.selection_steps)
    machine = training.train(readings, failing, ridge)
    return ClassifierFit(
        LinearClassifier(cases.names, machine.weights, machine.intercept),
        calibrated,
        ScoreTable.of(scores, failing, period=options.period),
        np.array([scores.min(), scores.max()]),
        training.fold_aucs(scores, failing, folds),
        _confusion(scores > 0, failing),
        _importances(cases, machine.weights),
        {cases.names[column]: auc for column, auc in picked.items()},
        [*notices, *_leaks(cases), *_doubts(cases, calibrated, machine.converged)],
    )


def _confusion(alerted: Mask, failing: Mask) -> dict[str, int]:
    names = ("true_negatives", "false_negatives", "false_positives", "true_positives")
    return dict(zip(names, np.bincount(2 * alerted + failing, minlength=4).tolist(), strict=True))


def _importances(cases: Cases, weights: Array) -> list[Importance]:
    checkpoint()
    means = cases.readings.mean(axis=0)
    shap = weights * (cases.readings - means)
    figures = np.column_stack([np.sign(weights) * shap.std(axis=0), abs(shap).mean(axis=0), means])
    rows = (Importance(name, *row) for name, row in zip(cases.names, figures.tolist(), strict=True))
    return sorted(rows, key=lambda row: -abs(row.standardized_weight))


def _leaks(cases: Cases) -> list[Notice]:
    checkpoint()
    order = cases.unit.argsort(kind="stable")
    failing = cases.failing[order]
    # Among few cases, an honest reading may well make no error.
    many = min(failing.sum(), (~failing).sum()) >= _CASES_TO_DOUBT_PERFECTION
    perfect = separating_features(cases) if many else []
    return leak_notices(
        cases.names, cases.readings[order], failing, cases.unit[order], perfect=perfect
    )


def _doubts(cases: Cases, calibrated: CalibrationFit, converged: bool) -> Iterator[Notice]:
    rows, failures, parameters = cases.failing.size, int(cases.failing.sum()), len(cases.names) + 1
    for concern, word, count in (
        (Concern.FEW_FAILURES, "failing", failures),
        (Concern.SPARSE_DATA, "sound", rows - failures),
    ):
        if count < _CASES_PER_PARAMETER * parameters:
            yield Notice(
                concern,
                f"{parameters} parameters rest on only {count:,} {word} cases, so the rankings "
                "may change with more data. Use fewer features, or raise ridge.",
            )
    if calibrated.method == "isotonic" and rows < _ISOTONIC_CASES:
        yield Notice(
            Concern.SPARSE_DATA,
            f"An isotonic calibration from only {rows} cases is coarse. Platt's needs fewer.",
        )
    if separating := separating_features(cases):
        yield Notice(
            Concern.SPARSE_DATA,
            f"The outcomes are separated perfectly by {', '.join(map(repr, separating))}, so "
            "ridge decides the weights. Leave out what only records the failure.",
        )
    quality = calibrated.quality
    if quality.brier_score > (1 - _LEAST_GAIN) * quality.base_brier_score:
        yield Notice(
            Concern.MODEL_MISMATCH,
            "On held-out cases the classifier does little or no better than the share of failures "
            "alone. Add other features, such as a reading's distance from its usual value.",
        )
    if not converged:
        yield Notice(
            Concern.COARSE_GRID,
            "The solver reached its limit of steps, so the weights are approximate. Raise ridge.",
        )
