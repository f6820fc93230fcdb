"""The families with a smooth likelihood: their parameters, formulas and starting points.

The additive Weibull's shapes are estimated only up to 50, since its likelihood can be unbounded.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from wearline_service.distributions import bathtub, classic, counts, further
from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.fitting import count_formulas, formulas, starts
from wearline_service.lifetimes.fitting.likelihood import Formula
from wearline_service.lifetimes.fitting.starts import Guess


@dataclass(frozen=True)
class Parameter:
    """A parameter, and its coordinate: a number that is free of the unit of time."""

    name: str
    time_power: int = 0
    low: float = -100.0
    high: float = 100.0
    link: Literal["log", "log_time", "time", "logit"] = "log"

    def value(self, coordinate: float, unit: float) -> float:
        if self.link == "log":
            return math.exp(coordinate) * unit**self.time_power
        if self.link == "logit":
            return 1 / (1 + math.exp(-coordinate))
        return coordinate * unit if self.link == "time" else coordinate + math.log(unit)

    def coordinate(self, value: float, unit: float) -> float:
        if self.link == "log":
            return math.log(value / unit**self.time_power) if value > 0 else self.low
        if self.link == "logit":
            return math.log(value / (1 - value)) if value < 1 else self.high
        return value / unit if self.link == "time" else value - math.log(unit)

    def slope(self, value: float, unit: float) -> float:
        """How fast the value moves with the coordinate."""
        slopes = {"log": value, "logit": value * (1 - value), "time": unit, "log_time": 1.0}
        return slopes[self.link]


@dataclass(frozen=True)
class Family:
    """All that a maximum-likelihood fit needs to know of a family of laws."""

    law: Callable[..., Distribution]
    parameters: tuple[Parameter, ...]
    cumulative: Formula
    density: Formula
    starts: Callable[[Guess], Sequence[Sequence[float]]]
    has_limits: bool = False
    """Whether a parameter that runs to the end of its range leaves a simpler, proper law."""
    binned_from: int = 3000
    """The rows from which it pays to climb on binned data first."""
    values: Callable[[Any], Mapping[str, float]] = vars
    """A law's parameters by name."""
    paths: Mapping[str, str] | None = None
    """For a law built from others: where each parameter is in its message."""

    def law_at(self, point: Sequence[float], unit: float, **fixed: float) -> Distribution:
        """The law with these coordinates, except for the parameters in `fixed`."""
        pairs = zip(self.parameters, point, strict=True)
        return self.law(**{each.name: each.value(x, unit) for each, x in pairs} | fixed)

    def point_of(self, life: Distribution, unit: float) -> list[float]:
        """The coordinates of one of the family's laws."""
        values = self.values(life)
        return [each.coordinate(values[each.name], unit) for each in self.parameters]


def _shape(name: str = "shape", greatest: float = classic.GREATEST_SHAPE) -> Parameter:
    return Parameter(name, 0, math.log(classic.LEAST_SHAPE * 1.001), math.log(greatest / 1.001))


_SCALE, _RATE = Parameter("scale", 1), Parameter("rate", -1)
_MEAN_COUNT = Parameter("mean", 0, -25, 25)
# The likelihood grows without end if one part may pile up on a failure at the oldest age.
_STEEPEST_PART = 50.0
NEVER = 10**9  # Binning would move counts off the whole numbers.

FAMILIES = {
    "exponential": Family(
        classic.Exponential,
        (_RATE,),
        formulas.exponential_cumulative,
        formulas.exponential_density,
        lambda guess: [(-guess.log_mean,)],
    ),
    "weibull": Family(
        classic.Weibull,
        (_shape(), _SCALE),
        formulas.WEIBULL.cumulative,
        formulas.WEIBULL.density,
        lambda guess: [(0.0, guess.log_mean)],
    ),
    "lognormal": Family(
        classic.Lognormal,
        (Parameter("mu", link="log_time"), Parameter("sigma", 0, -13.8, 3.2)),
        formulas.LOGNORMAL.cumulative,
        formulas.LOGNORMAL.density,
        lambda guess: [starts.spread_start(guess)],
    ),
    "gamma": Family(
        classic.Gamma,
        (_shape(), _RATE),
        formulas.gamma_cumulative,
        formulas.gamma_density,
        starts.gamma_starts,
        binned_from=600,
    ),
    "log_logistic": Family(
        further.LogLogistic,
        (_shape(), _SCALE),
        formulas.LOG_LOGISTIC.cumulative,
        formulas.LOG_LOGISTIC.density,
        starts.shape_starts,
    ),
    "gompertz": Family(
        further.Gompertz,
        (Parameter("shape", 0, -110, 40), Parameter("rate", -1, -30)),
        formulas.gompertz_cumulative,
        formulas.gompertz_density,
        starts.gompertz_starts,
        has_limits=True,
    ),
    "normal": Family(
        classic.Normal,
        (Parameter("mean", 1, -1e6, 1e6, "time"), Parameter("sd", 1, -25)),
        formulas.NORMAL.cumulative,
        formulas.NORMAL.density,
        lambda guess: [starts.spread_start(guess, in_logs=False)],
    ),
    "beta": Family(
        further.Beta,
        (_shape("alpha"), _shape("beta")),
        formulas.beta_cumulative,
        formulas.beta_density,
        starts.beta_starts,
        binned_from=600,
    ),
    "modified_weibull": Family(
        bathtub.ModifiedWeibull,
        (_shape(), _SCALE, Parameter("growth", -1, -30)),
        formulas.modified_weibull_cumulative,
        formulas.modified_weibull_density,
        starts.modified_weibull_starts,
        has_limits=True,
        binned_from=600,
    ),
    "hjorth": Family(
        bathtub.Hjorth,
        (Parameter("delta", -2, -30), Parameter("theta", -1, -30), Parameter("beta", -1, -30, 30)),
        formulas.hjorth_cumulative,
        formulas.hjorth_density,
        starts.hjorth_starts,
        has_limits=True,
        binned_from=600,
    ),
    "additive_weibull": Family(
        bathtub.AdditiveWeibull,
        (
            _shape("early_shape", _STEEPEST_PART),
            Parameter("early_scale", 1, high=60),
            _shape("late_shape", _STEEPEST_PART),
            Parameter("late_scale", 1, high=60),
        ),
        formulas.additive_weibull_cumulative,
        formulas.additive_weibull_density,
        starts.additive_weibull_starts,
        has_limits=True,
        binned_from=600,
    ),
    "geometric": Family(
        counts.Geometric,
        (Parameter("p", 0, -25, 25, "logit"),),
        count_formulas.geometric_cumulative,
        count_formulas.geometric_density,
        lambda guess: [(-math.log(max(math.expm1(guess.log_mean), 1e-3)),)],
        binned_from=NEVER,
    ),
    "poisson": Family(
        counts.Poisson,
        (_MEAN_COUNT,),
        count_formulas.poisson_cumulative,
        count_formulas.poisson_density,
        starts.poisson_starts,
        binned_from=NEVER,
    ),
    "negative_binomial": Family(
        counts.NegativeBinomial,
        (_MEAN_COUNT, Parameter("dispersion", 0, -25, 9.2)),
        count_formulas.negative_binomial_cumulative,
        count_formulas.negative_binomial_density,
        lambda guess: [(guess.log_mean, 0.0), (guess.log_mean, -25.0)],
        has_limits=True,
        binned_from=NEVER,
    ),
}
COUNTS = frozenset({"geometric", "poisson", "negative_binomial"})
COUNTS_FROM_ZERO = COUNTS - {"geometric"}


def parameter_names(family: str) -> tuple[str, ...]:
    """The parameters that can be fixed."""
    if family not in FAMILIES:
        return ("low", "high") if family == "uniform" else ()
    names = tuple(parameter.name for parameter in FAMILIES[family].parameters)
    return (*names, "upper") if family == "beta" else names
