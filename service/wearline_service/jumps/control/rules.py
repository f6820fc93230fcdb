"""The rules of replacement by age and level. Each is an age limit that never rises with level."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.jumps.model import JumpDegradation, survival
from wearline_service.numerics.arrays import Array
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure


@dataclass(frozen=True)
class Rectangle(Rule):
    age: float | None
    level: float | None

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if limit is not None:
                checks.positive(name, limit)


@dataclass(frozen=True)
class SurvivalContour(Rule):
    probability: float

    def __post_init__(self) -> None:
        checks.open_probability("probability", self.probability)


@dataclass(frozen=True)
class Line(Rule):
    slope: float
    intercept: float

    def __post_init__(self) -> None:
        checks.positive("slope", self.slope)
        checks.positive("intercept", self.intercept)


@dataclass(frozen=True)
class Boundary(Rule):
    level: tuple[float, ...]
    age: tuple[float, ...]

    def __post_init__(self) -> None:
        checks.not_empty("level", self.level, "at least one")
        checks.at_most("level", len(self.level), limits.TABLE_POINTS, "rows", "Give fewer.")
        checks.same_length("age", self.age, "level", len(self.level))
        levels, ages = np.array(self.level), np.array(self.age)
        checks.non_negative_column("level", levels)
        checks.non_negative_column("age", ages)
        if (row := checks.first_row(np.diff(levels) <= 0)) is not None:
            raise InvalidInputError(f"level[{row + 1}]", "is out of order. Give rising levels.")
        if (row := checks.first_row(np.diff(ages) > 0)) is not None:
            raise InvalidInputError(f"age[{row + 1}]", "rises. A higher level is due no later.")
        if levels[0] == 0:
            checks.positive("age[0]", ages[0])


RULES = (RunToFailure, AgeLimit, Rectangle, SurvivalContour, Line, Boundary)


def due_ages(rule: Rule, model: JumpDegradation, levels: Array) -> Array:
    """The age from which a unit at each level is replaced; infinite if it never is."""
    match rule:
        case AgeLimit():
            return np.full(levels.shape, rule.age)
        case Rectangle():
            return np.where(levels >= (rule.level or np.inf), 0.0, rule.age or np.inf)
        case SurvivalContour():
            return contour_ages(model, np.array(rule.probability), levels)
        case Line():
            return (rule.slope * (rule.intercept - levels)).clip(0)
        case Boundary():
            row = np.searchsorted(rule.level, levels, side="right")
            return np.append(np.inf, rule.age).take(row)
    return np.full(levels.shape, np.inf)


def contour_ages(model: JumpDegradation, probability: Array, levels: Array) -> Array:
    spare = np.log(survival(model.failure_level, levels) / probability)
    ages = np.where(spare > 0, np.inf, 0.0)
    if model.failure_age is not None:
        ages[spare > 0] = model.failure_age.age_at_hazard(spare[spare > 0])
    return ages
