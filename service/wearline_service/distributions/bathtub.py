"""Families whose hazard can fall and then rise."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service import checks
from wearline_service.distributions.base import GivenByHazard
from wearline_service.distributions.classic import Weibull, check_shape
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.special import xlogy

# Multiples of the age at which a second term of the hazard takes over.
_AROUND_ONE = 3.0 ** np.arange(-12, 5)


@dataclass(frozen=True)
class ModifiedWeibull(GivenByHazard):
    """H = (age / scale)^shape · exp(growth · age)."""

    shape: float
    scale: float
    growth: float

    def __post_init__(self) -> None:
        check_shape("shape", self.shape)
        checks.positive("scale", self.scale)
        checks.non_negative("growth", self.growth)

    def _grown_power(self, age: Array, power: float) -> Array:
        exponent = xlogy(power, age / self.scale)
        return np.exp(exponent + self.growth * age if self.growth else exponent)

    def cumulative_hazard(self, age: Array) -> Array:
        return self._grown_power(age, self.shape)

    def hazard(self, age: Array) -> Array:
        factor = (self.shape + self.growth * age) / self.scale
        return factor * self._grown_power(age, self.shape - 1)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        if self.growth == 0:
            return Weibull(self.shape, self.scale).age_at_hazard(cumulative_hazard)
        pace = self.growth / self.shape
        level = np.log(cumulative_hazard) / self.shape + math.log(pace * self.scale)
        age: Array = scipy.special.wrightomega(level) / pace
        return age

    def knots(self) -> Array:
        return self.knots_with(_AROUND_ONE / self.growth) if self.growth else super().knots()


@dataclass(frozen=True)
class Hjorth(GivenByHazard):
    """h = delta · age + theta / (1 + beta · age)."""

    delta: float
    theta: float
    beta: float

    def __post_init__(self) -> None:
        checks.non_negative("delta", self.delta)
        checks.non_negative("theta", self.theta)
        checks.non_negative("beta", self.beta)
        if self.delta == self.theta == 0:
            raise InvalidInputError(
                "theta", "is 0, and so is delta, so nothing ever fails. Give either above 0."
            )

    def cumulative_hazard(self, age: Array) -> Array:
        cumulative = self.delta / 2 * age**2 if self.delta else np.zeros(age.shape)
        if self.theta:
            cumulative += self.theta * (np.log1p(self.beta * age) / self.beta if self.beta else age)
        return cumulative

    def hazard(self, age: Array) -> Array:
        return self.delta * age + self.theta / (1 + self.beta * age)

    def knots(self) -> Array:
        paces = [pace for pace in (self.beta, math.sqrt(self.delta)) if pace]
        return self.knots_with(*(_AROUND_ONE / pace for pace in paces or [self.theta]))

    def expectation(self) -> float:
        if self.delta:
            return super().expectation()
        return 1 / (self.theta - self.beta) if self.theta > self.beta else math.inf


@dataclass(frozen=True)
class AdditiveWeibull(GivenByHazard):
    """The earlier of two Weibull lives."""

    early_shape: float
    early_scale: float
    late_shape: float
    late_scale: float

    def __post_init__(self) -> None:
        check_shape("early_shape", self.early_shape)
        checks.positive("early_scale", self.early_scale)
        check_shape("late_shape", self.late_shape)
        checks.positive("late_scale", self.late_scale)

    @cached_property
    def _parts(self) -> tuple[Weibull, Weibull]:
        return Weibull(self.early_shape, self.early_scale), Weibull(
            self.late_shape, self.late_scale
        )

    def cumulative_hazard(self, age: Array) -> Array:
        early, late = self._parts
        return early.cumulative_hazard(age) + late.cumulative_hazard(age)

    def hazard(self, age: Array) -> Array:
        early, late = self._parts
        return early.hazard(age) + late.hazard(age)

    def knots(self) -> Array:
        return self.knots_with(*(part.knots() for part in self._parts))
