"""A lifetime law fitted to records, with its bounds and its warnings."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Weibull
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.records import Records
from wearline_service.lifetimes.weibull_fit import WeibullLikelihood
from wearline_service.limits import LARGEST
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.estimates import Estimate, positive_estimate

_ENOUGH_FAILURES = 10


@dataclass(frozen=True)
class LifetimeFit:
    life: Distribution
    log_likelihood: float
    parameters: tuple[Estimate, ...]
    notices: tuple[Notice, ...]


def fit_weibull(
    records: Records, confidence: float, shape: float | None = None, scale: float | None = None
) -> LifetimeFit:
    likelihood = WeibullLikelihood(records)
    if records.failures == 0 and (shape is None or scale is None):
        return _bound_on_scale(likelihood, records, confidence, shape)
    log_scale = None if scale is None else math.log(scale)
    best = likelihood.maximum(log_scale) if shape is None else likelihood.at(shape, log_scale)
    life = _weibull(best.shape, best.log_scale) if scale is None else Weibull(best.shape, scale)
    free = np.array([shape is None, scale is None])
    errors = iter(np.sqrt(np.diag(np.linalg.inv(best.information[free][:, free]))))
    parameters = tuple(
        positive_estimate(name, value, next(errors), confidence)
        if fitted
        else Estimate(name, value)
        for name, value, fitted in zip(
            ("shape", "scale"), (life.shape, life.scale), free, strict=True
        )
    )
    return LifetimeFit(life, best.log_likelihood, parameters, _notices(life, records))


def _weibull(shape: float, log_scale: float) -> Weibull:
    if not abs(log_scale) < math.log(LARGEST):
        raise UnidentifiableError(
            "age",
            "the estimated Weibull scale lies too far beyond the data to mean anything. "
            "Set fixed.shape to a value known from like units.",
        )
    return Weibull(shape, math.exp(log_scale))


def _bound_on_scale(
    likelihood: WeibullLikelihood, records: Records, confidence: float, shape: float | None
) -> LifetimeFit:
    if shape is None:
        raise UnidentifiableError(
            "outcome",
            f"none of the {records.units:,.0f} units failed, so the Weibull shape cannot be "
            "estimated. Set fixed.shape to get a lower bound on the scale.",
        )
    expected_failures = -math.log1p(-confidence)
    life = _weibull(shape, likelihood.log_scale_for(shape, expected_failures))
    notice = Notice(
        Concern.BOUND_ONLY,
        f"No unit failed. The scale is its one-sided {confidence:.0%} lower bound, "
        "so the model errs towards early failure.",
    )
    parameters = (Estimate("shape", shape), Estimate("scale", life.scale, lower=life.scale))
    return LifetimeFit(life, -expected_failures, parameters, (notice,))


def _notices(life: Weibull, records: Records) -> tuple[Notice, ...]:
    notices = []
    if records.failures < _ENOUGH_FAILURES:
        notices.append(
            Notice(
                Concern.FEW_FAILURES,
                f"Only {records.failures:,.0f} of {records.units:,.0f} units failed, "
                "so the bounds are wide and approximate.",
            )
        )
    if life.scale > 3 * records.oldest_age:
        notices.append(
            Notice(
                Concern.EXTRAPOLATION,
                f"The scale, {life.scale:.4g}, lies far beyond the oldest age in the data, "
                f"{records.oldest_age:.4g}. Trust the model only at the ages observed.",
            )
        )
    return tuple(notices)
