"""The prior that makes a fleet's paths most likely.

All three beliefs are cases of the normal-inverse-gamma, so one marginal likelihood serves them. Its
parameters are the mean drift and the logarithms of 1 / weight, shape and scale / shape, in units
where the pooled variance and a unit's mean time are 1.

A prior's shape is at most half the fleet's increments, and its weight at most the fleet's total
time: it is never worth more than the data behind it. An estimate at such a limit has no standard
error.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.estimates import (
    Estimate,
    covariance_from,
    positive_estimate,
    wald_estimate,
)
from wearline_service.wiener.beliefs import (
    Belief,
    DriftAndVarianceBelief,
    DriftBelief,
    VarianceBelief,
)
from wearline_service.wiener.fitting.increments import Increments

_MEAN, _DRIFT_SPREAD, _SHAPE, _VARIANCE = range(4)
_FREE = {
    "drift": [_MEAN, _DRIFT_SPREAD, _VARIANCE],
    "variance": [_SHAPE, _VARIANCE],
    "drift_and_variance": [_MEAN, _DRIFT_SPREAD, _SHAPE, _VARIANCE],
}
_LOG_REACH = 40.0  # A logarithm this far out stands for 0 or infinity.
_UNITS_AT_ONCE = 50_000
_STEP = 1e-5


@dataclass(frozen=True)
class PriorFit:
    """A prior, its estimates, and the names of those that stopped at a bound."""

    belief: Belief
    estimates: list[Estimate]
    log_likelihood_gain: float
    """Over the pooled model."""
    at_bound: list[str]


@dataclass(frozen=True)
class _Fleet:
    count: Indices
    time: Array
    drift: Array
    scatter: Array

    def loss(self, point: Array) -> tuple[float, Array]:
        """Minus the log-likelihood, less its constant, and the gradient."""
        total = np.zeros(5)
        for part in chunks(self.count.size, _UNITS_AT_ONCE):
            total -= self._terms(point, part)
        return float(total[0]), total[1:]

    def _terms(self, point: Array, part: slice) -> Array:
        spread, shape, variance = np.exp(point[1:])
        half, time, scale = self.count[part] / 2, self.time[part], shape * variance
        offset, worth = self.drift[part] - point[_MEAN], time / (1 + spread * time)
        squares = self.scatter[part] + worth * offset**2
        surprise = np.log1p(squares / (2 * scale))
        precision = (shape + half) / (scale + squares / 2)
        value = special.gammaln(half) - special.betaln(shape, half) - half * math.log(scale)
        value -= (shape + half) * surprise + np.log1p(spread * time) / 2
        by_variance = precision * squares / 2 - half
        by_shape = shape * (special.digamma(shape + half) - special.digamma(shape) - surprise)
        by_spread = spread * worth * (precision * worth * offset**2 - 1) / 2
        terms = value, precision * worth * offset, by_spread, by_shape + by_variance, by_variance
        return np.array([each.sum() for each in terms])


def fit_prior(steps: Increments, kind: str, confidence: float) -> PriorFit:
    """Maximises the marginal likelihood. `kind` is a field of the `Belief` message."""
    variance, time = steps.pooled_variance, float(steps.time.mean())
    drift_unit = math.sqrt(variance / time)
    fleet = _Fleet(
        steps.count,
        steps.time / time,
        (steps.drift - steps.pooled_drift) / drift_unit,
        steps.scatter / variance,
    )
    point, loss, covariance = _maximise(fleet, _FREE[kind])

    def estimate(name: str, value: float, *gradient: float) -> Estimate:
        path, slopes = f"prior.{kind}.{name}", np.array(gradient)
        error = math.sqrt(slopes @ covariance @ slopes)
        if not covariance.diagonal()[slopes != 0].all():
            return Estimate(path, value)
        if name == "mean":
            return wald_estimate(path, value, error, confidence)
        return positive_estimate(path, value, error, confidence)

    spread, shape, within = map(float, np.exp(point[1:]) * [1 / time, 1, variance])
    mean = estimate("mean", steps.pooled_drift + point[_MEAN] * drift_unit, drift_unit, 0, 0, 0)
    noise = [estimate("shape", shape, 0, 0, 1, 0), estimate("scale", shape * within, 0, 0, 1, 1)]
    belief: Belief
    if kind == "drift":
        estimates = [mean, estimate("sd", math.sqrt(spread * within), 0, 0.5, 0, 0.5)]
        belief = DriftBelief(*(each.value for each in estimates))
    elif kind == "variance":
        estimates = noise
        belief = VarianceBelief(*(each.value for each in estimates))
    else:
        estimates = [mean, estimate("weight", 1 / spread, 0, -1, 0, 0), *noise]
        belief = DriftAndVarianceBelief(*(each.value for each in estimates))
    at_bound = [each.name for each in estimates if each.standard_error is None]
    return PriorFit(belief, estimates, steps.unit.size / 2 - loss, at_bound)


def _maximise(fleet: _Fleet, free: list[int]) -> tuple[Array, float, Array]:
    """The best point, its loss, and a covariance that is 0 for what is fixed or at a bound."""
    units, increments = fleet.count.size, int(fleet.count.sum())
    # A prior is never worth more time, or more readings, than the whole fleet has given.
    low = np.array([-np.inf, -math.log(units), 0.0, -_LOG_REACH])
    high = np.array([np.inf, _LOG_REACH, math.log(max(increments / 2, 1)), _LOG_REACH])
    within = fleet.scatter.sum() / (increments - units) if _DRIFT_SPREAD in free else 1.0
    spread = max(float(fleet.time @ fleet.drift**2) / units / within - 1, 1.0)
    point = np.array([0.0, -_LOG_REACH, _LOG_REACH, 0.0])
    start = np.clip([0.0, math.log(spread), math.log(4), math.log(within)], low, high)

    def mean_loss(values: Array) -> tuple[float, Array]:
        point[free] = values
        loss, gradient = fleet.loss(point)
        return loss / units, gradient[free] / units

    point[free] = optimize.minimize(
        mean_loss,
        start[free],
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(low[free], high[free]),
        options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 200},
    ).x
    inside = np.isin(np.arange(point.size), free) & (low < point) & (point < high)
    nudges = _STEP * np.eye(point.size)
    slopes = np.array([fleet.loss(point + by)[1] - fleet.loss(point - by)[1] for by in nudges])
    covariance = covariance_from((slopes + slopes.T) / (4 * _STEP), inside)
    if covariance is None or (
        inside.any() and np.linalg.cond(covariance[inside][:, inside]) > 1e12
    ):
        covariance = np.zeros_like(nudges)
    return point, fleet.loss(point)[0], covariance
