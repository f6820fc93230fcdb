"""Replacement at an age, or at failure if that comes first."""

import math
from dataclasses import replace

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.control.schedule import Schedule
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges
from wearline_service.policies.cycle import Cycle, only
from wearline_service.policies.optimum import Priced
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.sampling import Endings, Sample
from wearline_service.policies.terms import Performance


class AgeSchedule(Schedule):
    """Replacement at an age, priced by integrating the life's survival."""

    def rule(self, limit: float) -> Rule:
        return AgeLimit(limit)

    def cycles(self, limits: Array, discount_rate: float) -> Cycle[Array]:
        cumulative = self.life.cumulative_hazard(limits)
        survives, fails = np.exp(-cumulative), -np.expm1(-cumulative)
        if discount_rate == 0:
            precision = self.terms.precision
            early = self.life.survival(limits + precision.window) if precision else None
            return Cycle(survives, fails, self._uptime(limits), early=early)
        factor = np.exp(-discount_rate * limits)
        uptime, time_failed = self._discounted_times(limits)
        return Cycle(factor * survives, factor * fails + discount_rate * time_failed, uptime)

    def run_to_failure(self) -> Priced:
        def cycle_at(discount_rate: float) -> Cycle[float]:
            if discount_rate == 0:
                return Cycle(0.0, 1 - self.life.never_fails(), self.life.expectation(), early=0.0)
            return only(self.cycles(self.discount_edges(discount_rate)[-1:], discount_rate))

        return Priced(RunToFailure(), self.terms.performance(cycle_at))

    def sample(self, limit: float, random: np.random.Generator, size: int) -> Sample:
        lives = self.life.sample(random, size)
        return Endings(np.minimum(lives, limit), lives <= limit, spared=(lives - limit).clip(0))

    @cached_property
    def _uptime(self) -> RunningIntegral:
        return RunningIntegral(self.life.survival, self.knots)

    @cached_property
    def _discounted_times(self) -> RunningIntegral:
        """The discounted time working, and the time failed, which gives failures by parts."""
        life, rate = self.life, self.terms.discount_rate

        def working_and_failed(age: Array) -> Array:
            log_survival = -life.cumulative_hazard(age)
            shares = np.array([np.exp(log_survival), -np.expm1(log_survival)])
            shares *= np.exp(-rate * age)
            return shares

        return RunningIntegral(working_and_failed, self.discount_edges(rate))


class OneCycleSchedule(AgeSchedule):
    """An age limit judged by the expected ratio of one cycle's cost to its length."""

    def objective(self, limits: Array) -> Array:
        costs = self.terms.costs
        planned = self.life.survival(limits) * self._per_time(limits, costs.preventive_duration)
        return costs.preventive * planned + costs.corrective * self._failures_per_time(limits)

    def performance(self, limit: float) -> Performance:
        return self._judged(super().performance(limit), limit)

    def run_to_failure(self) -> Priced:
        return Priced(RunToFailure(), self._judged(super().run_to_failure().performance, math.inf))

    def _judged(self, performance: Performance, limit: float) -> Performance:
        value = self.objective(np.array([limit])).item()
        return replace(performance, objective=value, cost=value, one_cycle_cost_rate=value)

    def _per_time(self, age: Array, duration: float) -> Array:
        """The level rate that pays for one unit of cost at this age."""
        rate = self.terms.discount_rate
        if rate == 0:
            return 1 / (age + duration)
        return -rate * np.exp(-rate * age) / np.expm1(-rate * (age + duration))

    def _failures_per_time(self, limits: Array) -> Array:
        duration, rate = self.terms.costs.corrective_duration, self.terms.discount_rate
        edges = merged_edges(self.discount_edges(rate) if rate else self.knots, limits)
        if edges.size < 2:  # A life that never ends has no knots.
            return np.zeros(limits.shape)
        parts = self.life.partial_expectations(lambda age: self._per_time(age, duration), edges)
        if duration == 0:
            parts[0] = self._earliest_failures(edges[1])
        sums = np.concatenate([[0.0], np.cumsum(parts)])
        return sums[np.minimum(edges.searchsorted(limits), edges.size - 1)]

    def _earliest_failures(self, age: float) -> float:
        """E[1 / life; life ≤ age], taking F as a power of age there."""
        half, whole = self.life.failure_probability(np.array([age / 2, age])).tolist()
        if half == 0:
            return float(whole / age)
        power = math.log2(whole / half)
        if power < 1.01:
            raise UnidentifiableError(
                "problem.objective",
                "the one-cycle cost is infinite, as this life can end just after it starts. "
                "Use the long-run cost, or give a corrective duration.",
            )
        return float(whole / age * power / (power - 1))
