"""Training linear support vector machines, and scoring cases that they have not seen."""

from dataclasses import dataclass

import numpy as np

from wearline_service.alerts.fitting.classifier_cases import spreads
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.newton import maximize


@dataclass(frozen=True)
class LinearScore:
    """A trained classifier: a weighted sum of the features."""

    weights: Array
    """For one unit of each feature, as it was given."""
    intercept: float
    converged: bool


def train(readings: Array, failing: Mask, ridge: float) -> LinearScore:
    """Standardises the features, and gives both outcomes the same total weight."""
    checkpoint()
    means = readings.mean(axis=0)
    scales = spreads(readings)
    scales[scales == 0] = np.inf
    sides = np.where(failing, 1.0, -1.0)
    cases = np.vstack([((readings - means) / scales).T, np.ones(sides.size)]) * sides
    penalties = sides.size / (ridge * np.bincount(failing)[failing.astype(int)])

    def fitness(at: Array) -> tuple[float, Array, Array]:
        """Minus the squared hinge loss, and minus a ridge on the weights and the intercept."""
        shortfalls = np.maximum(1 - at @ cases, 0)
        pulls = penalties * shortfalls
        hessian = (cases * (penalties * (shortfalls > 0))) @ cases.T + np.eye(at.size)
        return -(pulls @ shortfalls + at @ at) / 2, cases @ pulls - at, -hessian

    best = maximize(fitness, np.zeros(len(cases)), longest_step=np.inf, tolerance=1e-12)
    weights = best.point[:-1] / scales
    return LinearScore(weights, float(best.point[-1] - weights @ means), best.converged)


def split(unit: Indices, failing: Mask, folds: int, seed: int) -> list[Mask]:
    """The cases held out in each fold. `unit` counts from 0, with no gaps.

    Units are dealt like cards: those that only fail, then those with both outcomes, then the sound
    ones. So every fold gets both outcomes if each occurs in `folds` units.
    """
    checkpoint()
    failures, sound = np.bincount(unit, failing), np.bincount(unit, ~failing)
    luck = np.random.default_rng(seed).permutation(failures.size)
    order = np.lexsort((luck, -sound, -failures, sound > 0))
    fold = np.argsort(order) % folds
    return [fold[unit] == each for each in range(folds)]


def out_of_fold_scores(readings: Array, failing: Mask, folds: list[Mask], ridge: float) -> Array:
    """Each case's score from the classifier that was trained without its fold."""
    scores = np.empty(failing.size)
    for held in folds:
        machine = train(readings[~held], failing[~held], ridge)
        scores[held] = readings[held] @ machine.weights + machine.intercept
    return scores


def fold_aucs(scores: Array, failing: Mask, folds: list[Mask]) -> Array:
    """The area under the ROC curve in each fold."""
    return np.array([_auc(scores[held], failing[held]) for held in folds])


def _auc(scores: Array, failing: Mask) -> float:
    """The chance that a failing case outscores a sound one. A tie counts half."""
    sound, failed = np.sort(scores[~failing]), scores[failing]
    beaten = sound.searchsorted(failed, "left") + sound.searchsorted(failed, "right")
    return float(beaten.mean() / (2 * sound.size))


def select_forward(
    readings: Array, failing: Mask, folds: list[Mask], ridge: float, steps: int
) -> dict[int, float]:
    """The columns in the order picked, each with the cross-validated AUC so far."""
    picked: dict[int, float] = {}

    def auc_with(column: int) -> float:
        scores = out_of_fold_scores(readings[:, [*picked, column]], failing, folds, ridge)
        return float(fold_aucs(scores, failing, folds).mean())

    columns = range(readings.shape[1])
    for _ in columns[:steps]:
        aucs = {column: auc_with(column) for column in columns if column not in picked}
        best = max(aucs, key=aucs.__getitem__)
        picked[best] = aucs[best]
    return picked
