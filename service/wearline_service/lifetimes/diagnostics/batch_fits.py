"""Maximum-likelihood fits of many replicates at once, for the common families.

Each gives the residuals H(age) - H(entry), with NaN in a row whose fit did not settle.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Exponential, Gamma, Lognormal, Normal, Weibull
from wearline_service.lifetimes.diagnostics.gamma_series import gamma_cumulative_hazard
from wearline_service.lifetimes.diagnostics.resampling import Samples
from wearline_service.lifetimes.fitting.weibull import fitted_exposures
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.paired_newton import maximise_pairs


def batch_residuals(life: Distribution, samples: Samples) -> Array:
    """`life` is the law that the samples came from, and the start of every search."""
    match life:
        case Exponential():
            exposure = samples.age - (0.0 if samples.entry_age is None else samples.entry_age)
            return _scaled_to_failures(exposure, samples)
        case Weibull():
            exposure = fitted_exposures(life, samples.age, samples.failed, samples.entry_age)
            return _scaled_to_failures(exposure, samples)
        case Lognormal():
            return _gaussian(samples, lambda age: (np.log(age) - life.mu) / life.sigma, -np.inf)
        case Normal():
            return _gaussian(samples, lambda age: (age - life.mean) / life.sd, -life.mean / life.sd)
        case Gamma():
            return _gamma(life, samples)
    return np.full(samples.age.shape, np.nan)


def _scaled_to_failures(exposure: Array, samples: Samples) -> Array:
    """At the best scale, a row's residuals sum to its number of failures."""
    factor: Array = np.count_nonzero(samples.failed, axis=1) / exposure.sum(axis=1)
    return exposure * np.where(factor > 0, factor, np.nan)[:, None]


def _gaussian(samples: Samples, score: Callable[[Array], Array], floor: float) -> Array:
    """A normal law of `score(age)`. As in `fit_family`, it is cut at `floor` once fitted."""
    scores = score(samples.age)
    failures = np.count_nonzero(samples.failed, axis=1)
    counted = scores * samples.failed
    mean = counted.sum(axis=1) / failures
    variance = np.vecdot(counted, scores) / failures - mean**2

    def log_densities(centre: Array, log_sd: Array) -> Array:
        squares = (variance + (mean - centre) ** 2) * np.exp(-2 * log_sd)
        total: Array = -failures * (log_sd + squares / 2)
        return total

    def hazard(values: Array, centre: Array, log_sd: Array) -> Array:
        return normal_cumulative_hazard((values - centre) * np.exp(-log_sd))

    entry = samples.entry_age
    if entry is not None:
        entry = np.where(entry > 0, score(entry), -np.inf)
    start = (mean, np.log(variance) / 2) if samples.failed.all() else (np.zeros(mean.size),) * 2
    return _maximise(Samples(scores, samples.failed, entry), log_densities, hazard, start, floor)


def normal_cumulative_hazard(score: Array) -> Array:
    """As `-log_ndtr(-score)`, but quicker, since NumPy's logarithm is vectorised."""
    cumulative: Array = -np.log1p(-special.ndtr(score))
    late = score > 3.5
    cumulative[late] = -special.log_ndtr(-score[late])
    return cumulative


def _gamma(life: Gamma, samples: Samples) -> Array:
    """In the log mean and the log shape, which are nearly independent."""
    unit = life.expectation()
    ages = samples.age / unit
    failures = np.count_nonzero(samples.failed, axis=1)
    total, logs = np.vecdot(ages, samples.failed), np.vecdot(np.log(ages), samples.failed)

    def log_densities(log_mean: Array, log_shape: Array) -> Array:
        shape, log_rate = np.exp(log_shape), log_shape - log_mean
        constant: Array = failures * (shape * log_rate - special.gammaln(shape))
        densities: Array = constant + shape * logs - np.exp(log_rate) * total
        return densities

    def hazard(values: Array, log_mean: Array, log_shape: Array) -> Array:
        return gamma_cumulative_hazard(np.exp(log_shape), values * np.exp(log_shape - log_mean))

    entry = None if samples.entry_age is None else samples.entry_age / unit
    start = np.zeros(len(ages)), np.full(len(ages), np.log(life.shape))
    return _maximise(Samples(ages, samples.failed, entry), log_densities, hazard, start, 0.0)


def _maximise(
    samples: Samples,
    log_densities: Callable[[Array, Array], Array],
    hazard: Callable[[Array, Array, Array], Array],
    start: tuple[Array, Array],
    floor: float,
) -> Array:
    """Newton's method by differences in two parameters. Failures enter only through their sums."""
    replicates, units = samples.age.shape
    rows, columns = np.divmod(np.flatnonzero(~samples.failed), units)
    survivors, entry = samples.age[rows, columns], samples.entry_age

    def likelihood(a: Array, b: Array) -> Array:
        value = log_densities(a, b)
        if rows.size:
            value -= np.bincount(rows, hazard(survivors, a[rows], b[rows]), replicates)
        if entry is not None:
            value += units * hazard(entry, a[:, None], b[:, None]).mean(axis=1)
        return value

    best = maximise_pairs(likelihood, *start)
    a, b = best.a, best.b
    residuals = hazard(samples.age, a[:, None], b[:, None])
    entry = np.array([floor]) if entry is None else np.maximum(entry, floor)
    residuals -= hazard(entry, a[:, None], b[:, None])
    residuals[~best.settled] = np.nan
    return residuals
