"""The likelihood of wear rates and a capacity whose logarithm has a location and a spread.

A point holds the rates, the location, and the logarithm of the spread.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service.distributions.standard import EXTREME_VALUE, GAUSSIAN, LOGISTIC
from wearline_service.numerics.arrays import Array, Mask

FAMILIES = {
    "weibull": EXTREME_VALUE,
    "lognormal": GAUSSIAN,
    "log_logistic": LOGISTIC,
    "exponential": EXTREME_VALUE,
}


@dataclass(frozen=True)
class WearLikelihood:
    """Called at a point, it gives the log-likelihood, its gradient and its Hessian."""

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
        law = FAMILIES[self.family]
        value, slope, bend = (
            np.where(self.failed, density, np.where(unworn, 0, -hazard))
            for density, hazard in zip(
                law.log_density(score), law.cumulative_hazard(score), strict=True
            )
        )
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
