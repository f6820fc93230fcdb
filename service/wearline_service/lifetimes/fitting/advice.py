"""What a caller should know about a fit, and the answer for records without a failure."""

import math

import numpy as np

from wearline_service.distributions.classic import Weibull
from wearline_service.distributions.populations import LimitedFailure
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.fit import Ranking
from wearline_service.lifetimes.fitting.fitted_law import FittedLaw
from wearline_service.lifetimes.fitting.weibull import WeibullLikelihood
from wearline_service.lifetimes.records import Records
from wearline_service.limits import LARGEST
from wearline_service.notices import Concern, Notice

ENOUGH_FAILURES = 10


def bound_on_scale(records: Records, shape: float, confidence: float) -> FittedLaw:
    """The Weibull law under which it is just plausible that no unit failed."""
    expected_failures = -math.log1p(-confidence)
    log_scale = WeibullLikelihood(records).log_scale_for(shape, expected_failures)
    if not abs(log_scale) < math.log(LARGEST):
        raise UnidentifiableError(
            "fixed.shape", "puts the scale too far beyond the data to mean anything. Raise it."
        )
    return FittedLaw("weibull", Weibull(shape, math.exp(log_scale)), -expected_failures, 1)


def fit_notices(ranking: Ranking, records: Records) -> list[Notice]:
    """Warns of failed candidates, few failures, parameters at a bound and extrapolation."""
    best = ranking.best
    notices = [
        Notice(Concern.CANDIDATE_FAILED, f"The {family} family was not ranked: {error}")
        for family, error in ranking.failures.items()
    ]
    if records.failures < ENOUGH_FAILURES:
        message = (
            f"Only {records.failures:,.0f} of {records.units:,.0f} units failed, "
            "so the bounds are wide and approximate."
        )
        notices.append(Notice(Concern.FEW_FAILURES, message))
    if best.curvature and len(best.uncertain) < best.estimated_parameters:
        message = (
            f"The data do not determine every parameter of the {best.family} law. Those without "
            "bounds are at the end of their range, and a simpler family may fit as well."
        )
        notices.append(Notice(Concern.PARAMETER_AT_BOUND, message))
    failing = best.life.life if isinstance(best.life, LimitedFailure) else best.life
    if failing.cumulative_hazard(np.array([3 * records.oldest_age]))[0] < 1:
        message = (
            "The scale of the fitted life lies far beyond the oldest age in the data, "
            f"{records.oldest_age:.4g}. Trust the model only at the ages observed."
        )
        notices.append(Notice(Concern.EXTRAPOLATION, message))
    return notices
