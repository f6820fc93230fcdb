"""Discrete laws. Survival is P(X > t) at any real t, and the density is the mass."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service import checks, limits
from wearline_service.distributions.base import KNOT_HAZARDS, Distribution
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.quadrature import panel_nodes
from wearline_service.numerics.special import gammainc, gammaincc

_KNOTS = 4096
_SUMMED_ATOMS = 2**17
_GREATEST_MEAN = 1e9
_TAIL_TERMS = 48
_BRACKETS = np.concatenate([[-1.0], 2.0 ** np.arange(54) - 1])


def _sums_by_panel(atoms: Array, values: Array, edges: Array) -> Array:
    """Sums over each (a, b]. An atom at the first edge counts only if that is zero."""
    panel = np.where(atoms == 0, edges[0] == 0, edges.searchsorted(atoms))
    return np.bincount(panel, values, edges.size + 1)[1 : edges.size].astype(np.float64)


class Count(Distribution):
    """A law on the whole numbers."""

    @abstractmethod
    def _log_mass(self, count: Array) -> Array: ...

    @abstractmethod
    def _hazard_through(self, count: Array) -> Array:
        """−ln P(X > count), at whole counts."""

    def step(self) -> float:
        return 1.0

    def cumulative_hazard(self, age: Array) -> Array:
        cumulative = self._hazard_through(np.floor(age).clip(0.0))
        return np.where(age < 0, 0.0, np.where(age < np.inf, cumulative, np.inf))

    def log_density(self, age: Array) -> Array:
        whole = (age == np.floor(age)) & (age >= 0) & (age < np.inf)
        return np.where(whole, self._log_mass(age), -np.inf)

    def hazard(self, age: Array) -> Array:
        """P(X = age | X ≥ age)."""
        log_mass = self.log_density(age)
        return np.where(log_mass > -np.inf, np.exp(log_mass + self.cumulative_hazard(age - 1)), 0.0)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        """The least count at which the cumulative hazard is reached."""
        cell = self._bracket_hazards.searchsorted(cumulative_hazard).clip(1)
        reached = cell < _BRACKETS.size
        cell = np.where(reached, cell, 1)
        low, high = _BRACKETS[cell - 1], _BRACKETS[cell]
        while (high - low > 1).any():
            checkpoint()
            middle = low + np.ceil((high - low) / 2)
            enough = self._hazard_through(middle) >= cumulative_hazard
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where(reached, high, np.inf)

    @cached_property
    def _bracket_hazards(self) -> Array:
        return np.fmax.accumulate(self.cumulative_hazard(_BRACKETS))

    @cached_property
    def _quantiles(self) -> Array:
        quantiles = self.age_at_hazard(np.concatenate([[1e-18], KNOT_HAZARDS]))
        quantiles[-1] = max(quantiles[-1], 1.0)  # An atom at zero needs a panel.
        return quantiles.clip(0.0, float(_BRACKETS[-1]))

    def knots(self) -> Array:
        first, last = self._quantiles[0], self._quantiles[-1]
        if last - first < _KNOTS:
            return np.arange(first, last + 1, dtype=np.float64)
        # Single atoms where each may be heavy, and then ever longer strides.
        offsets = np.concatenate(
            [np.arange(_KNOTS // 2), np.geomspace(_KNOTS // 2, last - first, _KNOTS // 2).round()]
        )
        return np.unique(np.concatenate([first + offsets, self._quantiles]))

    def partial_expectations(self, function: Callable[[Array], Array], edges: Array) -> Array:
        first = max(self._quantiles[0], math.floor(edges[0]))
        last = min(self._quantiles[-1], math.floor(edges[-1]))
        if last - first <= _SUMMED_ATOMS:
            atoms = np.arange(first, last + 1, dtype=np.float64)
            return _sums_by_panel(atoms, function(atoms) * self.density(atoms), edges)
        # Too many to list: each panel's exact mass, times a mean over some of its atoms.
        nodes, weights = panel_nodes(np.floor(edges[:-1]), np.floor(edges[1:]))
        atoms = np.ceil(nodes)
        weights *= self.density(atoms)
        means = np.vecdot(function(atoms), weights) / weights.sum(axis=1)
        sums = np.where(np.isfinite(means), means, 0.0) * np.diff(self.failure_probability(edges))
        if edges[0] == 0:
            sums[:1] += function(edges[:1]) * self.density(edges[:1])
        return sums

    def _hazard_from_tails(self, count: Array, failed: Array, survives: Array) -> Array:
        cumulative = np.where(failed < 0.5, -np.log1p(-failed), -np.log(survives))
        far = (cumulative > 600) & (count < np.inf)
        if far.any():  # Survival underflows, and the masses fall almost geometrically.
            logs = self._log_mass(count[far][:, None] + np.arange(1, _TAIL_TERMS + 1))
            logs[:, -1] -= np.log(-np.expm1(np.minimum(logs[:, -1] - logs[:, -2], -1e-16)))
            cumulative[far] = -np.logaddexp.reduce(logs, axis=1)
        return cumulative


@dataclass(frozen=True)
class Geometric(Count):
    """On 1, 2, …: each step is the last with probability `p`."""

    p: float

    def __post_init__(self) -> None:
        checks.between("p", self.p, 1e-12, 1)

    def _hazard_through(self, count: Array) -> Array:
        return np.asarray(-scipy.special.xlog1py(count, -self.p), dtype=np.float64)

    def _log_mass(self, count: Array) -> Array:
        return np.where(count > 0, math.log(self.p) - self._hazard_through(count - 1), -np.inf)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        if self.p == 1:
            return np.ones(cumulative_hazard.shape)
        return np.maximum(np.ceil(cumulative_hazard / -math.log1p(-self.p) * (1 - 4e-16)), 1.0)

    def expectation(self) -> float:
        return 1 / self.p


@dataclass(frozen=True)
class Poisson(Count):
    mean: float

    def __post_init__(self) -> None:
        checks.between("mean", self.mean, limits.SMALLEST, _GREATEST_MEAN)

    def _hazard_through(self, count: Array) -> Array:
        mean = np.full(count.shape, self.mean, dtype=np.float64)
        return self._hazard_from_tails(count, gammaincc(count + 1, mean), gammainc(count + 1, mean))

    def _log_mass(self, count: Array) -> Array:
        log_mass: Array = count * math.log(self.mean) - self.mean - scipy.special.gammaln(count + 1)
        return log_mass

    def sample(self, random: np.random.Generator, size: int) -> Array:
        return random.poisson(self.mean, size).astype(np.float64)

    def expectation(self) -> float:
        return self.mean


@dataclass(frozen=True)
class NegativeBinomial(Count):
    """On 0, 1, …, with variance mean + dispersion · mean²."""

    mean: float
    dispersion: float

    def __post_init__(self) -> None:
        checks.between("mean", self.mean, limits.SMALLEST, _GREATEST_MEAN)
        checks.between("dispersion", checks.non_negative("dispersion", self.dispersion), 0, 1e4)

    @property
    def _is_poisson(self) -> bool:
        return self.dispersion * max(self.mean, 1.0) < 1e-15

    def _hazard_through(self, count: Array) -> Array:
        if self._is_poisson:
            return Poisson(self.mean)._hazard_through(count)
        size, odds = 1 / self.dispersion, self.dispersion * self.mean
        if odds < 1:  # Whichever of the two probabilities is small keeps its digits.
            at = (count + 1, size, odds / (1 + odds))
            return self._hazard_from_tails(
                count, scipy.special.betaincc(*at), scipy.special.betainc(*at)
            )
        to = (size, count + 1, 1 / (1 + odds))
        return self._hazard_from_tails(
            count, scipy.special.betainc(*to), scipy.special.betaincc(*to)
        )

    def _log_mass(self, count: Array) -> Array:
        if self._is_poisson:
            return Poisson(self.mean)._log_mass(count)
        size, odds = 1 / self.dispersion, self.dispersion * self.mean
        ways = np.asarray(
            -scipy.special.betaln(count + 1, size) - np.log(count + size), dtype=np.float64
        )
        return ways - count * math.log1p(1 / odds) - size * math.log1p(odds)

    def sample(self, random: np.random.Generator, size: int) -> Array:
        if self._is_poisson:
            return Poisson(self.mean).sample(random, size)
        means = random.gamma(1 / self.dispersion, self.dispersion * self.mean, size)
        return np.asarray(random.poisson(means), dtype=np.float64)

    def expectation(self) -> float:
        return self.mean


@dataclass(frozen=True)
class Constant(Distribution):
    """A value that is certain."""

    value: float

    def __post_init__(self) -> None:
        checks.non_negative("value", self.value)

    def step(self) -> float:
        """1 for a whole number, as for any count. Otherwise the value itself."""
        return 1.0 if self.value == math.floor(self.value) else self.value

    def cumulative_hazard(self, age: Array) -> Array:
        return np.where(age < self.value, 0.0, np.inf)

    def log_density(self, age: Array) -> Array:
        return np.where(age == self.value, 0.0, -np.inf)

    def hazard(self, age: Array) -> Array:
        return self.density(age)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        return np.full(cumulative_hazard.shape, self.value, dtype=np.float64)

    def knots(self) -> Array:
        return np.array([self.value], dtype=np.float64)

    def partial_expectations(self, function: Callable[[Array], Array], edges: Array) -> Array:
        return _sums_by_panel(self.knots(), function(self.knots()), edges)

    def expectation(self) -> float:
        return self.value
