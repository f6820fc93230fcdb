"""The likelihood of a design, and its maximum.

With age t in units of the oldest, the cumulative hazard grows as exp(level + effects . x) t^shape.
The best level has a closed form, and what is left is concave in the shape and the effects.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.hazards.fitting.design import BASE_TERMS, Design
from wearline_service.hazards.fitting.sums import hazard_moments
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.estimates import covariance_from
from wearline_service.numerics.newton import maximize

LEAST_SHAPE, GREATEST_SHAPE = 0.02, 1000.0
_LONGEST_STEP = 300.0  # Outliers and near duplicates make standardised effects very large.


@dataclass(frozen=True)
class Maximum:
    """The parameters of greatest likelihood, in the design's terms."""

    parameters: Array
    """The level, the shape and the effects: one for each of the design's terms."""
    covariance: Array
    log_likelihood: float
    """Without the penalty."""

    @property
    def shape(self) -> float:
        return float(self.parameters[1])

    @property
    def shape_at_bound(self) -> bool:
        return self.shape in (LEAST_SHAPE, GREATEST_SHAPE)

    @property
    def effects(self) -> Array:
        return self.parameters[BASE_TERMS:]

    @property
    def wald_statistics(self) -> Array:
        return self.effects**2 / self.covariance.diagonal()[BASE_TERMS:]


def maximum_likelihood(design: Design, ridges: Array, shape: float, effects: Array) -> Maximum:
    """Climbs from the given shape and effects. `ridges` has a penalty for each effect."""
    failures = design.failures.size
    observed = design.terms.take(design.failures, axis=1).sum(axis=1)[1:]
    constant = failures * (math.log(failures / design.oldest_age) - 1) - observed[0]
    penalties = np.append(0.0, ridges)

    def profile(slopes: Array) -> tuple[float, float, Array]:
        log_total, moments = hazard_moments(design.terms, design.log_start, slopes)
        value = constant + observed @ slopes + failures * (math.log(slopes[0]) - log_total)
        return value, math.log(failures) - log_total, moments

    def objective(slopes: Array) -> tuple[float, Array, Array]:
        value, _, moments = profile(slopes)
        means = moments[0, 1:]
        gradient = observed - failures * means - penalties * slopes
        hessian = failures * (np.outer(means, means) - moments[1:, 1:]) - np.diag(penalties)
        gradient[0] += failures / slopes[0]
        hessian[0, 0] -= failures / slopes[0] ** 2
        return value - penalties @ slopes**2 / 2, gradient, hessian

    free = np.full(ridges.size, np.inf)
    low, high = np.append(LEAST_SHAPE, -free), np.append(GREATEST_SHAPE, free)
    maximum = maximize(objective, np.append(shape, effects), low, high, longest_step=_LONGEST_STEP)
    slopes, shape = maximum.point, maximum.point[0]
    value, level, moments = profile(slopes)
    information = failures * moments + np.diag(np.r_[0, failures / shape**2, ridges])
    covariance = covariance_from(information, np.append(True, (low < slopes) & (slopes < high)))
    if covariance is None or not maximum.converged:
        raise UnidentifiableError(
            "covariates" if design.names else "end_age",
            f"the {failures:,} failures do not determine the model. "
            "Add histories, send fewer covariates, or set ridge (1 is mild).",
        )
    return Maximum(np.append(level, slopes), covariance, value)
