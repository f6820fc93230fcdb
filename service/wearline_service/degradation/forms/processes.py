"""Gamma, inverse Gaussian and Wiener processes on a power of age, with a pace for each unit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from wearline_service.degradation.forms.base import PROBABILITIES, invert_each
from wearline_service.degradation.traces import AGE, LEVEL, points_in
from wearline_service.distributions.first_passage import FirstPassages
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel

# In standard deviations of the log.
_GRID = np.linspace(-6, 5, 32)
_HAZARDS = -np.log1p(-PROBABILITIES)
_STIRLING_FROM = 1e3
_LEAST_GAP = 1e-4
# A unit first read later than this is taken to have started from the typical level.
_NEARLY_NEW = 0.05


@kernel
def _standing(traces: Array, power: float) -> tuple[Array, Array, Array, Array, Array]:
    """Each unit's age and clock, the clock's run and the rise since its start, and the gap left."""
    table = np.empty((5, len(traces)))
    for row in range(len(traces)):
        trace = traces[row]
        last, is_new = points_in(trace) - 1, trace[AGE, 0] < _NEARLY_NEW
        now, level = trace[AGE, last], trace[LEVEL, last]
        table[0, row], table[1, row] = now, now**power
        table[2, row] = table[1, row] - is_new * trace[AGE, 0] ** power
        table[3, row] = level - is_new * trace[LEVEL, 0]
        table[4, row] = max(1 - level, _LEAST_GAP)
    return table[0], table[1], table[2], table[3], table[4]


class Increments(NamedTuple):
    """Rises of the index between two ages. Units are numbered from 0."""

    unit: Indices
    before: Array
    after: Array
    rise: Array


@dataclass(frozen=True)
class Process(ABC):
    """Its clock is age to the `power`, and `pace` and `variance` are for one unit of that."""

    pace: float
    variance: float
    spread: float
    """The standard deviation of the pace between units, as a share of it."""
    power: float

    @abstractmethod
    def log_likelihood(self, steps: Increments) -> float: ...

    @abstractmethod
    def _log_clocks(self, clock: Array, risen: Array, gap: Array) -> Array:
        """The log quantiles of the clock's further run, for units that have `risen` in `clock`."""

    def log_quantiles(self, traces: Array) -> Array:
        now, clock, run, risen, gap = _standing(traces, self.power)
        further = np.exp(self._log_clocks(run, risen, gap))
        left = (clock[:, None] + further) ** (1 / self.power) - now[:, None]
        quantiles: Array = np.log(np.maximum(left, 1e-12))
        return quantiles

    def _sums(self, steps: Increments) -> tuple[Array, Array, Array]:
        """The clock's run in each increment, and each unit's whole run and rise."""
        run = steps.after**self.power - steps.before**self.power
        runs, risen = (np.bincount(steps.unit, each).astype(float) for each in (run, steps.rise))
        return run, runs, risen

    def _grid(self, pace: Array, pace_variation: Array, gap: Array) -> Array:
        """Runs of the clock that span the law of the time to cover `gap`."""
        scatter = self.variance / self.pace
        variation = np.minimum(np.sqrt(scatter / gap + pace_variation**2 + 1e-8), 1.5)
        grid: Array = ((gap + scatter / 4) / pace)[:, None] * np.exp(variation[:, None] * _GRID)
        return grid


def _log_rising_excess(base: float, count: Array) -> Array:
    """log(Γ(base + count) / Γ(base) / base^count), which keeps its digits as the base grows."""
    excess: Array
    if base < _STIRLING_FROM:
        excess = special.gammaln(base + count) - special.gammaln(base) - count * np.log(base)
    else:
        excess = (base + count - 0.5) * np.log1p(count / base) - count
        excess += (1 / (base + count) - 1 / base) / 12
    return excess


class GammaProcess(Process):
    """A rise is gamma with shape `self.shape` * run, and each unit's rate is gamma too."""

    @property
    def shape(self) -> float:
        return self.pace**2 / self.variance

    def _prior(self) -> tuple[float, float]:
        return self.spread**-2, self.spread**-2 * self.variance / self.pace

    def log_likelihood(self, steps: Increments) -> float:
        (run, runs, risen), (weight, rate) = self._sums(steps), self._prior()
        shape, shapes = self.shape * run, self.shape * runs[runs > 0]
        within = (shape - 1) @ np.log(steps.rise) - special.gammaln(shape).sum()
        risen = risen[runs > 0]
        between = _log_rising_excess(weight, shapes) + shapes * np.log(weight / (rate + risen))
        between -= weight * np.log1p(risen / rate)
        return float(within + between.sum())

    def _log_clocks(self, clock: Array, risen: Array, gap: Array) -> Array:
        weight, rate = self._prior()
        weights, rates = weight + self.shape * clock, rate + np.maximum(risen, 0)
        runs = self._grid(self.shape * rates / weights, weights**-0.5, gap)
        holds = special.betainc(self.shape * runs, weights[:, None], (gap / (gap + rates))[:, None])
        return invert_each(np.log(runs), np.subtract(1, holds, dtype=float))


class InverseGaussianProcess(Process):
    """A rise has the shape `self.shape` * run², and each unit's 1 / pace is normal."""

    @property
    def shape(self) -> float:
        return self.pace**3 / self.variance

    def _posterior(self, clock: Array, risen: Array) -> tuple[Array, Array]:
        """The mean and the variance of 1 / pace."""
        prior = (self.spread / self.pace) ** 2
        shrink = 1 / (1 + prior * self.shape * risen)
        return (1 / self.pace + prior * self.shape * clock) * shrink, prior * shrink

    def log_likelihood(self, steps: Increments) -> float:
        run, runs, risen = self._sums(steps)
        shape, rise, prior = self.shape, steps.rise, (self.spread / self.pace) ** 2
        pooled = (
            np.log(shape * run**2 / (2 * np.pi * rise**3))
            - shape * (rise / self.pace - run) ** 2 / rise
        )
        _, variance = self._posterior(runs, risen)
        own = variance * (shape * (runs - risen / self.pace)) ** 2 + np.log(variance / prior)
        return float(pooled.sum() + own.sum()) / 2

    def _log_clocks(self, clock: Array, risen: Array, gap: Array) -> Array:
        slowness, variance = self._posterior(clock, np.maximum(risen, 0))
        runs = self._grid(1 / slowness, np.sqrt(variance) / slowness, gap)
        slowness, variance, gap = slowness[:, None], variance[:, None], gap[:, None]
        shape = self.shape
        sd = np.sqrt(gap / shape + variance * gap**2)
        mirrored = -(runs + gap * (slowness + 2 * shape * runs * variance)) / sd
        log_factor = 2 * shape * runs * (slowness + shape * runs * variance)
        returned = np.exp(np.minimum(log_factor + special.log_ndtr(mirrored), 0))
        failed_by = (special.ndtr((runs - gap * slowness) / sd) - returned).clip(0, 1)
        return invert_each(np.log(runs), np.maximum.accumulate(failed_by, axis=1))


class WienerProcess(Process):
    """A rise is normal, and so is each unit's pace."""

    def _posterior(self, clock: Array, risen: Array) -> tuple[Array, Array]:
        """The mean and the variance of the pace."""
        prior = (self.spread * self.pace) ** 2
        shrink = 1 / (1 + prior * clock / self.variance)
        return (self.pace + prior * risen / self.variance) * shrink, prior * shrink

    def log_likelihood(self, steps: Increments) -> float:
        run, runs, risen = self._sums(steps)
        noise = self.variance * run
        pooled = -np.log(2 * np.pi * noise) - (steps.rise - self.pace * run) ** 2 / noise
        _, variance = self._posterior(runs, risen)
        own = variance * ((risen - self.pace * runs) / self.variance) ** 2
        own += np.log(variance / (self.spread * self.pace) ** 2)
        return float(pooled.sum() + own.sum()) / 2

    def _log_clocks(self, clock: Array, risen: Array, gap: Array) -> Array:
        pace, variance = self._posterior(clock, risen)
        volatility = np.full(gap.size, self.variance**0.5)
        laws = np.column_stack([gap, pace, volatility, np.sqrt(variance), 0 * gap])
        return np.log(FirstPassages(laws, 0 * gap).summary(_HAZARDS, 0.0)[:, :-2])


PROCESSES: Mapping[str, type[Process]] = {
    "gamma": GammaProcess,
    "inverse_gaussian": InverseGaussianProcess,
    "wiener": WienerProcess,
}
