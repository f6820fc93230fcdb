"""Each family's cumulative hazard and log density, with derivatives in its coordinates.

The coordinates are the logarithms of the family's parameters in their usual order, except for
`mu` and the normal's `mean`, which are taken as they are.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service.distributions.classic import Gamma
from wearline_service.distributions.standard import (
    EXTREME_VALUE,
    GAUSSIAN,
    LOGISTIC,
    OfScore,
    StandardLaw,
)
from wearline_service.lifetimes.fitting.likelihood import Ages
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.derivatives import Terms, differenced, exp_of, log_of, stacked


@dataclass(frozen=True)
class LocationScale:
    """A standard law, shifted and stretched along age or its logarithm."""

    standard: StandardLaw
    shape_first: bool
    """Whether the coordinates are (-ln spread, location), and not (location, ln spread)."""
    in_logs: bool = True

    def cumulative(self, point: Array, ages: Ages) -> Terms:
        return self._terms(self.standard.cumulative_hazard, point, ages)

    def density(self, point: Array, ages: Ages) -> Terms:
        terms = self._terms(self.standard.log_density, point, ages)
        log_steepness = point[0] if self.shape_first else -point[1]
        terms[0] += log_steepness - ages.log if self.in_logs else log_steepness
        terms[1 if self.shape_first else 2] += 1 if self.shape_first else -1
        return terms

    def _terms(self, curve: OfScore, point: Array, ages: Ages) -> Terms:
        first, second = point.tolist()
        location, steep = (
            (second, math.exp(first)) if self.shape_first else (first, math.exp(-second))
        )
        score = ((ages.log if self.in_logs else ages.age) - location) * steep
        value, slope, bend = curve(score)
        mixed = slope + bend * score
        shift, shift_twice, stretch = slope * -steep, bend * steep**2, slope * score
        if self.shape_first:
            return stacked(value, stretch, shift, mixed * score, mixed * -steep, shift_twice)
        return stacked(value, shift, -stretch, shift_twice, mixed * steep, mixed * score)


WEIBULL = LocationScale(EXTREME_VALUE, shape_first=True)
LOG_LOGISTIC = LocationScale(LOGISTIC, shape_first=True)
LOGNORMAL = LocationScale(GAUSSIAN, shape_first=False)
NORMAL = LocationScale(GAUSSIAN, shape_first=False, in_logs=False)


def exponential_cumulative(point: Array, ages: Ages) -> Terms:
    cumulative = math.exp(point[0]) * ages.age
    return stacked(cumulative, cumulative, cumulative)


def exponential_density(point: Array, ages: Ages) -> Terms:
    fall = -math.exp(point[0]) * ages.age
    return stacked(point[0] + fall, 1 + fall, fall)


def gamma_cumulative(point: Array, ages: Ages) -> Terms:
    shape, rate = np.exp(point).tolist()
    stages, log_stages = rate * ages.age, ages.log + point[1]
    value, on_shape, on_shape_twice = differenced(
        lambda moved: Gamma(math.exp(moved[0]), 1.0).cumulative_hazard(stages),
        point[:1],
        2e-4 / math.sqrt(1 + shape),
    )
    on_rate = np.exp(shape * log_stages - stages - math.lgamma(shape) + value)
    across = on_rate * (shape * (log_stages - scipy.special.digamma(shape)) + on_shape)
    on_rate_twice = on_rate * (shape - stages + on_rate)
    return stacked(value, on_shape, on_rate, on_shape_twice, across, on_rate_twice)


def gamma_density(point: Array, ages: Ages) -> Terms:
    shape, rate = np.exp(point).tolist()
    stages, power = rate * ages.age, shape * (ages.log + point[1])
    on_shape = power - shape * scipy.special.digamma(shape)
    value = power - ages.log - stages - math.lgamma(shape)
    return stacked(value, on_shape, shape - stages, on_shape - _bend(shape), shape, -stages)


def _bend(shape: float) -> float:
    """shape² times the trigamma function."""
    return shape**2 * float(scipy.special.zeta(2, shape))


def beta_cumulative(point: Array, ages: Ages) -> Terms:
    def cumulative(moved: Array) -> Array:
        alpha, beta = np.exp(moved)
        failed = scipy.special.betainc(alpha, beta, ages.age)
        values: Array = -np.log1p(-failed)
        late = failed > 0.99
        values[late] = -np.log(scipy.special.betainc(beta, alpha, 1 - ages.age[late]))
        return values

    return differenced(cumulative, point)


def beta_density(point: Array, ages: Ages) -> Terms:
    alpha, beta = np.exp(point).tolist()
    log_rest, both = np.log1p(-ages.age), alpha + beta
    value = (alpha - 1) * ages.log + (beta - 1) * log_rest - scipy.special.betaln(alpha, beta)
    on_alpha = alpha * (ages.log + (scipy.special.digamma(both) - scipy.special.digamma(alpha)))
    on_beta = beta * (log_rest + (scipy.special.digamma(both) - scipy.special.digamma(beta)))
    shared = _bend(both) / both**2
    return stacked(
        value,
        on_alpha,
        on_beta,
        on_alpha + (alpha**2 * shared - _bend(alpha)),
        alpha * beta * shared,
        on_beta + (beta**2 * shared - _bend(beta)),
    )


def gompertz_cumulative(point: Array, ages: Ages) -> Terms:
    growth = math.exp(point[1]) * ages.age
    grown = np.exp(growth + point[0])
    value, on_rate = grown * -np.expm1(-growth), grown * growth
    return stacked(value, value, on_rate, value, on_rate, on_rate * (1 + growth))


def gompertz_density(point: Array, ages: Ages) -> Terms:
    growth = math.exp(point[1]) * ages.age
    log_hazard = stacked(growth + point.sum(), 1, 1 + growth, 0, 0, growth)
    return log_hazard - gompertz_cumulative(point, ages)


def _modified_weibull_exponent(point: Array, ages: Ages) -> Terms:
    shape = math.exp(point[0])
    power, growth = shape * (ages.log - point[1]), math.exp(point[2]) * ages.age
    return stacked(power + growth, power, -shape, growth, power, -shape, 0, 0, 0, growth)


def modified_weibull_cumulative(point: Array, ages: Ages) -> Terms:
    return exp_of(_modified_weibull_exponent(point, ages))


def modified_weibull_density(point: Array, ages: Ages) -> Terms:
    exponent = _modified_weibull_exponent(point, ages)
    shape, growth = math.exp(point[0]), exponent[3]
    terms = log_of(stacked(shape + growth, shape, 0, growth, shape, 0, 0, 0, 0, growth))
    terms[0] -= ages.log
    return terms + exponent - exp_of(exponent)


def hjorth_cumulative(point: Array, ages: Ages) -> Terms:
    delta, theta, beta = np.exp(point).tolist()
    wear, easing = delta / 2 * ages.age**2, 1 / (1 + beta * ages.age)
    early, undamped = theta / beta * np.log1p(beta * ages.age), theta * ages.age * easing
    on_beta = undamped - early
    twice = undamped * (easing - 1) - on_beta
    return stacked(wear + early, wear, early, on_beta, wear, 0, 0, early, on_beta, twice)


def hjorth_density(point: Array, ages: Ages) -> Terms:
    delta, theta, beta = np.exp(point).tolist()
    wear, easing = delta * ages.age, 1 / (1 + beta * ages.age)
    early = theta * easing
    on_beta = early * (easing - 1)
    twice = on_beta * (2 * easing - 1)
    hazard = stacked(wear + early, wear, early, on_beta, wear, 0, 0, early, on_beta, twice)
    return log_of(hazard) - hjorth_cumulative(point, ages)


def _sum_of_two(early: Terms, late: Terms) -> Terms:
    """The sum of two functions, each of its own pair of coordinates."""
    value, gradient = early[0] + late[0], (*early[1:3], *late[1:3])
    return stacked(value, *gradient, *early[3:5], 0, 0, early[5], 0, 0, *late[3:])


def additive_weibull_cumulative(point: Array, ages: Ages) -> Terms:
    return _sum_of_two(WEIBULL.cumulative(point[:2], ages), WEIBULL.cumulative(point[2:], ages))


def additive_weibull_density(point: Array, ages: Ages) -> Terms:
    def hazard_times_age(log_shape: float, log_scale: float) -> Terms:
        shape = math.exp(log_shape)
        power = shape * (ages.log - log_scale)
        return exp_of(stacked(power + log_shape, power + 1, -shape, power, -shape, 0))

    terms = log_of(_sum_of_two(hazard_times_age(*point[:2]), hazard_times_age(*point[2:])))
    terms[0] -= ages.log
    return terms - additive_weibull_cumulative(point, ages)
