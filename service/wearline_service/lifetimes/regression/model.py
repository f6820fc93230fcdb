"""The accelerated failure time model: ln(life) is linear in a term of each covariate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Exponential, Lognormal, Weibull
from wearline_service.distributions.further import LogLogistic
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint

Stretchable = Weibull | Lognormal | LogLogistic | Exponential
FACTORS = 32
"""The most life factors that stand for a fleet."""
GREATEST_FACTOR = 1e20

_KELVIN_PER_EV = 11_604.5
# The least value that each relation can take, and the kelvin in a degree.
_SCALES = {
    "inverse_power": (0.0, None),
    "arrhenius_kelvin": (0.0, 1.0),
    "arrhenius_celsius": (-273.15, 1.0),
    "arrhenius_fahrenheit": (-459.67, 5 / 9),
}


@dataclass(frozen=True)
class Covariate:
    name: str
    relation: str = "linear"
    coefficient: float = 0.0
    reference: float = 0.0

    def terms(self, values: Array, field: str = "") -> Array:
        """Refuses a value that the relation cannot take, as a cell of `field`."""
        checks.finite_column(field, values)
        if self.relation == "linear":
            return values
        least, degree = _SCALES[self.relation]
        if (row := checks.first_row(values < least + 1e-9)) is not None:
            problem = f"is {values[row]:g}. Its relation needs a value above {least:g}."
            raise InvalidInputError(f"{field}[{row}]", problem)
        return -np.log(values) if degree is None else _KELVIN_PER_EV / (degree * (values - least))

    def term(self, value: float, field: str = "reference") -> float:
        try:
            return float(self.terms(np.array([value])).item())
        except InvalidInputError as error:
            raise InvalidInputError(field, error.problem) from None


@dataclass(frozen=True)
class Regression:
    """`factors` and their `shares` are those of new units."""

    life: Stretchable
    covariates: Sequence[Covariate]
    factors: Array
    shares: Array

    def life_factors(self, terms: Sequence[Array]) -> Array:
        """From a column of terms for each covariate."""
        effects = zip(self.covariates, terms, strict=True)
        total = sum(each.coefficient * (own - each.term(each.reference)) for each, own in effects)
        factors: Array = np.exp(total)
        return factors

    @cached_property
    def fleet_life(self) -> Distribution:
        """That of a new unit whose covariates are unknown."""
        return _Blend(self) if self.factors.size > 1 else stretched(self.life, self.factors.item())


def stretched(life: Stretchable, factor: float) -> Stretchable:
    """The law of `factor` times this life."""
    if isinstance(life, Lognormal):
        return replace(life, mu=life.mu + math.log(factor))
    if isinstance(life, Exponential):
        return replace(life, rate=life.rate / factor)
    return replace(life, scale=life.scale * factor)


def typical_factors(factors: Array, weights: Array) -> tuple[Array, Array]:
    """A few factors and their shares, with the same mean and about the same spread."""
    if np.ptp(weights) > 0:
        distinct, place = np.unique(factors, return_inverse=True)
        shares = np.bincount(place, weights) / weights.sum()
    else:  # Sorting values is several times as fast as finding their order.
        distinct, counts = np.unique(factors, return_counts=True)
        shares = counts / factors.size
    checkpoint()
    if distinct.size <= FACTORS:
        return distinct, shares
    group = ((shares.cumsum() - shares / 2) * FACTORS).astype(int).clip(0, FACTORS - 1)
    checkpoint()
    grouped, sums = (np.bincount(group, it).astype(float) for it in (shares, shares * distinct))
    return sums[grouped > 0] / grouped[grouped > 0], grouped[grouped > 0]


class _Blend(Distribution):
    def __init__(self, model: Regression) -> None:
        self._life, self._factors, self._shares = model.life, model.factors, model.shares

    def cumulative_hazard(self, age: Array) -> Array:
        own = self._life.cumulative_hazard(age[..., None] / self._factors)
        failed = -np.expm1(-own) @ self._shares
        late = -np.logaddexp.reduce(np.log(self._shares) - own, axis=-1)
        return np.where(failed < 0.5, -np.log1p(-failed), late)

    def log_density(self, age: Array) -> Array:
        own = self._life.log_density(age[..., None] / self._factors)
        mixed: Array = np.logaddexp.reduce(own + np.log(self._shares / self._factors), axis=-1)
        return mixed

    def knots(self) -> Array:
        # Each factor may have a narrow peak of its own.
        middles = self._life.quantile(np.array([1e-4, 0.02, 0.3, 0.8, 0.999]))
        return self.knots_with(np.outer(self._factors, middles).ravel())

    def sample(self, random: np.random.Generator, size: int) -> Array:
        factors: Array = random.choice(self._factors, size, p=self._shares)
        return self._life.sample(random, size) * factors
