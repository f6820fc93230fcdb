"""Laws whose mean and variance match those of complete data."""

import math
from collections.abc import Callable

import numpy as np
import scipy  # Loads `scipy.optimize`, which is slow, on first use.

from wearline_service.distributions import classic, counts, further
from wearline_service.distributions.base import Distribution
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.lifetimes.fitting.fitted_law import FittedLaw
from wearline_service.lifetimes.fitting.likelihood import observe
from wearline_service.lifetimes.records import Records


def _weibull(mean: float, variation: float) -> Distribution:
    def excess(power: float) -> float:
        return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(variation)

    power = scipy.optimize.brentq(excess, 1e-6, 50, xtol=1e-15)
    return classic.Weibull(1 / power, mean / math.gamma(1 + power))


def _log_logistic(mean: float, variation: float) -> Distribution:
    angle = scipy.optimize.brentq(
        lambda x: math.tan(x) / x - 1 - variation, 1e-6, math.pi / 2, xtol=1e-15
    )
    return further.LogLogistic(math.pi / angle, mean * math.sin(angle) / angle)


def _lognormal(mean: float, variation: float) -> Distribution:
    variance = math.log1p(variation)
    return classic.Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _uniform(mean: float, variation: float) -> Distribution:
    reach = mean * math.sqrt(3 * variation)
    return classic.Uniform(mean - reach, mean + reach)


def _beta(mean: float, variation: float, upper: float = 1.0) -> Distribution:
    share = mean / upper
    size = (1 - share) / (share * variation) - 1
    return further.Beta(share * size, (1 - share) * size, upper)


# Each takes the mean and the squared coefficient of variation.
MATCHERS: dict[str, Callable[..., Distribution]] = {
    "exponential": lambda mean, _: classic.Exponential(1 / mean),
    "weibull": _weibull,
    "lognormal": _lognormal,
    "gamma": lambda mean, variation: classic.Gamma(1 / variation, 1 / (variation * mean)),
    "log_logistic": _log_logistic,
    "normal": lambda mean, variation: classic.Normal(mean, mean * math.sqrt(variation)),
    "uniform": _uniform,
    "beta": _beta,
    "geometric": lambda mean, _: counts.Geometric(1 / mean),
    "poisson": lambda mean, _: counts.Poisson(mean),
    "negative_binomial": lambda mean, variation: counts.NegativeBinomial(
        mean, variation - 1 / mean
    ),
}


def match_moments(family: str, records: Records, **known: float) -> FittedLaw:
    """The family's law with the records' mean and variance."""
    if not records.failed.all() or records.entry_age is not None:
        raise InvalidInputError(
            "method",
            "moments need every unit watched from age 0 to its failure. Use FIT_METHOD_LIKELIHOOD.",
        )
    mean = float(np.average(records.age, weights=records.count))
    variance = float(np.average((records.age - mean) ** 2, weights=records.count))
    try:
        life = MATCHERS[family](mean, variance / mean**2, **known)
        log_likelihood = observe(records, 1.0).log_likelihood(life)
    except (InvalidInputError, ValueError, ZeroDivisionError):
        log_likelihood = -math.inf
    if log_likelihood == -math.inf:
        raise UnidentifiableError(
            "age",
            f"no {family} law with mean {mean:.4g} and variance {variance:.4g} allows these ages. "
            "Use FIT_METHOD_LIKELIHOOD, or another family.",
        )
    size = 1 if family in ("exponential", "geometric", "poisson") else 2
    return FittedLaw(family, life, log_likelihood, size)
