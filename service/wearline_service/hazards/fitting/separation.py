"""Finding the covariates whose effects the likelihood would push to infinity.

That happens exactly when some combination of them is at its greatest in every row that fails.
"""

import numpy as np

from wearline_service.hazards.fitting.design import BASE_TERMS, Design
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint

_TIE = 1e-6  # In standard deviations.
_ROWS_PER_ROUND = 100


def separating(design: Design) -> Mask:
    """The covariates that put all failures at one extreme, so that no finite effect fits best."""
    covariates = design.terms[BASE_TERMS:]
    found = np.zeros(len(covariates), dtype=np.bool_)
    at_failures = covariates.take(design.failures, axis=1)
    if _level_directions(at_failures).size == 0:
        return found
    # Single covariates first, so that a combination does not blame bystanders.
    for index, (values, failing) in enumerate(zip(covariates, at_failures, strict=True)):
        checkpoint()
        found[index] = failing.min() == values.max() or failing.max() == values.min()
    while (rest := np.flatnonzero(~found)).size:
        level = _level_directions(at_failures[rest])
        directions = np.zeros((len(level), found.size))
        directions[:, rest] = level
        combination = _peaking_combination(directions, covariates, at_failures.mean(axis=1))
        if not (involved := np.abs(combination) > _TIE).any():
            break
        found |= involved
    return found


def _level_directions(at_failures: Array) -> Array:
    """A row for each combination of covariates that is the same at all failures."""
    centred = at_failures - at_failures.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    level: Array = axes.T[variances < 1e-14 * variances.max(initial=1)]
    return level


def _peaking_combination(directions: Array, covariates: Array, centre: Array) -> Array:
    """A blend of `directions` on which no row lies above `centre`, or else zeros.

    The linear programme takes in only the rows that an earlier answer left above.
    """
    none = np.zeros(centre.size)
    if directions.size == 0:
        return none
    from scipy.optimize import linprog  # Slow to import, and seldom needed.

    mean_height = directions @ (covariates.mean(axis=1) - centre)
    binding: Indices = np.empty(0, dtype=np.int64)
    while True:
        checkpoint()
        heights = (covariates[:, binding].T - centre) @ directions.T
        blend = linprog(mean_height, heights, np.zeros(binding.size), bounds=(-1, 1)).x
        if blend is None:
            return none
        combination: Array = blend @ directions
        height = combination @ covariates - combination @ centre
        above = np.setdiff1d(np.flatnonzero(height > _TIE), binding, assume_unique=True)
        if above.size == 0:
            return combination if height.min() < -100 * _TIE else none
        binding = np.append(binding, above[height[above].argsort()[-_ROWS_PER_ROUND:]])
