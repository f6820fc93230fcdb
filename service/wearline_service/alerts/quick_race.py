"""The race in one kernel, for the common smooth laws. It needs no quantiles, which makes a batch
of alerts with their own remaining lives several times as quick as `run_race` would.

Panels are laid out from left to right, each as wide as both laws allow.

Tests hold its probabilities within 1e-8 of the general method's.
"""

import math

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Exponential, Gamma, Lognormal, Normal, Weibull
from wearline_service.distributions.first_passage import FirstPassage, cumulative_hazard_at
from wearline_service.distributions.weibull_kernels import weibull_age_at, weibull_hazard_by
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.quadrature import gauss_legendre

Coded = tuple[float, float, float, float, float]
"""A family and its parameters."""

_WEIBULL, _LOGNORMAL, _GAMMA, _NORMAL, FIRST_PASSAGE = 0.0, 1.0, 2.0, 3.0, 4.0
_ROOT_HALF = math.sqrt(0.5)
_POINTS, _WEIGHTS = gauss_legendre(8)
_NEGLIGIBLE = 1e-13
_STRIDE = 0.75
_MOST_PANELS = 512
# Only a law's extremes need more panels than that, or longer series.
_LEAST_SHAPE, _GREATEST_SHAPE = 0.2, 200.0


def coded(law: Distribution) -> Coded | None:
    """None if the law needs the general method."""
    if type(law) is Weibull and _LEAST_SHAPE <= law.shape <= _GREATEST_SHAPE:
        return _WEIBULL, law.shape, law.scale, 0.0, 0.0
    if type(law) is Gamma and _LEAST_SHAPE <= law.shape <= _GREATEST_SHAPE:
        return _GAMMA, law.shape, law.rate, math.lgamma(law.shape), 0.0
    if type(law) is Normal and 0 <= law.mean <= 1e4 * law.sd:
        return _NORMAL, law.mean, law.sd, 1 - law.below_zero(), 0.0
    if type(law) is Lognormal and 1e-4 <= law.sigma <= 5:
        return _LOGNORMAL, law.mu, law.sigma, 0.0, 0.0
    if type(law) is Exponential:
        return _WEIBULL, 1.0, 1 / law.rate, 0.0, 0.0
    if type(law) is FirstPassage:
        drift = law.drift / law.gap
        doubt, noise = (law.drift_sd / law.gap) ** 2, (law.volatility / law.gap) ** 2
        if noise > 1e-8 * abs(drift):
            return FIRST_PASSAGE, drift, doubt, noise, law.variance_shape
    return None


@kernel
def _gamma_survival(shape: float, stages: float, log_gamma: float) -> float:
    """By its series up to a little past the mean, and by its continued fraction beyond."""
    factor = math.exp(shape * math.log(stages) - stages - log_gamma)
    if stages < shape + 6:
        term = total = 1 / shape
        while term > 1e-16 * total:
            shape += 1
            term *= stages / shape
            total += term
        return max(1 - factor * total, 0.0)
    fraction = 0.0
    for depth in range(16 + int(3 * math.sqrt(shape)), 0, -1):
        fraction = depth * (shape - depth) / (stages + 2 * depth + 1 - shape + fraction)
    return factor / (stages + 1 - shape + fraction)


@kernel
def _survival(law: Coded, age: float) -> float:
    family, first, second, third, fourth = law
    if family == _WEIBULL:
        return math.exp(-weibull_hazard_by(age, first, second))
    if family == _LOGNORMAL:
        return 0.5 * math.erfc((math.log(age) - first) / second * _ROOT_HALF)
    if family == _GAMMA:
        return _gamma_survival(first, second * age, third)
    if family == _NORMAL:
        return min(0.5 * math.erfc((age - first) / second * _ROOT_HALF) / third, 1.0)
    return math.exp(-cumulative_hazard_at(age, (first, second, third, fourth)))


@kernel
def _log_age_density(law: Coded, age: float) -> float:
    """The density of the logarithm of the age, up to a factor."""
    family, first, second, third, _ = law
    if family == _WEIBULL:
        hazard = weibull_hazard_by(age, first, second)
        return hazard * math.exp(-hazard)
    if family == _LOGNORMAL:
        return math.exp(-0.5 * ((math.log(age) - first) / second) ** 2)
    if family == _GAMMA:
        return math.exp(first * math.log(second * age) - second * age - third)
    return age * math.exp(-0.5 * ((age - first) / second) ** 2)


@kernel
def _earliest(law: Coded) -> float:
    """An age below which the law has negligible weight."""
    family, first, second, third, _ = law
    if family == _WEIBULL:
        return weibull_age_at(_NEGLIGIBLE, first, second)
    if family == _LOGNORMAL:
        return math.exp(first - 7.4 * second)
    if family == _GAMMA:
        return math.exp((math.log(_NEGLIGIBLE * first) + third) / first) / second
    return max(first - 7.4 * second, _NEGLIGIBLE * second)


@kernel
def _progress(survival: float) -> float:
    """A scale on which even strides give panels narrow at the median, and wide in the tails."""
    kept = min(max(survival, _NEGLIGIBLE), 1 - _NEGLIGIBLE)
    return math.asinh(0.5 * math.log((1 - kept) / kept))


@kernel
def quick_race(life: Coded, visit: Coded, planned: Array) -> Array:
    """The rows of a `Race`. The visit's law is not a first passage."""
    latest = 0.0
    for time in planned:
        latest = max(latest, time)

    def mean_survival(start: float, span: float) -> float:
        """Of the life, over the visits in a panel. `span` is its width in the logarithm."""
        total = weights = 0.0
        for node in range(_POINTS.size):
            age = start * math.exp(span * _POINTS[node])
            weight = _WEIGHTS[node] * _log_age_density(visit, age)
            total += weight * _survival(life, age)
            weights += weight
        return total / weights if weights > 0 else 0.0

    # At each edge: the age, the chance that the engineer is still to come, and that of a repair.
    edges = np.empty((_MOST_PANELS, 3))
    age, last, span = _earliest(visit), 0, 1.5
    lasts, waits = _survival(life, age), _survival(visit, age)
    in_time = (1 - waits) * lasts
    life_at, visit_at = _progress(lasts), _progress(waits)
    while True:
        edges[last, 0], edges[last, 1], edges[last, 2] = age, waits, in_time
        if age > latest or lasts * waits < _NEGLIGIBLE or last == _MOST_PANELS - 1:
            break
        end = age * math.exp(span)
        then_lasts, then_waits = _survival(life, end), _survival(visit, end)
        life_then, visit_then = _progress(then_lasts), _progress(then_waits)
        advance = max(life_then - life_at, visit_then - visit_at, 0.15) / _STRIDE
        if advance <= 1 or span < 1e-9:
            mean = then_lasts if lasts - then_lasts < _NEGLIGIBLE else mean_survival(age, span)
            in_time += (waits - then_waits) * mean
            age, lasts, waits, last = end, then_lasts, then_waits, last + 1
            life_at, visit_at = life_then, visit_then
        span = min(0.75 * span / advance, 1.5 + max(-visit_at - 1.5, 0.0) * 2)

    race = np.zeros((3, planned.size))
    for row, time in enumerate(planned):
        if time == math.inf:
            race[0, row] = in_time
            continue
        lasts, waits = (_survival(life, time), _survival(visit, time)) if time else (1.0, 1.0)
        panel = last
        while panel >= 0 and edges[panel, 0] > time:
            panel -= 1
        own_visit, mean = (1 - waits) * lasts, lasts
        if panel >= 0:
            if panel < last:
                mean = mean_survival(edges[panel, 0], math.log(time / edges[panel, 0]))
            own_visit = edges[panel, 2] + max(edges[panel, 1] - waits, 0.0) * mean
        race[0, row], race[1, row], race[2, row] = own_visit, lasts * waits, lasts
    return race


@kernel
def quick_races(lives: Array, visit: Coded, planned: Array) -> Array:
    """The same for alerts that each have a life of their own, coded in a row of `lives`."""
    race = np.empty((3, planned.size))
    for row, life in enumerate(lives):
        own = (life[0], life[1], life[2], life[3], life[4])
        race[:, row] = quick_race(own, visit, planned[row : row + 1])[:, 0]
    return race
