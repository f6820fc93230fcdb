"""Training linear support vector machines, and scoring cases that they have not seen."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from wearline_service.alerts.fitting.classifier_cases import spreads
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.newton import maximize

_CELLS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Machine:
    weights: Array
    """For one unit of each feature, as it was given."""
    intercept: float
    converged: bool


def train(readings: Array, failing: Mask, ridge: float) -> Machine:
    """Standardises the features, and gives both outcomes the same total weight."""
    means = readings.mean(axis=0)
    scales = spreads(readings)
    scales[scales == 0] = np.inf
    checkpoint()
    side = np.where(failing, 1.0, -1.0)
    signed = np.vstack([((readings - means) / scales).T, np.ones(side.size)]) * side
    share = failing.mean()
    penalty = 1 / (2 * ridge * np.where(failing, share, 1 - share))
    summit = maximize(
        partial(_merit, signed, penalty), np.zeros(len(signed)), longest_step=np.inf, tolerance=1e-9
    )
    weights = summit.point[:-1] / scales
    return Machine(weights, float(summit.point[-1] - weights @ means), summit.converged)


def _merit(signed: Array, penalty: Array, weights: Array) -> tuple[float, Array, Array]:
    """Minus the squared hinge loss and the ridge, which covers the intercept too.

    `signed` has a column for each case, negated for a sound one.
    """
    value, gradient, hessian = -weights @ weights / 2, -weights, -np.eye(weights.size)
    for part in chunks(penalty.size, _CELLS_AT_ONCE // weights.size):
        cases = signed[:, part]
        shortfall = 1 - weights @ cases
        pulls = cases * (active := 2 * penalty[part] * (shortfall > 0))
        value -= active @ shortfall**2 / 2
        gradient += pulls @ shortfall
        hessian -= pulls @ cases.T
    return float(value), gradient, hessian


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
    scores = np.empty(failing.size)
    for held in folds:
        machine = train(readings[~held], failing[~held], ridge)
        scores[held] = readings[held] @ machine.weights + machine.intercept
    return scores


def fold_aucs(scores: Array, failing: Mask, folds: list[Mask]) -> Array:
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
