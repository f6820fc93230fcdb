"""The figures that engineers quote of a life: its mean, B-lives, reliability and mean life left."""

import math
from collections.abc import Sequence

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import Residual
from wearline_service.distributions.uncertainty import Uncertainty
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import Estimate, positive_estimate

B_HAZARDS = -np.log1p(-np.array([0.01, 0.1, 0.5]))
LIVES = ("mean_life", "b1", "b10", "b50")
_NUDGE = 1e-5  # In standard errors.


def life_figures(
    life: Distribution, uncertainty: Uncertainty | None, ages: Sequence[float], confidence: float
) -> list[Estimate]:
    """`LIVES`, then the reliability and mean remaining life at each age in turn.

    Bounds are by the delta method, in the logarithm of a time or of a cumulative hazard.
    """
    values = _figures(life, ages)
    errors = [math.nan] * len(values)
    if uncertainty is not None:
        errors = _log_errors(uncertainty, np.array(values), ages, bool(life.step())).tolist()
    names = LIVES + ("reliability", "mean_remaining_life") * len(ages)
    found = [
        positive_estimate(name, value, error, confidence) if error >= 0 else Estimate(name, value)
        for name, value, error in zip(names, values, errors, strict=True)
    ]
    found[len(LIVES) :: 2] = map(reliability_of, found[len(LIVES) :: 2])
    return found


def reliability_of(hazard: Estimate) -> Estimate:
    """From the estimate of a cumulative hazard."""
    value = math.exp(-hazard.value)
    if hazard.standard_error is None or hazard.lower is None or hazard.upper is None:
        return Estimate(hazard.name, value)
    ends = math.exp(-hazard.upper), math.exp(-hazard.lower)
    return Estimate(hazard.name, value, value * hazard.standard_error, *ends)


def mean_remaining_life(life: Distribution, age: float) -> float:
    """NaN at an age that no unit outlasts."""
    try:
        return Residual(life, age).expectation() if age else life.expectation()
    except InvalidInputError:
        return math.nan


def _figures(life: Distribution, ages: Sequence[float]) -> list[float]:
    figures = [life.expectation(), *life.age_at_hazard(B_HAZARDS).tolist()]
    for age in ages:
        checkpoint()
        figures += [life.cumulative_hazard(np.array([age])).item(), mean_remaining_life(life, age)]
    return figures


def _log_errors(
    uncertainty: Uncertainty, figures: Array, ages: Sequence[float], in_steps: bool
) -> Array:
    # The quantiles of a count do not move under a small nudge.
    nudges = np.sqrt(uncertainty.covariance.diagonal()) * (1.0 if in_steps else _NUDGE)
    moved = []
    for index, nudge in enumerate(nudges.tolist()):
        checkpoint()
        values = uncertainty.values.copy()
        values[index] += nudge
        try:
            moved.append(_figures(uncertainty.law_at(values), ages))
        except InvalidInputError:  # A parameter at the end of its range has no error to pass on.
            return np.full(figures.size, np.nan)
    slopes = np.log(moved / figures).T / np.maximum(nudges, 1e-300)
    errors: Array = np.sqrt(np.vecdot(slopes @ uncertainty.covariance, slopes))
    return errors
