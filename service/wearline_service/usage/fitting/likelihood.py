"""The likelihood of wear rates and a capacity whose logarithm has a location and a spread.

A point holds the rates, the location, and the logarithm of the spread.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service.distributions.classic import LOG_ROOT_TWO_PI
from wearline_service.numerics.arrays import Array, Mask

Terms = tuple[Array, Array, Array]
"""The standard law's log density (failures) or log survival (others), and two derivatives."""


def _extreme_value(score: Array, failed: Mask) -> Terms:
    hazard = np.exp(score)
    return failed * score - hazard, failed - hazard, -hazard


def _normal(score: Array, failed: Mask) -> Terms:
    log_density, log_survival = -(score**2) / 2 - LOG_ROOT_TWO_PI, special.log_ndtr(-score)
    hazard = np.exp(log_density - log_survival)
    return (
        np.where(failed, log_density, log_survival),
        -np.where(failed, score, hazard),
        -np.where(failed, 1, hazard * (hazard - score)),
    )


def _logistic(score: Array, failed: Mask) -> Terms:
    share, power = special.expit(score), 1 + failed
    value = failed * score - power * np.logaddexp(0, score)
    return value, failed - power * share, -power * share * (1 - share)


FAMILIES: dict[str, Callable[[Array, Mask], Terms]] = {
    "weibull": _extreme_value,
    "lognormal": _normal,
    "log_logistic": _logistic,
    "exponential": _extreme_value,
}


@dataclass(frozen=True)
class WearLikelihood:
    time: Array
    """Each history's time in each mode."""
    failed: Mask
    failures: Array
    """The number in each mode. A failure's density in time carries its mode's rate."""
    family: str

    def __call__(self, point: Array) -> tuple[float, Array, Array]:
        rates, location, log_spread = point[:-2], point[-2], point[-1]
        wear = self.time @ rates
        unworn = (wear == 0) & ~self.failed  # Such a history survives for certain.
        wear[unworn] = 1
        log_wear, steepness = np.log(wear), np.exp(-log_spread)
        score = (log_wear - location) * steepness
        terms = FAMILIES[self.family](score, self.failed)
        value, slope, bend = (np.where(unworn, 0, term) for term in terms)
        total = value.sum() - (log_wear + log_spread) @ self.failed
        total += special.xlogy(self.failures, rates).sum()

        shares = self.time / wear[:, None]
        pull, curve = slope * steepness - self.failed, bend * steepness**2
        mixed = bend * score + slope
        divisor = np.where(self.failures > 0, rates, 1)
        by_law = [-slope.sum() * steepness, -slope @ score - self.failed.sum()]
        gradient = np.append(pull @ shares + self.failures / divisor, by_law)
        hessian = np.empty((point.size, point.size))
        hessian[:-2, :-2] = (shares.T * (curve - pull)) @ shares
        hessian[:-2, :-2] -= np.diag(self.failures / divisor**2)
        hessian[-2, :-2] = hessian[:-2, -2] = -curve @ shares
        hessian[-1, :-2] = hessian[:-2, -1] = -steepness * mixed @ shares
        hessian[-2, -1] = hessian[-1, -2] = steepness * mixed.sum()
        hessian[-2, -2], hessian[-1, -1] = curve.sum(), mixed @ score
        return float(total), gradient, hessian
