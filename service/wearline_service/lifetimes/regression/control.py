"""An age limit that stretches with each unit's life: its price, its use and its fleets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import Residual
from wearline_service.distributions.lives import Lives
from wearline_service.distributions.survivors import sample_beyond
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.regression.model import Regression, Stretchable, stretched
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.optimum import Priced
from wearline_service.policies.rules import AgeLimit, Rule
from wearline_service.policies.sampling import Endings, Sample
from wearline_service.policies.terms import Terms
from wearline_service.policies.tracking import UNREAD, Follower, Readings, Remainders, States


@dataclass(frozen=True)
class ScaledAgeLimit(Rule):
    reference_age: float

    def __post_init__(self) -> None:
        checks.positive("reference_age", self.reference_age)


class ScaledSchedule(AgeSchedule):
    """Its setting is the reference unit's limit, and its cycles are the mean over new units."""

    def __init__(self, model: Regression, terms: Terms) -> None:
        super().__init__(model.life, terms)
        self._model, self.by_age_alone = model, AgeSchedule(model.fleet_life, terms)

    def rule(self, limit: float) -> Rule:
        return ScaledAgeLimit(limit)

    def cycles(self, limits: Array, discount_rate: float) -> Cycle[Array]:
        factors, shares = self._model.factors, self._model.shares
        if not discount_rate:
            cycles = super().cycles(limits, 0.0)
            return replace(cycles, uptime=cycles.uptime * (factors @ shares))
        each = [own.cycles(k * limits, discount_rate) for k, own in self._of_factors]
        figures = np.array([(it.preventive, it.corrective, it.uptime) for it in each])
        return Cycle(*np.tensordot(shares, figures, 1))

    @cached_property
    def _of_factors(self) -> list[tuple[float, AgeSchedule]]:
        life, factors = self._model.life, self._model.factors.tolist()
        return [(factor, AgeSchedule(stretched(life, factor), self.terms)) for factor in factors]

    def run_to_failure(self) -> Priced:
        return self.by_age_alone.run_to_failure()

    def sample(self, limit: float, random: np.random.Generator, size: int) -> Sample:
        factors = random.choice(self._model.factors, size, p=self._model.shares)
        lives, due = factors * self.life.sample(random, size), factors * limit
        return Endings(np.minimum(lives, due), lives <= due, spared=(lives - due).clip(0))


@dataclass(frozen=True)
class Exposures(States):
    used: Array
    """The reference unit's age with as much life used as at `read_at`."""
    factor: Array

    @property
    def reference_age(self) -> Array:
        """The same, at `age`."""
        return self.used + (self.age - np.maximum(self.read_at, 0)) / self.factor


class ExposureFollower(Follower[Exposures]):
    """A reading is a life factor. Life is used up at the pace of the newest (Nelson's model)."""

    def __init__(self, life: Stretchable, rule: Rule) -> None:
        self.life, self.rule = life, rule

    def track(self, before: Exposures, readings: Readings) -> Exposures:
        first, factor = readings.is_first, readings.values[:, 0]
        earlier = np.where(before.read_at == UNREAD, factor, before.factor)
        since = np.where(first, before.read_at.clip(0), np.roll(readings.age, 1))
        used = (readings.age - since) / np.where(first, earlier, np.roll(factor, 1))
        used += first * before.used
        # Sums by doubling, since one running sum would lose a small unit's digits to a great one.
        for reach in 2 ** np.arange(int(np.bincount(readings.unit).max()).bit_length()):
            used[reach:] += used[:-reach] * (readings.unit[reach:] == readings.unit[:-reach])
        age = np.maximum(before.age, readings.age)
        return Exposures(age, readings.age.copy(), before.failed, used, factor.copy())

    def due_age(self, states: Exposures) -> Array:
        if isinstance(self.rule, ScaledAgeLimit):
            return scaled_due_age(states, self.rule.reference_age)
        return np.full(len(states), self.rule.age if isinstance(self.rule, AgeLimit) else np.inf)

    def sample(
        self, states: Exposures, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        due_in = (self.due_age(states) - states.age).clip(0)
        return remainders(self.life, states, due_in, random, replicates)


def scaled_due_age(states: Exposures, reference_limit: float | Array) -> Array:
    """Under the newest covariates."""
    left = (reference_limit - states.used) * states.factor
    return np.maximum(np.maximum(states.read_at, 0) + left, 0)


def remainders(
    life: Distribution, states: Exposures, due_in: Array, random: np.random.Generator, size: int
) -> Remainders:
    """`size` ends of each unit's cycle. That of a unit that has failed ends now."""
    used = np.where(states.failed, 0.0, states.reference_age)
    left = sample_beyond(life, used, random, size).reshape(used.size, -1) - used[:, None]
    left *= (states.factor * ~states.failed)[:, None]
    return Remainders(np.minimum(left, due_in[:, None]), left <= due_in[:, None], left)


class StretchedLives(Lives):
    """What is left of each unit's own life."""

    def __init__(self, life: Stretchable, states: Exposures) -> None:
        self._life, self._used, self._factor = life, states.reference_age, states.factor
        Residual(life, self._used.max().item())  # Refuses an age that no unit outlasts.
        for factor in (self._factor.min(), self._factor.max()):
            stretched(life, factor)

    def __iter__(self) -> Iterator[Distribution]:
        for used, factor in zip(self._used.tolist(), self._factor.tolist(), strict=True):
            yield Residual(stretched(self._life, factor), used * factor)
