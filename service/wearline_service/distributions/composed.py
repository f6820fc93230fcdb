"""Laws made from other laws."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution, GivenByHazard
from wearline_service.distributions.lives import Lives
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint, chunks

_GREATEST_HAZARD = 1e200
_MOST_ATOMS = 1e15  # Beyond this, doubles soon cannot tell one count from the next.
_AGES_AT_ONCE = 512
_GAUSS_PAIR = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))


def check_continuous(field: str, law: Distribution, what: str) -> None:
    if law.step() is not None:
        raise InvalidInputError(
            field,
            f"is a count or a constant, but {what} must be continuous. "
            "Give a continuous law, such as a narrow uniform one.",
        )


@dataclass(frozen=True)
class Residual(GivenByHazard):
    """The life left to a unit that is working at `age`."""

    life: Distribution
    age: float

    def __post_init__(self) -> None:
        checks.non_negative("age", self.age)
        step = self.life.step()
        uncountable = step and self._spent and self.age > _MOST_ATOMS * step
        if uncountable or not self._spent < _GREATEST_HAZARD:
            raise InvalidInputError(
                "age",
                f"is {self.age:g}, which no unit with this life outlasts. "
                "Check the age and its unit, or give a life that reaches it.",
            )

    @cached_property
    def _spent(self) -> float:
        return float(self.life.cumulative_hazard(np.array([self.age], dtype=np.float64)).item())

    def step(self) -> float | None:
        return self.life.step()

    def _total_age(self, further: Array) -> Array:
        total, step = self.age + further, self.step()
        if step is None:
            return total
        # Rounding must not move an age off its atom.
        atom = np.round(total / step) * step
        return np.where((np.abs(total - atom) <= 4e-16 * atom) & (further > 0), atom, total)

    def cumulative_hazard(self, age: Array) -> Array:
        added = (self.life.cumulative_hazard(self._total_age(age)) - self._spent).clip(0.0)
        # So near to the present age the difference cancels, but the hazard is almost a line.
        close = age < 1e-6 * self.age
        if self.step() is None and close.any():
            further, plain = age[close], added[close]
            first, second = (self.life.hazard(self.age + at * further) for at in _GAUSS_PAIR)
            integral = further * (first + second) / 2
            # A disagreement beyond rounding means that the hazard jumps or soars in between.
            rounding = 1e-14 * (1 + self._spent + self.age * first)
            added[close] = np.where(np.abs(integral - plain) <= rounding, integral, plain)
        return added

    def hazard(self, age: Array) -> Array:
        return self.life.hazard(self._total_age(age))

    def log_density(self, age: Array) -> Array:
        if self.step() is not None:
            log_mass = self.life.log_density(self._total_age(age)) + self._spent
            return np.where(age > 0, log_mass, -np.inf)
        return super().log_density(age)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        if self.step() is not None:
            reached = self._spent + cumulative_hazard.clip(1e-15 * self._spent + 1e-300)
            return self.life.age_at_hazard(reached) - self.age
        if self._spent > 100:
            return super().age_at_hazard(cumulative_hazard)
        # The life's own inverse is quicker, wherever the subtraction leaves enough digits.
        further = self.life.age_at_hazard(self._spent + cumulative_hazard) - self.age
        rough = ~(further > 1e-5 * self.age) | (cumulative_hazard < 1e-5 * self._spent)
        rough |= cumulative_hazard > 500
        if rough.any():
            further[rough] = super().age_at_hazard(cumulative_hazard[rough])
        return further

    def never_fails(self) -> float:
        never = self.life.never_fails()
        return min(1.0, math.exp(math.log(never) + self._spent)) if never else 0.0

    def knots(self) -> Array:
        inherited = self.life.knots() - self.age
        if (step := self.step()) is None:
            return self.knots_with(inherited)
        first = self.age_at_hazard(np.zeros(1)).item()
        atoms = np.round((self.age + first) / step) + np.arange(4096)
        return self.knots_with(inherited, atoms * step - self.age)

    def partial_expectations(self, function: Callable[[Array], Array], edges: Array) -> Array:
        if self.step() is None:
            return super().partial_expectations(function, edges)
        # The edges include the knots, so a panel's mass lies at its end unless they were thinned.
        return function(edges[1:]) * np.diff(self.failure_probability(edges))

    def expectation(self) -> float:
        return super().expectation() if self.life.expectation() < math.inf else math.inf


class Residuals(Lives):
    """The lives left to units of one law that are working at `ages`."""

    def __init__(self, life: Distribution, ages: Array) -> None:
        self._life, self._ages = life, ages
        Residual(life, ages.max().item())  # Refuses an age that no unit outlasts.

    def __iter__(self) -> Iterator[Distribution]:
        return (Residual(self._life, age) for age in self._ages.tolist())

    def summary(self, hazards: Array, horizon: float) -> Array:
        """As `Residual` would give for each. It is left those whose subtractions lose digits."""
        life, table = self._life, np.zeros((self._ages.size, hazards.size + 2))
        if len(table) == 1 or life.step() is not None or life.never_fails():
            return super().summary(hazards, horizon)
        for part in chunks(len(table), _AGES_AT_ONCE // hazards.size):
            age, rows = self._ages[part], table[part]
            spent = life.cumulative_hazard(age)
            reached = life.age_at_hazard(np.add.outer(spent, hazards).ravel())
            rows[:, :-2] = reached.reshape(age.size, -1) - age[:, None]
            fine = (rows[:, :-2].min(axis=1) > 1e-5 * age) & (hazards.min() >= 1e-5 * spent)
            fine &= spent <= 100
            if horizon:
                rows[:, -1] = -np.expm1(-(life.cumulative_hazard(age + horizon) - spent).clip(0.0))
                fine &= horizon >= 1e-6 * age
            if not fine.all():
                laws = [Residual(life, each) for each in age[~fine].tolist()]
                rows[~fine] = Lives(laws).summary(hazards, horizon)
        return table


@dataclass(frozen=True)
class Earliest(GivenByHazard):
    """The first of independent causes of failure, whose hazards add."""

    laws: tuple[Distribution, ...]

    def __post_init__(self) -> None:
        checks.not_empty("laws", self.laws, "at least one")
        checks.at_most("laws", len(self.laws), limits.NESTED_LAWS, "laws", "Merge rare causes.")
        for index, law in enumerate(self.laws):
            check_continuous(f"laws[{index}]", law, "competing causes")

    def _total(self, part: Callable[[Distribution], Array]) -> Array:
        total = part(self.laws[0])
        for law in self.laws[1:]:
            checkpoint()
            total = total + part(law)
        return total

    def cumulative_hazard(self, age: Array) -> Array:
        return self._total(lambda law: law.cumulative_hazard(age))

    def hazard(self, age: Array) -> Array:
        return self._total(lambda law: law.hazard(age))

    def never_fails(self) -> float:
        return math.prod(law.never_fails() for law in self.laws)

    def knots(self) -> Array:
        return self.knots_with(*(law.knots() for law in self.laws))

    def sample(self, random: np.random.Generator, size: int) -> Array:
        earliest = np.full(size, np.inf)
        for law in self.laws:
            np.minimum(earliest, law.sample(random, size), out=earliest)
        return earliest
