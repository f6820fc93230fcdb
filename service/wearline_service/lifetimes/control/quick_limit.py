"""The long-run age limit of the common laws, from closed forms in place of a scan.

Their hazards rise to at most one peak, so the cost rate has at most one dip. The score of
evaluations that finds it is quicker in plain floats than in arrays, and has nothing to compile.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Gamma, Lognormal, Normal, Weibull
from wearline_service.policies.cycle import Costs, Cycle
from wearline_service.policies.optimum import NEAR_OPTIMAL, Optimum, Priced, usual_notices
from wearline_service.policies.rules import AgeLimit, RunToFailure
from wearline_service.policies.terms import Objective, Terms

_ROOT_HALF = math.sqrt(0.5)
_PEAK = 1 / math.sqrt(2 * math.pi)
# Past these the closed forms lose digits, or the dip is too shallow to be sure of.
_SHARPEST = 200.0
_MOST_COST_RATIO = 1e6
_CLEAR_SAVING = 1e-6
_MOST_STEPS = 30

Figures = tuple[float, float, float, float]
"""At one age: survival, the probability of failure, the density, and the mean time in service."""


class _Form(NamedTuple):
    at: Callable[[float], Figures]
    centre: float
    """The logarithm of a typical life."""
    width: float
    """Roughly the spread of the life's logarithm."""


def quick_optimum(life: Distribution, terms: Terms) -> Optimum | None:
    """None if the problem needs the general method, as it does when prevention does not pay."""
    prices = terms.prices
    if (
        terms.discount_rate
        or terms.inspection_interval
        or terms.precision
        or terms.objective is Objective.ONE_CYCLE_COST
        or not prices.preventive < prices.corrective <= _MOST_COST_RATIO * prices.preventive
        or (form := _form_of(life)) is None
    ):
        return None
    unplanned = terms.performance(lambda _: Cycle(0.0, 1.0, life.expectation()))
    try:
        age = math.exp(_dip(form, prices))
        survives, fails, _, uptime = form.at(age)
        planned = terms.performance(lambda _: Cycle(survives, fails, uptime))
        endless = unplanned.cost <= NEAR_OPTIMAL * planned.cost
        if (
            not limits.SMALLEST <= age <= limits.LARGEST
            or not planned.cost < (1 - _CLEAR_SAVING) * unplanned.cost
            or (endless and isinstance(life, Lognormal))  # Its cost rate has a hump on the way.
        ):
            return None
        near = _near_ages(form, prices, age, planned.cost, endless)
    except (ArithmeticError, ValueError):
        return None
    best = Priced(AgeLimit(age), planned)
    notices = tuple(usual_notices(best, terms))
    return Optimum(best, Priced(RunToFailure(), unplanned), near_optimal=near, notices=notices)


def _dip(form: _Form, prices: Costs) -> float:
    """The logarithm of the age at which the cost rate stops falling."""
    at, planned, extra = form.at, prices.preventive, prices.corrective - prices.preventive
    idle = prices.corrective * prices.preventive_duration - planned * prices.corrective_duration

    def lateness(log_age: float) -> float:
        """Has the sign of the cost rate's slope, and is nearly straight."""
        survives, fails, density, uptime = at(math.exp(log_age))
        return math.log(density / survives * (extra * uptime + idle) / (planned + extra * fails))

    return _rising_zero(lateness, form.centre - form.width, form.width / 8, form.width)


def _near_ages(
    form: _Form, prices: Costs, age: float, least: float, endless: bool
) -> tuple[float, float]:
    """The ages on either side of the best at which the cost rate is no longer near its least."""
    at, dip, rise = form.at, math.log(age), math.sqrt(NEAR_OPTIMAL - 1)
    planned, unplanned = prices.preventive / least, prices.corrective / least
    pause, repair = prices.preventive_duration, prices.corrective_duration

    def past_edge(distance: float) -> float:
        """The root straightens the parabola around the dip."""
        survives, fails, _, uptime = at(math.exp(dip + side * distance))
        length = uptime + pause * survives + repair * fails
        excess = (planned * survives + unplanned * fails) / length - 1
        return math.copysign(math.sqrt(abs(excess)), distance) - rise

    side = -1
    below = _rising_zero(past_edge, 0.0, form.width / 2, form.width, -rise)
    side = 1
    above = math.inf if endless else _rising_zero(past_edge, 0.0, below, form.width, -rise)
    return age * math.exp(-below), age * math.exp(above)


def _rising_zero(
    curve: Callable[[float], float],
    point: float,
    step: float,
    width: float,
    value: float | None = None,
) -> float:
    """The secant method, kept inside a bracket. The starting point's `value` may be known."""
    before = curve(point) if value is None else value
    low, high = (point, math.inf) if before < 0 else (-math.inf, point)
    reach, close = 4 * width, 1e-7 * width
    for _ in range(_MOST_STEPS):
        point += step
        now = curve(point)
        if now < 0:
            low = point if point > low else low
        elif point < high:
            high = point
        slope = (now - before) / step
        step, before = -now / slope if slope > 0 else math.inf, now
        if -close < step < close:
            return point + step
        if not low < point + step < high:
            step = (low + high) / 2 - point
        if not -reach < step < reach:
            step = math.copysign(reach, step)
    raise ArithmeticError


def _form_of(life: Distribution) -> _Form | None:
    if type(life) is Weibull and 1 < life.shape <= _SHARPEST:
        return _weibull(life.shape, life.scale)
    if type(life) is Gamma and 1 < life.shape <= _SHARPEST:
        return _gamma(life.shape, life.rate)
    if type(life) is Lognormal and 1 / _SHARPEST <= life.sigma <= 2:
        return _lognormal(life.mu, life.sigma)
    if type(life) is Normal and 0 < life.mean <= _SHARPEST * life.sd:
        return _normal(life.mean, life.sd)
    return None


def _weibull(shape: float, scale: float) -> _Form:
    power = 1 / shape

    def at(age: float) -> Figures:
        hazard = math.pow(age / scale, shape)
        survives = math.exp(-hazard)
        # The incomplete gamma function's series, which spares a command the import of SciPy.
        term, total, order = 1.0, 1.0, power
        while term > 1e-15 * total:
            order += 1.0
            term *= hazard / order
            total += term
        density = shape * hazard / age * survives
        return survives, -math.expm1(-hazard), density, age * survives * total

    return _Form(at, math.log(scale), power)


def _gamma(shape: float, rate: float) -> _Form:
    from scipy.special.cython_special import gammainc, gammaincc  # Slow to load.

    mean, log_gamma = shape / rate, math.lgamma(shape)

    def at(age: float) -> Figures:
        stages = rate * age
        survives = gammaincc(shape, stages)
        density = math.exp(shape * math.log(stages) - stages - log_gamma) / age
        uptime = age * survives + mean * gammainc(shape + 1, stages)
        return survives, gammainc(shape, stages), density, uptime

    return _Form(at, math.log(mean), 1 / math.sqrt(shape))


def _lognormal(mu: float, sigma: float) -> _Form:
    mean = math.exp(mu + sigma**2 / 2)

    def at(age: float) -> Figures:
        score = (math.log(age) - mu) / sigma
        survives, density = _tail(score), _bell(score) / (sigma * age)
        return survives, _tail(-score), density, age * survives + mean * _tail(sigma - score)

    # Early enough to lie before the hazard's peak.
    return _Form(at, mu - sigma**2, sigma)


def _normal(mean: float, sd: float) -> _Form:
    cut, bell_at_zero = _tail(mean / sd), _bell(mean / sd)
    kept = 1 - cut

    def at(age: float) -> Figures:
        score = (age - mean) / sd
        survives, fails, bell = _tail(score) / kept, (_tail(-score) - cut) / kept, _bell(score)
        uptime = age * survives + mean * fails + sd * (bell_at_zero - bell) / kept
        return survives, fails, bell / (sd * kept), uptime

    return _Form(at, math.log(mean + sd / 2), sd / (mean + sd))


def _tail(score: float) -> float:
    return 0.5 * math.erfc(score * _ROOT_HALF)


def _bell(score: float) -> float:
    return _PEAK * math.exp(-0.5 * score * score)
