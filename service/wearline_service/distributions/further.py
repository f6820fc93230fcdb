"""Families with a heavy tail, a very light one, and none."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service import checks
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import check_shape
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.special import xlogy


@dataclass(frozen=True)
class LogLogistic(Distribution):
    """The odds of having failed are (age / scale)^shape."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        check_shape("shape", self.shape)
        checks.positive("scale", self.scale)

    def cumulative_hazard(self, age: Array) -> Array:
        return np.logaddexp(0.0, self.shape * np.log(age / self.scale))

    def log_density(self, age: Array) -> Array:
        power = xlogy(self.shape - 1, age / self.scale)
        return math.log(self.shape / self.scale) + power - 2 * self.cumulative_hazard(age)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        log_odds = cumulative_hazard + np.log(-np.expm1(-cumulative_hazard))
        return self.scale * np.exp(log_odds / self.shape)

    def expectation(self) -> float:
        angle = math.pi / self.shape
        return self.scale * angle / math.sin(angle) if self.shape > 1 else math.inf


@dataclass(frozen=True)
class Gompertz(Distribution):
    """H = shape · (exp(rate · age) - 1)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)

    def cumulative_hazard(self, age: Array) -> Array:
        return self.shape * np.expm1(self.rate * age)

    def hazard(self, age: Array) -> Array:
        return self.shape * self.rate * np.exp(self.rate * age)

    def log_density(self, age: Array) -> Array:
        return math.log(self.shape * self.rate) + self.rate * age - self.cumulative_hazard(age)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        return np.log1p(cumulative_hazard / self.shape) / self.rate

    def expectation(self) -> float:
        if self.shape > 500:  # The closed form overflows.
            return super().expectation()
        return math.exp(self.shape) * float(scipy.special.exp1(self.shape)) / self.rate


@dataclass(frozen=True)
class Beta(Distribution):
    """Stretched over the ages from 0 to `upper`."""

    alpha: float
    beta: float
    upper: float

    def __post_init__(self) -> None:
        check_shape("alpha", self.alpha)
        check_shape("beta", self.beta)
        checks.positive("upper", self.upper)

    def _shares(self, age: Array) -> tuple[Array, Array]:
        """The parts of the range that are used and left, each with all its digits."""
        return np.minimum(age / self.upper, 1.0), np.maximum((self.upper - age) / self.upper, 0.0)

    def cumulative_hazard(self, age: Array) -> Array:
        used, left = self._shares(age)
        cumulative: Array = -np.log1p(-scipy.special.betainc(self.alpha, self.beta, used))
        late = cumulative > 2
        cumulative[late] = -np.log(scipy.special.betainc(self.beta, self.alpha, left[late]))
        far = (cumulative > 600) & (left > 0)
        if far.any():
            cumulative[far] = self._far_cumulative_hazard(used[far], left[far])
        return cumulative

    def _far_cumulative_hazard(self, used: Array, left: Array) -> Array:
        """Survival underflows here, and its continued fraction needs few terms."""
        a, b, fraction = self.beta, self.alpha, np.ones(left.shape)
        for m in range(16, -1, -1):
            even = (m + 1) * (b - m - 1) * left / ((a + 2 * m + 1) * (a + 2 * m + 2))
            odd = -(a + m) * (a + b + m) * left / ((a + 2 * m) * (a + 2 * m + 1))
            fraction = 1 + odd / (1 + even / fraction)
        return (
            np.log(a * fraction)
            + float(scipy.special.betaln(a, b))
            - xlogy(a, left)
            - xlogy(b, used)
        )

    def log_density(self, age: Array) -> Array:
        used, left = self._shares(age)
        constant = float(scipy.special.betaln(self.alpha, self.beta)) + math.log(self.upper)
        inside = xlogy(self.alpha - 1, used) + xlogy(self.beta - 1, left) - constant
        return np.where(age <= self.upper, inside, -np.inf)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        used, early = np.empty(cumulative_hazard.shape), cumulative_hazard < 1
        failed, survives = -np.expm1(-cumulative_hazard[early]), np.exp(-cumulative_hazard[~early])
        used[early] = scipy.special.betaincinv(self.alpha, self.beta, failed)
        used[~early] = scipy.special.betainccinv(self.alpha, self.beta, survives)
        return self.upper * used

    def knots(self) -> Array:
        halvings = 0.5 ** np.arange(1, 30)
        return self.knots_with(self.upper * halvings[:6], self.upper * (1 - halvings))

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return self.upper * random.beta(self.alpha, self.beta, size)

    def expectation(self) -> float:
        return self.upper * self.alpha / (self.alpha + self.beta)
