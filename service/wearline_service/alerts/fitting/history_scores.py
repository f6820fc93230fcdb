"""What the scores of past alerts teach: a calibration, and a table for choosing a cut-off."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service.alerts.fitting.calibration import CalibrationFit, fit_calibration
from wearline_service.alerts.fitting.history import AlertHistory, recorded
from wearline_service.alerts.predictor import Platt, ScoreTable
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered

_FOLDS = 5
_ENOUGH_OF_EACH = 10
_ENOUGH_FOR_ISOTONIC = 1000


@dataclass(frozen=True)
class ScoreFit:
    """The calibration of past alerts' scores, and their outcomes at each cut-off."""

    calibrated: CalibrationFit
    table: ScoreTable
    extreme_scores: Array


def fit_scores(
    history: AlertHistory,
    method: str | None,
    true_negatives: float,
    period: float | None,
    seed: int,
) -> tuple[ScoreFit | None, list[Notice]]:
    """None, with a notice, if too few true or false alerts have a score."""
    scored = recorded(history.score) & ~history.missed
    scores, true = history.score[scored], history.true[scored]
    if min(true.sum(), (~true).sum()) < 2:
        message = (
            "A calibration needs the scores of at least two true and two false alerts. "
            "The model has a confusion matrix instead."
        )
        return None, [Notice(Concern.NOT_COMPUTED, message)]
    checkpoint()
    table = ScoreTable.of(scores, true, float(history.missed.sum()), period)
    checkpoint()
    fit = ScoreFit(
        fit_calibration(scores, true, _folds(scores, true, seed), method),
        _completed(table, float((~history.missed).sum() / scores.size), true_negatives),
        np.array([scores.min(), scores.max()]),
    )
    return fit, _notices(history, fit.calibrated, scores.size)


def _folds(scores: Array, true: Mask, seed: int) -> list[Mask]:
    """The alerts held out in each fold."""
    # Sorted first, so that the order of the rows cannot change the answer.
    generator = np.random.default_rng(seed)
    folds = np.empty(scores.size, np.intp)
    for rows in (np.flatnonzero(true), np.flatnonzero(~true)):
        checkpoint()
        order = scores[rows].argsort()
        checkpoint()
        dealt = generator.permutation(rows.size) % _FOLDS
        folds[gathered(rows, order)] = dealt
    checkpoint()
    return [folds == fold for fold in range(int(folds.max()) + 1)]


def _completed(table: ScoreTable, alerts_per_score: float, true_negatives: float) -> ScoreTable:
    """Adds the alerts that have no score, and a lowest row for sound cases that had no alert."""
    score = table.score
    failing, sound = table.failing * alerts_per_score, table.sound * alerts_per_score
    if true_negatives > 0:
        step = max(score[-1] - score[0], abs(score[0])) or 1.0
        score = np.append(score[0] - step, score)
        failing, sound = np.append(0.0, failing), np.append(true_negatives, sound)
    return replace(table, score=score, failing=failing, sound=sound)


def _notices(history: AlertHistory, fit: CalibrationFit, scored: int) -> list[Notice]:
    notices = []
    if unscored := int((~history.missed).sum()) - scored:
        message = f"{unscored:,} alerts have no score. They are taken to be like the others."
        notices.append(Notice(Concern.FILLED_GAP, message))
    if recorded(history.score[history.missed]).any():
        message = (
            "The scores of missed failures were left out, since the history lacks the sound cases "
            "with such scores. To try lower cut-offs, label every scored case as an alert."
        )
        notices.append(Notice(Concern.DROPPED_COLUMN, message))
    true = int((recorded(history.score) & history.true).sum())
    for concern, word, count in (
        (Concern.FEW_FAILURES, "true", true),
        (Concern.SPARSE_DATA, "false", scored - true),
    ):
        if count < _ENOUGH_OF_EACH:
            message = f"The calibration rests on only {count} {word} alerts, so it is rough."
            notices.append(Notice(concern, message))
    if fit.method == "isotonic" and scored < _ENOUGH_FOR_ISOTONIC:
        message = f"An isotonic calibration is rough with {scored:,} alerts. Platt's needs fewer."
        notices.append(Notice(Concern.SPARSE_DATA, message))
    if fit.quality.brier_score >= fit.quality.base_brier_score:
        message = "Out of fold, the scores tell true alerts from false no better than chance."
        notices.append(Notice(Concern.MODEL_MISMATCH, message))
    elif isinstance(fit.calibration, Platt) and fit.calibration.slope < 0:
        message = "Higher scores are less often true. Negate them before choosing a cut-off."
        notices.append(Notice(Concern.MODEL_MISMATCH, message))
    return notices
