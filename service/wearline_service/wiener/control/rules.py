"""The rules of replacement by level."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.policies.rules import Rule


@dataclass(frozen=True)
class LevelLimit(Rule):
    level: float

    def __post_init__(self) -> None:
        if self.level is None:
            raise InvalidInputError("level", "is missing. Give the level at which to replace.")
        checks.finite("level", self.level)

    @property
    def last_age(self) -> float:
        """The age at which a unit is replaced whatever its level."""
        return math.inf

    def level_at(self, age: float, volatility: float) -> float:
        return self.level


@dataclass(frozen=True)
class LearningLimits(Rule):
    age: tuple[float, ...]
    volatility: tuple[float, ...]
    level: tuple[float, ...]

    def __post_init__(self) -> None:
        checks.not_empty("age", self.age, "at least one")
        checks.at_most("level", len(self.level), limits.LIMIT_TABLE, "values", "Give fewer.")
        for name, axis in (("age", self.age), ("volatility", self.volatility)):
            values = np.array(axis)
            checks.non_negative_column(name, values)
            if (row := checks.first_row(np.diff(values, prepend=0.0) <= 0)) is not None:
                raise InvalidInputError(
                    f"{name}[{row}]", "is out of order. Give rising values above 0."
                )
        if len(self.level) != len(self.age) * max(len(self.volatility), 1):
            raise InvalidInputError(
                "level", "does not fill the table. Give one for each row and column."
            )
        checks.finite_column("level", np.array(self.level))

    @property
    def last_age(self) -> float:
        return self.age[-1]

    def level_at(self, age: float, volatility: float) -> float:
        width = len(self.volatility) or 1
        row, below = _bracket(self.age, age)
        down = (age - self.age[row]) / (self.age[below] - self.age[row]) if below > row else 0.0
        column, beside = _bracket(self.volatility, volatility)
        across = 0.0
        if beside > column:
            least = self.volatility[column]
            across = math.log(volatility / least) / math.log(self.volatility[beside] / least)
        upper, lower = (
            (1 - across) * self.level[at * width + column]
            + across * self.level[at * width + beside]
            for at in (row, below)
        )
        return (1 - down) * upper + down * lower


def _bracket(axis: Sequence[float], value: float) -> tuple[int, int]:
    after = bisect_right(axis, value)
    return max(after - 1, 0), max(min(after, len(axis) - 1), 0)
