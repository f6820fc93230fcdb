"""Choosing the covariates, fitting their effects, and stating them in the caller's units."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.hazards.fitting.design import (
    BASE_TERMS,
    Design,
    by_age_alone,
    standardize,
)
from wearline_service.hazards.fitting.likelihood import Maximum, maximum_likelihood
from wearline_service.hazards.fitting.separation import separating
from wearline_service.hazards.histories import Histories
from wearline_service.hazards.model import Regression
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.collinearity import independent
from wearline_service.numerics.estimates import Estimate, positive_estimate, wald_estimate
from wearline_service.numerics.significance import Significance, chi_squared

_SEPARATION_RIDGE = 1.0
_FAILURES_PER_PARAMETER = 5
_FARTHEST_LOG_SCALE = 20.0


@dataclass(frozen=True)
class Dropped:
    """A covariate that the fit left out, and why."""

    name: str
    reason: Literal["constant", "dependent", "not_significant"]
    p_value: float | None = None


@dataclass(frozen=True)
class RegressionFit:
    """The fitted regression, with what its tests and bounds need."""

    regression: Regression
    design: Design
    maximum: Maximum
    likelihood_ratio: Significance | None
    dropped: list[Dropped]
    notices: list[Notice]

    def wald_tests(self) -> list[Significance]:
        """A test of no effect for each covariate."""
        return _wald_tests(self.design, self.maximum)

    def estimates(self, confidence: float) -> list[Estimate]:
        """The shape, the scale and the coefficients, with their bounds."""
        model, design, covariance = self.regression, self.design, self.maximum.covariance
        errors = np.sqrt(covariance.diagonal())
        shape = positive_estimate("shape", model.shape, errors[1] / model.shape, confidence)
        if self.maximum.shape_at_bound:
            shape = Estimate("shape", model.shape)
        # The terms of a unit at the references and of the scale's age, whose log hazard sum is 0.
        offsets = (model.references - design.means) / design.deviations
        terms = np.r_[1, math.log(model.scale / design.oldest_age), offsets]
        scale_error = math.sqrt(max(terms @ covariance @ terms, 0)) / model.shape
        slopes = zip(model.coefficients, errors[BASE_TERMS:] / design.deviations, strict=True)
        return [
            shape,
            positive_estimate("scale", model.scale, scale_error, confidence),
            *(
                wald_estimate(f"covariates[{index}].coefficient", value, error, confidence)
                for index, (value, error) in enumerate(slopes)
            ),
        ]


def fit_regression(
    histories: Histories, ridge: float = 0.0, significance: float | None = None
) -> RegressionFit:
    """With a `significance`, covariates are dropped until each has a p-value that small."""
    if not histories.failed.any():
        raise UnidentifiableError(
            "outcome",
            f"none of the {histories.count:,} histories ends in failure, so no hazard can be "
            "estimated. Add failures, or fit `lifetimes` with a fixed shape to bound the scale.",
        )
    design, correlations = standardize(histories)
    kept = independent(correlations)
    dropped = [
        Dropped(name, "dependent" if design.deviations[index] else "constant")
        for index, name in enumerate(design.names)
        if index not in kept
    ]
    design = design.keeping(kept)
    baseline = maximum_likelihood(by_age_alone(histories), np.empty(0), 1.0, np.empty(0))
    shape, effects = baseline.shape, np.zeros(len(kept))
    while True:
        runaway = separating(design) if ridge == 0 else np.zeros(effects.size, dtype=np.bool_)
        ridges = np.where(runaway, _SEPARATION_RIDGE, ridge)
        best = maximum_likelihood(design, ridges, shape, effects) if design.names else baseline
        weakest = max(_wald_tests(design, best), key=lambda test: test.p_value, default=None)
        if significance is None or weakest is None or weakest.p_value <= significance:
            break
        dropped.append(Dropped(weakest.name, "not_significant", weakest.p_value))
        kept = [index for index, name in enumerate(design.names) if name != weakest.name]
        design, shape, effects = design.keeping(kept), best.shape, best.effects[kept]

    gain = 2 * (best.log_likelihood - baseline.log_likelihood)
    ratio = chi_squared("likelihood_ratio", gain, effects.size) if design.names else None
    separated = [design.names[index] for index in np.flatnonzero(runaway)]
    notices = _dropped_notices(dropped) + _fit_notices(design, best, separated)
    return RegressionFit(_regression(design, best), design, best, ratio, dropped, notices)


def _wald_tests(design: Design, maximum: Maximum) -> list[Significance]:
    statistics = zip(design.names, maximum.wald_statistics.tolist(), strict=True)
    return [chi_squared(name, statistic, 1) for name, statistic in statistics]


def _regression(design: Design, maximum: Maximum) -> Regression:
    level, effects, references = maximum.parameters[0], maximum.effects, design.means
    log_ratio = -level / maximum.shape
    if abs(log_ratio) > _FARTHEST_LOG_SCALE and effects @ effects > 1e-6:
        # At the mean readings a small shape gives a scale too large to hold. The same hazard has
        # the oldest age as its scale at these readings, the nearest that do.
        references = references - design.deviations * effects * level / (effects @ effects)
        log_ratio = 0.0
    log_scale = math.log(design.oldest_age) + log_ratio
    if not math.log(SMALLEST) < log_scale < math.log(LARGEST):
        raise UnidentifiableError(
            "end_age",
            f"the fitted scale lies outside {SMALLEST:g} to {LARGEST:g}. "
            "Add failures, or give the ages in another unit.",
        )
    coefficients = effects / design.deviations
    for name, coefficient, reference in zip(design.names, coefficients, references, strict=True):
        if max(abs(coefficient), abs(reference)) > LARGEST:
            raise UnidentifiableError(
                "covariates",
                f"the coefficient or reference of {name!r} exceeds {LARGEST:g}. Rescale it.",
            )
    return Regression(maximum.shape, math.exp(log_scale), design.names, coefficients, references)


def _dropped_notices(dropped: list[Dropped]) -> list[Notice]:
    reasons = {
        "constant": "constant",
        "dependent": "copies or linear combinations of earlier covariates",
        "not_significant": "not significant",
    }
    return [
        Notice(Concern.DROPPED_COLUMN, f"Left out as {words}: {', '.join(names)}.")
        for reason, words in reasons.items()
        if (names := [repr(each.name) for each in dropped if each.reason == reason])
    ]


def _fit_notices(design: Design, maximum: Maximum, separated: list[str]) -> list[Notice]:
    notices = []
    if separated:
        message = (
            f"The failures are separated by {', '.join(map(repr, separated))}: all happen at one "
            f"extreme, so no finite effect fits best. A ridge of {_SEPARATION_RIDGE:g} holds "
            "it back. Set ridge to choose the penalty, or leave out what only records the failure."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    if maximum.shape_at_bound:
        message = f"The shape ran to its bound of {maximum.shape:g}, and is held there."
        notices.append(Notice(Concern.PARAMETER_AT_BOUND, message))
    failures, parameters = design.failures.size, maximum.parameters.size
    if failures < _FAILURES_PER_PARAMETER * parameters:
        advice = " Consider ridge or backward_selection." if design.names else ""
        message = (
            f"{parameters} parameters rest on only {failures:,} failures, "
            f"so the bounds and tests are approximate.{advice}"
        )
        notices.append(Notice(Concern.FEW_FAILURES, message))
    return notices
