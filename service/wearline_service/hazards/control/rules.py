"""The rules of replacement by condition, and the age at which each falls due."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.model import ProportionalHazards, Regression
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.policies.rules import AgeLimit, Rule

# Ages this close, as a share of the inspection interval, are the same inspection.
FUZZ = 1e-9


@dataclass(frozen=True)
class HazardLimit(Rule):
    hazard: float
    only_at_inspections: bool = False

    def __post_init__(self) -> None:
        checks.positive("hazard", self.hazard)

    def warning_line(self, regression: Regression) -> tuple[float, float]:
        """The intercept and slope of the limiting risk score against ln(age)."""
        shape = regression.shape
        return math.log(self.hazard / shape) + shape * math.log(regression.scale), 1 - shape


@dataclass(frozen=True)
class ReplacementWindows(Rule):
    state: tuple[int, ...]
    from_age: tuple[float, ...]
    until_age: tuple[float, ...]
    only_at_inspections: bool = False

    def __post_init__(self) -> None:
        checks.at_most("state", len(self.state), limits.CHAIN_CELLS, "windows", "Merge some.")
        checks.same_length("from_age", self.from_age, "state", len(self.state))
        checks.same_length("until_age", self.until_age, "state", len(self.state))
        for row, (opens, closes) in enumerate(zip(self.from_age, self.until_age, strict=True)):
            checks.positive(f"from_age[{row}]", opens)
            if not closes > opens:
                raise InvalidInputError(
                    f"until_age[{row}]", "is not after from_age. Give a later one."
                )


def needs_inspections(rule: Rule) -> bool:
    return isinstance(rule, HazardLimit | ReplacementWindows)


def due_ages(
    rule: Rule, regression: Regression, interval: float, seen: Array, score: Array, state: Indices
) -> Array:
    """When the rule replaces units whose readings, taken at the ages `seen`, stay as they are."""
    if isinstance(rule, HazardLimit):
        due = _limit_reached(rule, regression, interval, seen, score)
    elif isinstance(rule, ReplacementWindows):
        due = _window_reached(rule, interval, seen, state)
    else:
        return np.maximum(seen, rule.age if isinstance(rule, AgeLimit) else np.inf)
    if rule.only_at_inspections:
        next_inspection = np.ceil(due / interval - FUZZ).clip(1) * interval
        return np.where((due <= seen + FUZZ * interval) & (seen > 0), seen, next_inspection)
    return due


def stops_at(rule: Rule, model: ProportionalHazards, interval: float, ages: Array) -> Array:
    """The age at which each state is due, for an inspection at each of `ages`."""
    scores = model.process.scores
    seen, states = ages.repeat(scores.size), np.arange(ages.size * scores.size) % scores.size
    due = due_ages(rule, model.regression, interval, seen, scores[states], states)
    return due.reshape(ages.size, -1)


def _limit_reached(
    rule: HazardLimit, regression: Regression, interval: float, seen: Array, score: Array
) -> Array:
    intercept, slope = rule.warning_line(regression)
    if slope < 0:
        return np.maximum(seen, np.exp((score - intercept) / slope))
    # The hazard is greatest at the inspection; a new unit's would be infinite.
    checked = np.where(seen > 0, seen, interval)
    return np.where(score >= intercept + slope * np.log(checked), checked, np.inf)


def _window_reached(
    rule: ReplacementWindows, interval: float, seen: Array, state: Indices
) -> Array:
    due = np.full(seen.size, np.inf)
    owners, opens, closes = map(np.array, (rule.state, rule.from_age, rule.until_age))
    for owner in np.intersect1d(owners, state):
        rows, own = state == owner, np.flatnonzero(owners == owner)
        own = own[closes[own].argsort()]
        # Of the windows that have yet to close, the one that opens first.
        soonest = np.minimum.accumulate(np.append(opens[own], np.inf)[::-1])[::-1]
        open_from = closes[own].searchsorted(seen[rows] + FUZZ * interval, side="right")
        due[rows] = np.maximum(seen[rows], soonest[open_from])
    return due
