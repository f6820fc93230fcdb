"""A law made from a table of survival."""

import math

import numpy as np

from wearline_service import checks, limits
from wearline_service.distributions.base import KNOT_HAZARDS, Distribution
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.quadrature import merged_edges


class Tabulated(Distribution):
    """Survival is linear between points, from (0, 1).

    After the last, the units that will ever fail keep their mean hazard of the last interval.
    """

    # Not a dataclass: the field `survival` would hide the method of that name.
    def __init__(
        self,
        age: tuple[float, ...],
        survival: tuple[float, ...],
        never_fails_probability: float = 0.0,
    ) -> None:
        self.age, self.survival_at_age = tuple(age), tuple(survival)
        self.never_fails_probability = never = never_fails_probability
        ages, levels = _checked_table(self.age, self.survival_at_age, never)
        if ages[0] > 0:
            ages, levels = np.append(0.0, ages), np.append(1.0, levels)
        self._ages, self._levels, self._failed = ages, levels, 1 - levels
        self._densities = -np.diff(levels) / np.diff(ages)
        self._tail_mass = float(levels[-1] - never)
        self._tail_rate = 1 / float(ages[-1])
        if self._tail_mass > 0:
            if levels[-2] == levels[-1]:
                raise InvalidInputError(
                    f"survival[{len(survival) - 1}]",
                    "equals the value before it, so there is no hazard to continue. End the table "
                    "where survival last falls, or set never_fails_probability to this value.",
                )
            fall = math.log1p((levels[-2] - levels[-1]) / self._tail_mass)
            self._tail_rate = fall / float(ages[-1] - ages[-2])

    def _key(self) -> tuple[object, ...]:
        return self.age, self.survival_at_age, self.never_fails_probability

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tabulated) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _log_tail(self, age: Array) -> Array:
        log_tail: Array = np.log(self._tail_mass) - self._tail_rate * (age - self._ages[-1])
        return log_tail

    def cumulative_hazard(self, age: Array) -> Array:
        failed = np.interp(age, self._ages, self._failed)
        levels = np.interp(age, self._ages, self._levels)
        inside = np.where(failed < 0.5, -np.log1p(-failed), -np.log(levels))
        beyond = -np.logaddexp(np.log(self.never_fails_probability), self._log_tail(age))
        return np.where(age <= self._ages[-1], inside, beyond)

    def log_density(self, age: Array) -> Array:
        interval = self._ages[1:-1].searchsorted(age, side="right")
        beyond = math.log(self._tail_rate) + self._log_tail(age)
        return np.where(age < self._ages[-1], np.log(self._densities[interval]), beyond)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        failed, level = -np.expm1(-cumulative_hazard), np.exp(-cumulative_hazard)
        early, never = failed < 0.5, self.never_fails_probability
        interval = np.where(
            early,
            self._failed[1:-1].searchsorted(failed),
            (-self._levels[1:-1]).searchsorted(-level),
        )
        fall = np.where(early, failed - self._failed[interval], self._levels[interval] - level)
        inside = self._ages[interval] + np.where(fall > 0, fall / self._densities[interval], 0.0)
        log_left = np.log((level - never).clip(0.0)) if never else -cumulative_hazard
        beyond = self._ages[-1] + (np.log(self._tail_mass) - log_left) / self._tail_rate
        beyond = np.where(log_left > -np.inf, beyond, np.inf)
        return np.where(level >= self._levels[-1], np.minimum(inside, self._ages[-1]), beyond)

    def never_fails(self) -> float:
        return self.never_fails_probability

    def knots(self) -> Array:
        tail = KNOT_HAZARDS[7:] / self._tail_rate if self._tail_mass else np.empty(0)
        return merged_edges(self.knots_with(self._ages), self._ages, self._ages[-1] + tail)[1:]

    def expectation(self) -> float:
        if self.never_fails_probability > 0:
            return math.inf
        return float(np.trapezoid(self._levels, self._ages)) + self._tail_mass / self._tail_rate


def _checked_table(
    age: tuple[float, ...], survival: tuple[float, ...], never: float
) -> tuple[Array, Array]:
    checks.not_empty("age", age, "at least one point")
    checks.at_most("age", len(age), limits.TABLE_POINTS, "points", "Give fewer.")
    checks.same_length("survival", survival, "age", len(age))
    ages, levels = np.array(age, dtype=np.float64), np.array(survival, dtype=np.float64)
    checks.non_negative_column("age", ages)
    if (row := checks.first_row(np.diff(ages) <= 0)) is not None:
        raise InvalidInputError(
            f"age[{row + 1}]", f"is {ages[row + 1]:g}, not above the age before. Give rising ages."
        )
    checks.positive(f"age[{ages.size - 1}]", ages[-1])
    before = np.append(1.0, levels[:-1])
    if (row := checks.first_row(~((levels >= 0) & (levels <= before)))) is not None:
        raise InvalidInputError(
            f"survival[{row}]",
            f"is {levels[row]:g}. Survival cannot rise: give a number from 0 to {before[row]:g}.",
        )
    if ages[0] == 0 and levels[0] != 1:
        raise InvalidInputError("survival[0]", f"is {levels[0]:g} at age 0. Give 1.")
    checks.between("never_fails_probability", never, 0, levels[-1])
    return ages, levels
