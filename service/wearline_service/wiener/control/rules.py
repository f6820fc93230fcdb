"""The rules of replacement by level."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import Rule


@dataclass(frozen=True)
class LevelLimit(Rule):
    level: float

    def __post_init__(self) -> None:
        if self.level is None:
            raise InvalidInputError("level", "is missing. Give the level at which to replace.")
        checks.finite("level", self.level)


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


class LimitTable(NamedTuple):
    """The levels of either rule, row by row. A level limit has no ages or volatilities."""

    ages: Array
    volatilities: Array
    levels: Array


def limit_table(rule: LevelLimit | LearningLimits) -> LimitTable:
    if isinstance(rule, LevelLimit):
        return LimitTable(np.empty(0), np.empty(0), np.array([rule.level], dtype=np.float64))
    return LimitTable(*(np.array(column, dtype=np.float64) for column in vars(rule).values()))


@kernel
def level_at(table: LimitTable, age: float, volatility: float) -> float:
    """The level at or past which to replace: linear in age and in the log of the volatility."""
    ages, volatilities, levels = table
    (row, below), (column, beside) = _bracket(ages, age), _bracket(volatilities, volatility)
    down = (age - ages[row]) / (ages[below] - ages[row]) if below > row else 0.0
    across, width = 0.0, max(volatilities.size, 1)
    if beside > column:
        least = volatilities[column]
        across = math.log(volatility / least) / math.log(volatilities[beside] / least)
    upper = (1 - across) * levels[row * width + column] + across * levels[row * width + beside]
    lower = (1 - across) * levels[below * width + column] + across * levels[below * width + beside]
    return float((1 - down) * upper + down * lower)


@kernel
def _bracket(axis: Array, value: float) -> tuple[int, int]:
    after, high = 0, axis.size
    while after < high:
        middle = (after + high) // 2
        after, high = (middle + 1, high) if axis[middle] <= value else (after, middle)
    return max(after - 1, 0), max(min(after, axis.size - 1), 0)
