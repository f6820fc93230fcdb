"""A class of time-based policy, whose one setting is an age or an interval."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.counts import Constant
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.quadrature import merged_edges
from wearline_service.numerics.search import subdivided
from wearline_service.policies.cycle import Cycle, only
from wearline_service.policies.optimum import Priced
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Sample
from wearline_service.policies.terms import Performance, Terms

# When failure costs vastly more than prevention, the optimum lies before the first knot.
_EARLY_HAZARDS = np.logspace(-16, -118, 18)
# The discount factor changes little between these multiples of its time constant.
DISCOUNT_KNOTS = np.array([0.001, 0.01, 0.1, 0.4, 1, 2, 4, 7, 11, 16, 22, 30, 42.0])


class Schedule(ABC):
    """A setting of infinity means never replacing a working unit."""

    def __init__(self, life: Distribution, terms: Terms) -> None:
        self.life = life
        self.terms = terms if terms.target is None else replace(terms, mean_life=life.expectation())
        if self.terms.mean_life == math.inf:
            raise InvalidInputError(
                "problem.precision.target", "needs a life whose mean is finite."
            )

    @cached_property
    def knots(self) -> Array:
        return merged_edges(self.life.knots())

    @property
    def step(self) -> float | None:
        # A count of demands is replaced between demands, but a constant may be any kind of time.
        return None if isinstance(self.life, Constant) else self.life.step()

    @abstractmethod
    def rule(self, limit: float) -> Rule: ...

    @abstractmethod
    def cycles(self, limits: Array, discount_rate: float) -> Cycle[Array]: ...

    @abstractmethod
    def sample(self, limit: float, random: np.random.Generator, size: int) -> Sample: ...

    @abstractmethod
    def run_to_failure(self) -> Priced: ...

    def objective(self, limits: Array) -> Array:
        return self.terms.value(self.cycles(limits, self.terms.discount_rate))

    def performance(self, limit: float) -> Performance:
        return self.terms.performance(lambda rate: only(self.cycles(np.array([limit]), rate)))

    def priced(self, limit: float) -> Priced:
        if limit == math.inf:
            return self.run_to_failure()
        return Priced(self.rule(limit), self.performance(limit))

    def search_points(self) -> Array:
        """Settings close enough together to show every dip in the objective."""
        knots, prices = self.knots[1:], self.terms.prices
        if prices.corrective > 1e3 * prices.preventive:
            knots = merged_edges(self.life.age_at_hazard(_EARLY_HAZARDS), knots)[1:]
        if not knots.size:  # No life ends, or all end at once, so one setting is like another.
            return np.array([0.5, 1.0, 2.0])
        # A life that ends at one moment is best replaced just before it.
        early = knots[:1] * [0.5, 1 - 1e-9]
        return subdivided(np.concatenate([early, knots]), 3 if knots.size < 500 else 1)

    def discount_edges(self, discount_rate: float) -> Array:
        return merged_edges(self.knots, DISCOUNT_KNOTS / discount_rate)
