"""Laws with a time free of failures, with several populations, or with units that never fail."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from wearline_service import checks
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import check_continuous
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint


@dataclass(frozen=True)
class Shifted(Distribution):
    """No unit fails before `threshold`, and `life` begins there."""

    life: Distribution
    threshold: float

    def __post_init__(self) -> None:
        check_continuous("life", self.life, "a shifted law")
        checks.non_negative("threshold", self.threshold)

    def _since(self, age: Array) -> Array:
        return np.maximum(age - self.threshold, 0.0)

    def cumulative_hazard(self, age: Array) -> Array:
        return self.life.cumulative_hazard(self._since(age))

    def hazard(self, age: Array) -> Array:
        return np.where(age < self.threshold, 0.0, self.life.hazard(self._since(age)))

    def log_density(self, age: Array) -> Array:
        return np.where(age < self.threshold, -np.inf, self.life.log_density(self._since(age)))

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        return self.threshold + self.life.age_at_hazard(cumulative_hazard)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return self.threshold + self.life.sample(random, size)

    def never_fails(self) -> float:
        return self.life.never_fails()

    def knots(self) -> Array:
        knots = np.unique(self.threshold + np.append(0.0, self.life.knots()))
        return knots[knots > 0]

    def expectation(self) -> float:
        return self.threshold + self.life.expectation()


@dataclass(frozen=True)
class Mixture(Distribution):
    """`shares` are those of every population but the last, which has the rest."""

    laws: tuple[Distribution, ...]
    shares: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.laws) < 2:
            raise InvalidInputError("laws", "has fewer than two. Give one for each population.")
        if len(self.shares) != len(self.laws) - 1:
            raise InvalidInputError(
                "shares",
                f"has {len(self.shares)} for {len(self.laws)} laws. "
                "Give one for each law but the last, which has the rest.",
            )
        for index, law in enumerate(self.laws):
            check_continuous(f"laws[{index}]", law, "populations")
        for index, share in enumerate(self.shares):
            checks.open_probability(f"shares[{index}]", share)
        if sum(self.shares) >= 1:
            raise InvalidInputError("shares", "leave nothing for the last law. Lower them.")

    @cached_property
    def _parts(self) -> list[tuple[float, Distribution]]:
        return list(zip((*self.shares, 1 - sum(self.shares)), self.laws, strict=True))

    def _each(self, figure: Callable[[Distribution], Array]) -> list[tuple[float, Array]]:
        figures = []
        for share, law in self._parts:
            checkpoint()
            figures.append((share, figure(law)))
        return figures

    def cumulative_hazard(self, age: Array) -> Array:
        return _mixed_hazard(self._each(lambda law: law.cumulative_hazard(age)))

    def log_density(self, age: Array) -> Array:
        parts = self._each(lambda law: law.log_density(age))
        return reduce(np.logaddexp, (math.log(share) + log for share, log in parts))

    def sample(self, random: np.random.Generator, size: int) -> Array:
        population, lives = np.cumsum(self.shares).searchsorted(random.random(size)), np.empty(size)
        for index, law in enumerate(self.laws):
            rows = np.flatnonzero(population == index)
            lives[rows] = law.sample(random, rows.size)
        return lives

    def never_fails(self) -> float:
        return sum(share * law.never_fails() for share, law in self._parts)

    def knots(self) -> Array:
        return self.knots_with(*(law.knots() for law in self.laws))

    def expectation(self) -> float:
        return sum(share * law.expectation() for share, law in self._parts)


@dataclass(frozen=True)
class LimitedFailure(Distribution):
    """Only a `share` of units can fail, and they follow `life`."""

    life: Distribution
    share: float

    def __post_init__(self) -> None:
        check_continuous("life", self.life, "the law of a share that fails")
        checks.probability("share", checks.positive("share", self.share))

    def cumulative_hazard(self, age: Array) -> Array:
        own = self.life.cumulative_hazard(age)
        return _mixed_hazard([(self.share, own), (1 - self.share, np.zeros_like(own))])

    def log_density(self, age: Array) -> Array:
        return math.log(self.share) + self.life.log_density(age)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        if self.share == 1:
            return self.life.age_at_hazard(cumulative_hazard)
        failed = -np.expm1(-cumulative_hazard) / self.share
        ages = self.life.quantile(np.where(failed < 1, failed, 0.5))
        return np.where(failed < 1, ages, np.inf)

    def never_fails(self) -> float:
        return 1 - self.share + self.share * self.life.never_fails()

    def knots(self) -> Array:
        return self.life.knots()

    def expectation(self) -> float:
        return self.life.expectation() if self.share == 1 else math.inf


def _mixed_hazard(parts: list[tuple[float, Array]]) -> Array:
    """From each population's share and cumulative hazard, with all its digits in both tails."""
    failed = reduce(np.add, (share * -np.expm1(-hazard) for share, hazard in parts))
    log_survival = reduce(np.logaddexp, (np.log(share) - hazard for share, hazard in parts))
    return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -log_survival)
