"""When a policy replaces a unit whose signal moves as expected."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import AgeLimit, Rule
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.model import WienerDegradation

_NONE = np.empty(0)
_ROUNDING = 1e-9

# The table's ages, volatilities and levels; the last age and the inspection interval (0 if none);
# and the model's failure level, direction and whether it is on the log scale.
Plan = tuple[Array, Array, Array, float, float, float, float, bool]


@dataclass(frozen=True)
class Schedule:
    plan: Plan

    def due_in(self, gap: float, drift: float, volatility: float, seen: float, now: float) -> float:
        """For a unit last read at the age `seen`. It is 0 if due, and infinite if never."""
        return _due_in(gap, drift, volatility, seen, now, self.plan)

    def each_due_in(self, gap: Array, drift: Array, volatility: Array, age: Array) -> Array:
        return _each_due_in(np.column_stack([gap, drift, volatility, age]), self.plan)


def schedule(model: WienerDegradation, rule: Rule, interval: float) -> Schedule:
    table, last_age = (_NONE, _NONE, _NONE), math.inf
    if isinstance(rule, AgeLimit):
        last_age = rule.age
    elif isinstance(rule, LevelLimit):
        table = _NONE, _NONE, np.array([model.check_level("level_limit.level", rule.level)])
    elif isinstance(rule, LearningLimits):
        levels, last_age = np.array(rule.level), rule.last_age
        lowest = int(levels.argmin())
        model.check_level(f"learning_limits.level[{lowest}]", levels[lowest])
        table = np.array(rule.age), np.array(rule.volatility), levels
    if interval and last_age < math.inf:
        last_age = max(math.ceil(last_age / interval - _ROUNDING), 1) * interval
    signal = float(model.failure_level), model.direction, model.log_scale
    return Schedule((*table, float(last_age), float(interval), *signal))


@kernel
def _gap_at(level: float, plan: Plan) -> float:
    failure_level, direction, log_scale = plan[5:]
    if log_scale:
        return direction * (math.log(failure_level) - math.log(level))
    return direction * (failure_level - level)


@kernel
def _bracket(axis: Array, value: float) -> tuple[int, int]:
    after = 0
    while after < axis.size and axis[after] <= value:
        after += 1
    return max(after - 1, 0), max(min(after, axis.size - 1), 0)


@kernel
def _age_at_limit(gap: float, drift: float, volatility: float, seen: float, plan: Plan) -> float:
    """The age at which the expected path meets the limit, or -1 if the reading already has."""
    ages, volatilities, levels = plan[:3]
    width, (column, beside) = max(volatilities.size, 1), _bracket(volatilities, volatility)
    across = down = 0.0
    if beside > column:
        least = volatilities[column]
        across = math.log(volatility / least) / math.log(volatilities[beside] / least)

    def limit(row: int) -> float:
        left, right = levels[row * width + column], levels[row * width + beside]
        return float((1 - across) * left + across * right)

    above, below = _bracket(ages, seen)
    if below > above:
        down = (seen - ages[above]) / (ages[below] - ages[above])
    age, margin = seen, gap - _gap_at((1 - down) * limit(above) + down * limit(below), plan)
    if margin <= 0:
        return -1.0
    for row in range(below, ages.size):
        if ages[row] > seen:
            later = gap - drift * (ages[row] - seen) - _gap_at(limit(row), plan)
            if later <= 0:
                return float(age + (ages[row] - age) * margin / (margin - later))
            age, margin = ages[row], later
    return age + margin / drift if drift > 0 else math.inf


@kernel
def _due_in(
    gap: float, drift: float, volatility: float, seen: float, now: float, plan: Plan
) -> float:
    last_age, interval = plan[3:5]
    due = _age_at_limit(gap, drift, volatility, seen, plan) if plan[2].size else math.inf
    if due < 0 or now >= last_age * (1 - _ROUNDING):
        return 0.0
    if interval > 0:  # Only an inspection still to come can find the signal at the limit.
        coming = np.floor(now / interval + _ROUNDING) + 1
        due = interval * max(np.ceil(due / interval - _ROUNDING), coming)
    return max(min(due, last_age) - now, 0.0)


@kernel
def _each_due_in(units: Array, plan: Plan) -> Array:
    return np.array([_due_in(unit[0], unit[1], unit[2], unit[3], unit[3], plan) for unit in units])
