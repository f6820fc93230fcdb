"""Replacement at fixed intervals, with any number of failures in between."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.control.renewal import RenewalFunction
from wearline_service.lifetimes.control.schedule import DISCOUNT_KNOTS, Schedule
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges
from wearline_service.policies.cycle import Cycle, only
from wearline_service.policies.optimum import Priced
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.sampling import Sample


@dataclass(frozen=True)
class Periodic(Rule):
    """Replacement every `interval`, whatever the unit's age."""

    interval: float

    def __post_init__(self) -> None:
        checks.positive("interval", self.interval)


class Block(Periodic):
    """A failure in between is met with a new unit."""


class MinimalRepair(Periodic):
    """A failure in between is repaired, which leaves the unit as old as it was."""


class PeriodicSchedule(Schedule):
    """Prices a fixed interval from the expected number of failures in it."""

    @abstractmethod
    def failures(self, times: Array) -> Array:
        """The expected number by each time."""

    @abstractmethod
    def next_failures(self, times: Array, random: np.random.Generator) -> Array: ...

    def cycles(self, limits: Array, discount_rate: float) -> Cycle[Array]:
        failures, any_failure = self.failures(limits), self.life.failure_probability(limits)
        if discount_rate == 0:
            return Cycle(np.ones(limits.size), failures, limits, any_failure=any_failure)
        factor = np.exp(-discount_rate * limits)
        present = np.where(factor > 0, factor * failures, 0.0)
        present += discount_rate * self._discounted_failures(limits)
        return Cycle(factor, present, -np.expm1(-discount_rate * limits) / discount_rate)

    def sample(self, limit: float, random: np.random.Generator, size: int) -> Sample:
        if limit == math.inf:
            raise InvalidInputError(
                "", "needs cycles that end, but repairs go on for ever. Use the exact figures."
            )
        if not self.failures(np.array([limit]))[0] <= limits.FAILURES_PER_CYCLE:
            raise InvalidInputError(
                "",
                f"would have more than {limits.FAILURES_PER_CYCLE:,} failures in a cycle. "
                "Shorten the interval, or use the exact figures.",
            )
        failures, present = np.zeros((2, size))
        running, times = np.arange(size), np.zeros(size)
        while running.size:
            checkpoint()
            times = self.next_failures(times, random)
            running, times = running[times <= limit], times[times <= limit]
            failures[running] += 1
            present[running] += np.exp(-self.terms.discount_rate * times)

        def cycles_at(rate: float) -> Cycle[Array]:
            ones = np.ones(size)
            if rate == 0:
                return Cycle(ones, failures, limit * ones, any_failure=np.minimum(failures, 1))
            return Cycle(
                math.exp(-rate * limit) * ones, present, -math.expm1(-rate * limit) / rate * ones
            )

        return cycles_at

    @cached_property
    def _discounted_failures(self) -> RunningIntegral:
        rate = self.terms.discount_rate
        edges = merged_edges(self.search_points(), DISCOUNT_KNOTS / rate)
        edges = edges[edges <= DISCOUNT_KNOTS[-1] / rate]

        def weighted(times: Array) -> Array:
            factor = np.exp(-rate * times)
            return factor * self.failures(np.minimum(times, edges[-1]))

        return RunningIntegral(weighted, edges)


class BlockSchedule(PeriodicSchedule):
    """Failures follow the renewal function."""

    def rule(self, limit: float) -> Rule:
        return Block(limit)

    def failures(self, times: Array) -> Array:
        return self._renewals(times)

    def next_failures(self, times: Array, random: np.random.Generator) -> Array:
        return times + self.life.sample(random, times.size)

    def run_to_failure(self) -> Priced:
        return AgeSchedule(self.life, self.terms).run_to_failure()

    def search_points(self) -> Array:
        # After a few lives the units are of mixed ages, and a longer wait changes little.
        life = self.life
        typical = float(life.quantile(np.array([0.9 * (1 - life.never_fails())]))[0])
        if not 0 < typical < math.inf:  # A count may nearly always be zero, and a life endless.
            typical = 1.0
        points = merged_edges(super().search_points(), typical * np.arange(1, 65) / 8)[1:]
        return points[points <= 8 * typical]

    @cached_property
    def _renewals(self) -> RenewalFunction:
        return RenewalFunction(self.life)


class MinimalRepairSchedule(PeriodicSchedule):
    """Failures follow the cumulative hazard."""

    def rule(self, limit: float) -> Rule:
        return MinimalRepair(limit)

    def failures(self, times: Array) -> Array:
        return self.life.cumulative_hazard(times)

    def next_failures(self, times: Array, random: np.random.Generator) -> Array:
        return self.life.age_at_hazard(
            self.failures(times) + random.standard_exponential(times.size)
        )

    def run_to_failure(self) -> Priced:
        """Repairing for ever. Its cost has no bound unless the hazard has."""
        hazard = self._final_hazard()

        def cycle_at(rate: float) -> Cycle[float]:
            if rate == 0:
                return Cycle(0.0, hazard, 1.0, any_failure=1 - self.life.never_fails())
            return only(self.cycles(DISCOUNT_KNOTS[-1:] / rate, rate))

        performance = self.terms.performance(cycle_at)
        endless = replace(performance, cycle_length=math.inf, failures_per_cycle=math.inf)
        return Priced(RunToFailure(minimal_repair=True), endless)

    def search_points(self) -> Array:
        # Cheap repairs keep a unit in service far beyond the age by which a first one is certain.
        points = super().search_points()
        points = np.concatenate([points, points[-1] * np.logspace(0.125, 25, 200)])
        return points[(points < limits.LARGEST) & (self.failures(points) < np.inf)]

    def _final_hazard(self) -> float:
        far = self.knots[-1] * np.array([1e12, 1e15])
        earlier, later = (self.failures(far) / far).tolist()
        if math.isclose(earlier, later, rel_tol=1e-6):
            return float(later)
        return 0.0 if later < earlier else math.inf
