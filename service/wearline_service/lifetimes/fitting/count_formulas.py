"""The cumulative hazard and log mass of the count families, with derivatives.

The coordinates are the logit of the geometric's `p` and the logarithms of the other parameters.
"""

import math

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service.distributions.counts import NegativeBinomial, Poisson
from wearline_service.lifetimes.fitting.likelihood import Ages
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.derivatives import Terms, differenced, stacked

_STEP = 5e-4
# Above this count, the formula for the Poisson's second derivative cancels in the tail.
_LARGE_COUNT = 1e4


def geometric_cumulative(point: Array, ages: Ages) -> Terms:
    odds = math.exp(point[0])
    p = odds / (1 + odds)
    return np.outer([math.log1p(odds), p, p / (1 + odds)], ages.age)


def geometric_density(point: Array, ages: Ages) -> Terms:
    value, slope, bend = geometric_cumulative(point, ages)
    return stacked(point[0] - value, 1 - slope, -bend)


def poisson_cumulative(point: Array, ages: Ages) -> Terms:
    def cumulative(log_mean: Array) -> Array:
        return Poisson(math.exp(log_mean[0])).cumulative_hazard(ages.age)

    mean = math.exp(point[0])
    if ages.age.max() > _LARGE_COUNT:  # The step must stay well inside one standard deviation.
        return differenced(cumulative, point, min(_STEP, 0.01 / math.sqrt(mean)))
    value, following = cumulative(point), ages.age + 1
    fall = np.exp(following * point[0] - mean - scipy.special.gammaln(following) + value)
    return stacked(value, -fall, fall * (fall + mean - following))


def poisson_density(point: Array, ages: Ages) -> Terms:
    mean = math.exp(point[0])
    value = ages.age * point[0] - mean - scipy.special.gammaln(ages.age + 1)
    return stacked(value, ages.age - mean, -mean)


# Counts have few distinct values, so differences of the law itself cost little.
def negative_binomial_cumulative(point: Array, ages: Ages) -> Terms:
    return differenced(lambda at: _negative_binomial(at).cumulative_hazard(ages.age), point, _STEP)


def negative_binomial_density(point: Array, ages: Ages) -> Terms:
    return differenced(lambda at: _negative_binomial(at).log_density(ages.age), point, _STEP)


def _negative_binomial(point: Array) -> NegativeBinomial:
    return NegativeBinomial(math.exp(point[0]), math.exp(point[1]))
