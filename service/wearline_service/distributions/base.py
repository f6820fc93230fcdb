"""What every law of a life or a waiting time can do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from wearline_service.distributions.inverse import RisingInverse
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges, panel_nodes

# Survival changes little between neighbours, and is below 1e-18 after the last.
KNOT_HAZARDS = np.concatenate(
    [
        [1e-13, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 0.004, 0.015, 0.05, 0.12, 0.25, 0.45],
        [0.7, 1.0, 1.5, 2.2, 3.2, 4.5, 6.5, 9.0, 13.0, 18.0, 24.0, 32.0, 42.0],
    ]
)
_TAIL_HAZARDS = np.arange(46.0, 690.0, 4.0)


class Distribution(ABC):
    """A law on the positive ages.

    It is defined by its cumulative hazard, which keeps its digits in both tails. A family is a
    frozen dataclass whose fields are named as in its message, and it checks them when it is made.
    """

    @abstractmethod
    def cumulative_hazard(self, age: Array) -> Array: ...

    @abstractmethod
    def log_density(self, age: Array) -> Array: ...

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        """The inverse of the cumulative hazard; infinite where that is never reached."""
        return self._inverse(cumulative_hazard)

    @cached_property
    def _inverse(self) -> RisingInverse:
        return RisingInverse(self.cumulative_hazard, self.hazard)

    def step(self) -> float | None:
        """The spacing of the values of a discrete law, whose density is then its mass."""
        return None

    def survival(self, age: Array) -> Array:
        return np.exp(-self.cumulative_hazard(age))

    def failure_probability(self, age: Array) -> Array:
        return -np.expm1(-self.cumulative_hazard(age))

    def density(self, age: Array) -> Array:
        return np.exp(self.log_density(age))

    def hazard(self, age: Array) -> Array:
        cumulative = self.cumulative_hazard(age)
        hazard = np.where(cumulative < np.inf, np.exp(self.log_density(age) + cumulative), np.inf)
        far = (cumulative > 1e6) & (cumulative < np.inf)
        if far.any():  # The two logarithms cancel here, so a central difference has more digits.
            before, after = age[far] * (1 - 1e-6), age[far] * (1 + 1e-6)
            rise = self.cumulative_hazard(after) - self.cumulative_hazard(before)
            hazard[far] = np.where(rise < np.inf, rise.clip(0) / (after - before), hazard[far])
        return hazard

    def quantile(self, probability: Array) -> Array:
        return self.age_at_hazard(-np.log1p(-probability))

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return self.age_at_hazard(random.standard_exponential(size))

    def never_fails(self) -> float:
        """The probability of an infinite life."""
        return 0.0

    def knots(self) -> Array:
        """Ages between which the law is smooth and changes little, to serve as panel edges."""
        return self.age_at_hazard(KNOT_HAZARDS)

    def knots_with(self, *landmarks: Array) -> Array:
        """The usual knots, and the `landmarks` (kinks, changes of regime) before the last."""
        never = self.never_fails()
        hazards = KNOT_HAZARDS
        if never > 0:
            hazards = -np.log1p((1 - never) * np.expm1(-KNOT_HAZARDS[KNOT_HAZARDS < 30]))
        usual, extra = self.age_at_hazard(hazards), np.concatenate(landmarks)
        last = math.inf if never > 0 else usual[-1]
        return merged_edges(usual, extra[(extra > 0) & (extra < last)])[1:]

    def expectation(self) -> float:
        """The mean life, which may be infinite."""
        if self.never_fails() > 0:
            return math.inf
        edges = merged_edges(self.knots())
        mean = RunningIntegral(self.survival, edges).total
        if edges[-1] * self.survival(edges[-1:]).item() <= 1e-13 * mean:
            return mean
        # A heavy tail is followed as far as doubles go, and is a power of age from there.
        edges = merged_edges(edges, self.age_at_hazard(_TAIL_HAZARDS))
        mean, last = RunningIntegral(self.survival, edges).total, edges[-1:]
        beyond, power = (last * self.survival(last)).item(), (last * self.hazard(last)).item()
        if beyond <= 1e-13 * mean:
            return mean
        return float(mean + beyond / (power - 1)) if power > 1 + 1e-9 else math.inf

    def partial_expectations(self, function: Callable[[Array], Array], edges: Array) -> Array:
        """E[function(life); life in the panel] for each panel. `edges` include the knots."""
        nodes, weights = panel_nodes(edges[:-1], edges[1:])
        values = function(nodes)
        weights *= self.density(nodes)
        # A weighted mean times the exact mass stays right where the density is unbounded.
        means = np.vecdot(values, weights) / weights.sum(axis=1)
        failed = self.failure_probability(edges)
        return np.where(np.isfinite(means), means, values[:, -1]) * (failed[1:] - failed[:-1])


class GivenByHazard(Distribution):
    """A family with a closed hazard, from which its density follows."""

    def log_density(self, age: Array) -> Array:
        cumulative = self.cumulative_hazard(age)
        return np.where(cumulative < np.inf, np.log(self.hazard(age)) - cumulative, -np.inf)
