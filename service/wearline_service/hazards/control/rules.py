"""The rules of replacement by condition, and the age at which each falls due."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.hazards.life import ChainLife
from wearline_service.hazards.model import Inspection, ProportionalHazards, Regression
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.quadrature import merged_edges
from wearline_service.policies.inspection import SAME_INSPECTION, inspections_by, next_inspection
from wearline_service.policies.rules import AgeLimit, Rule

_MOST_OPENINGS = 2_000
_AGES_AT_ONCE = 2_000


@dataclass(frozen=True)
class HazardLimit(Rule):
    """Replace once the hazard, from the latest readings, reaches a limit."""

    hazard: float
    only_at_inspections: bool = False

    def __post_init__(self) -> None:
        checks.positive("hazard", self.hazard)

    def warning_line(self, regression: Regression) -> tuple[float, float]:
        """The intercept and slope of the limiting risk score against ln(age)."""
        at_one = regression.baseline.log_hazard(np.ones(1)).item()
        return math.log(self.hazard) - at_one, 1 - regression.shape


@dataclass(frozen=True)
class ReplacementWindows(Rule):
    """Replace once the age is inside a window of the state of the latest readings."""

    state: tuple[int, ...]
    from_age: tuple[float, ...]
    until_age: tuple[float, ...]
    only_at_inspections: bool = False

    def __post_init__(self) -> None:
        checks.at_most("state", len(self.state), limits.CHAIN_CELLS, "windows", "Merge some.")
        checks.same_length("from_age", self.from_age, "state", len(self.state))
        checks.same_length("until_age", self.until_age, "state", len(self.state))
        for row, (opens, closes) in enumerate(zip(self.from_age, self.until_age, strict=True)):
            checkpoint()
            checks.positive(f"from_age[{row}]", opens)
            if not closes > opens:
                raise InvalidInputError(
                    f"until_age[{row}]", "is not after from_age. Give a later one."
                )


def needs_inspections(rule: Rule) -> bool:
    """Whether the rule looks at readings."""
    return isinstance(rule, HazardLimit | ReplacementWindows)


def due_ages(
    model: ProportionalHazards,
    rule: Rule,
    interval: float,
    age: Array,
    seen: Array,
    readings: Array,
) -> Array:
    """When the rule replaces each unit, if no inspection finds anything new.

    `readings` has a column for each unit, taken at the age `seen`, which is NaN if it has none.
    """
    unread = np.isnan(seen)
    scores = model.regression.risk_score(readings)
    states = model.process.states_of(readings, scores)
    due = _due_in_state(rule, model.regression, interval, np.where(unread, 0, seen), scores, states)
    if isinstance(rule, HazardLimit | ReplacementWindows) and unread.any():
        due[unread] = _due_without_readings(rule, model, interval, age[unread])
    return due


def stops_at(
    rule: Rule,
    model: ProportionalHazards,
    interval: float,
    ages: Array,
    states: Indices | None = None,
) -> Array:
    """The age at which each state is due, for an inspection at each of `ages`.

    `states` are the rule's numbers for the model's states, if they differ.
    """
    scores = model.process.scores
    seen, own = ages.repeat(scores.size), np.arange(ages.size * scores.size) % scores.size
    named = own if states is None else states[own]
    due = _due_in_state(rule, model.regression, interval, seen, scores[own], named)
    return due.reshape(ages.size, -1)


def _due_in_state(
    rule: Rule, regression: Regression, interval: float, seen: Array, score: Array, state: Indices
) -> Array:
    if isinstance(rule, HazardLimit):
        due = _limit_reached(rule, regression, interval, seen, score)
    elif isinstance(rule, ReplacementWindows):
        due = _window_reached(rule, interval, seen, state)
    else:
        return np.maximum(seen, rule.age if isinstance(rule, AgeLimit) else np.inf)
    return _at_inspection(due, interval, seen) if rule.only_at_inspections else due


def _at_inspection(due: Array, interval: float, seen: Array) -> Array:
    return np.where(
        (due <= seen + SAME_INSPECTION * interval) & (seen > 0),
        seen,
        next_inspection(due, interval),
    )


def _due_without_readings(
    rule: HazardLimit | ReplacementWindows, model: ProportionalHazards, interval: float, age: Array
) -> Array:
    """When the survivors' mean hazard reaches the limit, or half of them are inside a window."""
    start = inspections_by(age, interval) * interval if rule.only_at_inspections else age
    life = ChainLife(model, seen_working=age.max())
    # The mixture jumps at each step, so both sides of it are tried.
    before_steps = life.step_ages[1:] - 1e-6 * model.process.interval
    grid = merged_edges(life.knots(), life.step_ages, before_steps)[1:]
    if isinstance(rule, HazardLimit):
        # A hazard that does not rise with age is first judged at the first inspection.
        first = start.clip(interval if model.regression.shape <= 1 else 0.0)
        grid = np.append(grid, grid[-1] * 2 ** np.arange(0.25, 64, 0.25))
        due = _first_age(lambda ages: life.hazard(ages) >= rule.hazard, first, grid, halvings=50)
    else:
        at_once = replace(rule, only_at_inspections=False)

        def mostly_due(ages: Array) -> Mask:
            inside = stops_at(at_once, model, interval, ages) <= ages[:, None]
            most: Mask = (life.shares_at(ages) * inside).sum(axis=1) >= 0.5
            return most

        openings = np.unique(rule.from_age)[:_MOST_OPENINGS]
        due = _first_age(mostly_due, start, np.union1d(grid, openings), halvings=0)
    return _at_inspection(due, interval, start) if rule.only_at_inspections else due


def _first_age(holds: Callable[[Array], Mask], start: Array, grid: Array, halvings: int) -> Array:
    """The first age from each `start` at which a condition holds, by a scan and then bisection."""
    held = np.concatenate([holds(grid[rows]) for rows in chunks(grid.size, _AGES_AT_ONCE)])
    found = np.append(grid[held], np.inf)
    checkpoint()
    first = np.where(holds(start), start, found[found.searchsorted(start)])
    rows = np.flatnonzero((start < first) & (first < np.inf))
    high = first[rows]
    low = np.maximum(start[rows], np.append(0.0, grid)[grid.searchsorted(high)])
    for _ in range(halvings if rows.size else 0):
        checkpoint()
        middle = (low + high) / 2
        reached = holds(middle)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    first[rows] = high
    return first


def due_age(
    model: ProportionalHazards,
    rule: Rule,
    interval: float,
    age: float,
    inspection: Inspection | None,
) -> float:
    """`due_ages` for one unit."""
    seen, readings = inspection or (math.nan, model.regression.references)
    ages = np.array([age]), np.array([seen])
    return due_ages(model, rule, interval, *ages, readings[:, None]).item()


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
    checkpoint()
    owners, opens, closes = map(np.array, (rule.state, rule.from_age, rule.until_age))
    checkpoint()
    for owner in np.intersect1d(owners, state):
        checkpoint()
        rows, own = state == owner, np.flatnonzero(owners == owner)
        own = own[closes[own].argsort()]
        # Of the windows that have yet to close, the one that opens first.
        soonest = np.minimum.accumulate(np.append(opens[own], np.inf)[::-1])[::-1]
        checkpoint()
        open_from = closes[own].searchsorted(seen[rows] + SAME_INSPECTION * interval, side="right")
        due[rows] = np.maximum(seen[rows], soonest[open_from])
    return due
