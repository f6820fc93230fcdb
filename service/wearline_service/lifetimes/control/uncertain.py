"""An age limit for a life that follows one of many Weibull laws, and nobody knows which.

The same law holds in every cycle. Drawing it afresh for each, as the predictive law does, would
let a slight chance of a very long life make running to failure look cheap.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.quadrature import RunningIntegral
from wearline_service.policies.cycle import Cycle, only
from wearline_service.policies.optimum import Priced
from wearline_service.policies.rules import RunToFailure
from wearline_service.policies.sampling import Endings, Sample
from wearline_service.policies.terms import Terms

_LIMITS_AT_ONCE, _LAWS_AT_ONCE = 128, 32


@dataclass(frozen=True)
class PossibleLives:
    """Weibull laws, each with a weight in proportion to its probability."""

    shape: Array
    scale: Array
    weight: Array

    def hazard_by(self, age: Array, rows: slice = slice(None)) -> Array:
        """The cumulative hazard, with a row for each law."""
        shape, scale = (it[rows].reshape(-1, *[1] * age.ndim) for it in (self.shape, self.scale))
        hazard: Array = (age / scale) ** shape
        return hazard


class UncertainSchedule(AgeSchedule):
    """A law counts by its probability over its cycle's length, so rates are their expectations."""

    def __init__(self, predictive: Distribution, terms: Terms, lives: PossibleLives) -> None:
        super().__init__(predictive, terms)
        self._lives = lives

    def cycles(self, limits: Array, discount_rate: float) -> Cycle[Array]:
        figures = np.empty((4, limits.size))
        for part in chunks(limits.size, _LIMITS_AT_ONCE):
            own = self._own_cycles(limits[part], discount_rate)
            each = np.array([own.preventive, own.corrective, own.uptime, own.early])
            figures[:, part] = (each * self._shares(own, discount_rate)).sum(axis=1)
        planned, failed, uptime, early = figures
        return Cycle(planned, failed, uptime, early=early if self.terms.precision else None)

    def run_to_failure(self) -> Priced:
        def cycle_at(rate: float) -> Cycle[float]:
            end = self.discount_edges(rate)[-1:] if rate else np.array([math.inf])
            return only(self.cycles(end, rate))

        return Priced(RunToFailure(), self.terms.performance(cycle_at))

    def sample(self, limit: float, random: np.random.Generator, size: int) -> Sample:
        shares = self._shares(self._own_cycles(np.array([limit]), 0.0), 0.0)[:, 0]
        law = random.choice(shares.size, size, p=shares)
        lives = self._lives.scale[law] * random.weibull(self._lives.shape[law])
        return Endings(np.minimum(lives, limit), lives <= limit, spared=(lives - limit).clip(0))

    def _shares(self, own: Cycle[Array], discount_rate: float) -> Array:
        length = (self.terms.prices if discount_rate else self.terms.costs).length(own)
        cycles = self._lives.weight[:, None] / length.clip(1e-200)
        shares: Array = cycles / cycles.sum(axis=0)
        return shares

    def _own_cycles(self, limits: Array, rate: float) -> Cycle[Array]:
        """With a row for each law."""
        lives, precision = self._lives, self.terms.precision
        hazard, power = lives.hazard_by(limits), 1 / lives.shape[:, None]
        factor = np.exp(-rate * limits) if rate else 1.0
        survives, fails = factor * np.exp(-hazard), factor * -np.expm1(-hazard)
        early = np.exp(-lives.hazard_by(limits + precision.window)) if precision else survives
        if rate:
            uptime, time_failed = np.hstack([times(limits) for times in self._own_times])
            return Cycle(survives, fails + rate * time_failed, uptime, early=early)
        means = lives.scale[:, None] * scipy.special.gamma(1 + power)
        uptime = np.where(hazard < 1e-15, limits, means * scipy.special.gammainc(power, hazard))
        return Cycle(survives, fails, uptime, early=early)

    @cached_property
    def _own_times(self) -> list[RunningIntegral]:
        """Each law's discounted time working, and time failed."""
        rate = self.terms.discount_rate

        def times_of(rows: slice) -> RunningIntegral:
            def working_and_failed(age: Array) -> Array:
                checkpoint()
                hazard = self._lives.hazard_by(age, rows)
                shares = np.array([np.exp(-hazard), -np.expm1(-hazard)])
                shares *= np.exp(-rate * age)
                return shares

            return RunningIntegral(working_and_failed, self.discount_edges(rate))

        return [times_of(rows) for rows in chunks(self._lives.shape.size, _LAWS_AT_ONCE)]
