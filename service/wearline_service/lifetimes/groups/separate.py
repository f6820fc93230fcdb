"""Each group's own maximum-likelihood law, and the choice of its family."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline_service.lifetimes.groups.likelihood import FORMS, Groups
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.paired_newton import maximise_pairs

_USUAL_SHAPE = 1.5
_TOLERANCE = 1e-5
# Beyond these, a fit may be near the end of a parameter's range, which `fit_family` judges.
_GREATEST_LOG_SHAPE, _GREATEST_VARIANCE = 3.0, 25.0


@dataclass(frozen=True)
class GroupLaws:
    """A law of one family for each group."""

    family: str
    point: Array
    """A row for each group: ln(shape) and ln(scale)."""
    covariance: Array
    settled: Mask
    log_likelihood: Array | None = None


def fit_each(groups: Groups, family: str) -> GroupLaws:
    form = FORMS[family]

    def objective(log_shape: Array, log_scale: Array) -> Array:
        value = groups.log_likelihood(form, log_shape, log_scale)
        return value if form.has_shape else value - log_shape**2

    # The search stops when all have settled, so those that never can are left out from the start.
    first_failure = np.where(groups.records.ended, groups.records.age, np.inf)
    hopeful = np.minimum.reduceat(first_failure, groups.edges[:-1]) < groups.oldest_age
    shape = _USUAL_SHAPE if form.has_shape else 1.0
    start = np.where(hopeful, np.log(shape), np.nan), groups.rough_log_scale(shape)
    best = maximise_pairs(objective, *start, _TOLERANCE)
    covariance = best.covariance
    settled = best.settled & (np.abs(best.a) < _GREATEST_LOG_SHAPE)
    settled &= covariance.trace(axis1=1, axis2=2) < _GREATEST_VARIANCE
    point = np.column_stack([best.a, best.b])
    return GroupLaws(family, point, covariance, settled, objective(best.a, best.b))


def choose(groups: Groups, fits: Sequence[GroupLaws]) -> Indices:
    """Each group's best fit by AICc, as `rank` chooses; -1 if that must judge the group itself."""
    size = np.array([[len(FORMS[each.family].coordinates)] for each in fits])
    aic = 2 * (size - np.array([each.log_likelihood for each in fits]))
    spare = groups.units - size - 1
    aicc = aic + 2 * size * (size + 1) / spare
    is_plain = np.all([each.settled for each in fits], axis=0) & (spare > 0).all(axis=0)
    if len(fits) > 1:
        is_plain &= np.diff(np.sort(aicc, axis=0)[:2], axis=0)[0] > 1e-4
    is_plain &= groups.total(groups.records.failed) == groups.failures
    return np.where(is_plain, aicc.argmin(axis=0), -1)
