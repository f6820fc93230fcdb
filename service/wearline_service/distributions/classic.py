"""The textbook families."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service import checks
from wearline_service.distributions.base import Distribution
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Number
from wearline_service.numerics.special import gammainc, gammaincc, xlogy

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Outside this range a law's quantiles overflow, or cannot be told apart.
LEAST_SHAPE, GREATEST_SHAPE = 0.02, 1e6


def check_shape(field: str, shape: float) -> None:
    """Refuses a shape outside the range in which a law keeps its digits."""
    checks.between(field, shape, LEAST_SHAPE, GREATEST_SHAPE)


@dataclass(frozen=True)
class Exponential(Distribution):
    rate: float

    def __post_init__(self) -> None:
        checks.positive("rate", self.rate)

    def cumulative_hazard(self, age: Array) -> Array:
        return self.rate * age

    def hazard(self, age: Array) -> Array:
        return np.full(age.shape, self.rate, dtype=np.float64)

    def log_density(self, age: Array) -> Array:
        return math.log(self.rate) - self.rate * age

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        return cumulative_hazard / self.rate

    def expectation(self) -> float:
        return 1 / self.rate


def weibull_hazard_by(age: Number, shape: float, scale: float) -> Number:
    """The cumulative hazard. A plain function, like its inverse, so that kernels can compile it."""
    hazard: Number = (age / scale) ** shape
    return hazard


def weibull_age_at(cumulative_hazard: Number, shape: float, scale: float) -> Number:
    """The inverse of `weibull_hazard_by`."""
    age: Number = scale * cumulative_hazard ** (1 / shape)
    return age


@dataclass(frozen=True)
class Weibull(Distribution):
    """H = (age / scale)^shape. Other models take their Weibull formulas from here."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        check_shape("shape", self.shape)
        checks.positive("scale", self.scale)

    def cumulative_hazard(self, age: Array) -> Array:
        return weibull_hazard_by(age, self.shape, self.scale)

    def hazard(self, age: Array) -> Array:
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def log_hazard(self, age: Array) -> Array:
        """Finite where the hazard itself would overflow or underflow."""
        logs = np.zeros(np.shape(age)) if self.shape == 1 else np.log(age / self.scale)
        return math.log(self.shape / self.scale) + (self.shape - 1) * logs

    def log_density(self, age: Array) -> Array:
        return self.log_hazard(age) - self.cumulative_hazard(age)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        return weibull_age_at(cumulative_hazard, self.shape, self.scale)

    def expectation(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """`mu` and `sigma` are the mean and standard deviation of the life's logarithm."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        checks.between("mu", self.mu, -115, 115)
        checks.between("sigma", self.sigma, 1 / GREATEST_SHAPE, 25)

    def cumulative_hazard(self, age: Array) -> Array:
        return -scipy.special.log_ndtr((self.mu - np.log(age)) / self.sigma)

    def log_density(self, age: Array) -> Array:
        log_age = np.log(age)
        score = (log_age - self.mu) / self.sigma
        log_density = -0.5 * score**2 - log_age - (math.log(self.sigma) + LOG_ROOT_TWO_PI)
        return np.where(age > 0, log_density, -np.inf)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        return np.exp(self.mu - self.sigma * scipy.special.ndtri_exp(-cumulative_hazard))

    def expectation(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    rate: float

    def __post_init__(self) -> None:
        check_shape("shape", self.shape)
        checks.positive("rate", self.rate)

    def survival(self, age: Array) -> Array:
        return gammaincc(self.shape, self.rate * age)

    def failure_probability(self, age: Array) -> Array:
        return gammainc(self.shape, self.rate * age)

    def cumulative_hazard(self, age: Array) -> Array:
        failed = self.failure_probability(age)
        cumulative = -np.log1p(-failed)
        late = failed > 0.9
        cumulative[late] = self._late_cumulative_hazard(self.rate * age[late])
        return cumulative

    def _late_cumulative_hazard(self, stages: Array) -> Array:
        cumulative = -np.log(gammaincc(self.shape, stages))
        far = (cumulative > 600) & (stages < np.inf)
        if far.any():  # Survival underflows here, and its continued fraction needs few terms.
            x, fraction = stages[far], np.zeros(np.count_nonzero(far))
            for term in range(12, 0, -1):
                fraction = term * (self.shape - term) / (x + 2 * term + 1 - self.shape + fraction)
            log_scaled_density = self.shape * np.log(x) - x - math.lgamma(self.shape)
            cumulative[far] = np.log(x + 1 - self.shape + fraction) - log_scaled_density
        return cumulative

    def log_density(self, age: Array) -> Array:
        stages = self.rate * age
        power = xlogy(self.shape - 1, stages)
        return power - stages + (math.log(self.rate) - math.lgamma(self.shape))

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        stages = np.empty(cumulative_hazard.shape)
        early = cumulative_hazard < 1
        stages[early] = scipy.special.gammaincinv(self.shape, -np.expm1(-cumulative_hazard[early]))
        stages[~early] = scipy.special.gammainccinv(self.shape, np.exp(-cumulative_hazard[~early]))
        return stages / self.rate

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.standard_gamma(self.shape, size) / self.rate

    def expectation(self) -> float:
        return self.shape / self.rate


@dataclass(frozen=True)
class Normal(Distribution):
    """Truncated at zero, since no duration is negative."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        checks.finite("mean", self.mean)
        checks.positive("sd", self.sd)
        if not -10 <= self.mean / self.sd <= 1e12:
            raise InvalidInputError(
                "mean",
                f"is {self.mean / self.sd:g} standard deviations from zero. "
                "Give a mean from -10 to 1e12 times sd.",
            )

    def below_zero(self) -> float:
        """The weight that the truncation removes."""
        return 0.5 * math.erfc(self.mean / self.sd / math.sqrt(2))

    def _log_above_zero(self) -> float:
        return float(scipy.special.log_ndtr(self.mean / self.sd))

    def cumulative_hazard(self, age: Array) -> Array:
        return self._log_above_zero() - scipy.special.log_ndtr((self.mean - age) / self.sd)

    def log_density(self, age: Array) -> Array:
        constant = math.log(self.sd) + LOG_ROOT_TWO_PI + self._log_above_zero()
        return -0.5 * ((age - self.mean) / self.sd) ** 2 - constant

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        score = scipy.special.ndtri_exp(self._log_above_zero() - cumulative_hazard)
        age: Array = self.mean - self.sd * score
        return age.clip(0.0)

    def expectation(self) -> float:
        return self.mean + self.sd**2 * float(self.density(np.zeros(1))[0])


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def __post_init__(self) -> None:
        checks.non_negative("low", self.low)
        checks.positive("high", self.high)
        if self.high <= self.low:
            raise InvalidInputError("high", f"is {self.high:g}. Give a number above low.")

    def failure_probability(self, age: Array) -> Array:
        return np.clip((age - self.low) / (self.high - self.low), 0.0, 1.0)

    def cumulative_hazard(self, age: Array) -> Array:
        return -np.log1p(-self.failure_probability(age))

    def log_density(self, age: Array) -> Array:
        inside = (age >= self.low) & (age <= self.high)
        return np.where(inside, -math.log(self.high - self.low), -np.inf)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        return self.low - (self.high - self.low) * np.expm1(-cumulative_hazard)

    def knots(self) -> Array:
        return np.concatenate([[self.low], super().knots()])

    def expectation(self) -> float:
        return (self.low + self.high) / 2
