"""Units of a Wiener model: what their readings teach, the life left, and when each is due."""

import math
from dataclasses import dataclass

import numpy as np
from numba.extending import register_jitable
from scipy import special

from wearline_service.distributions.first_passage import FirstPassages
from wearline_service.distributions.lives import Lives
from wearline_service.errors import InvalidInputError
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.estimates import Estimate, normal_score
from wearline_service.numerics.jit import kernel
from wearline_service.policies.inspection import (
    SAME_INSPECTION,
    inspection_after,
    inspections_by,
    next_inspection,
)
from wearline_service.policies.rules import AgeLimit, Rule
from wearline_service.policies.tracking import Readings, Remainders, States
from wearline_service.wiener import beliefs
from wearline_service.wiener.beliefs import MEAN, SCALE, SD, SHAPE, WEIGHT, Knowledge, knowledge_of
from wearline_service.wiener.control import rules
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit, LimitTable
from wearline_service.wiener.control.scaled import Scaled
from wearline_service.wiener.control.simulate import simulate_from
from wearline_service.wiener.model import WienerDegradation

_Certain = tuple[float, float, float]
# The failure level, the direction, and whether the signal is on a log scale.
_Signal = tuple[float, float, bool]
_NO_LIMIT = LimitTable(np.empty(0), np.empty(0), np.empty(0))

# The kernels round to inspections as everything else does.
for _rounding in (inspections_by, next_inspection, inspection_after):
    register_jitable(_rounding)


@dataclass(frozen=True)
class WienerStates(States):
    level: Array
    belief: Array
    """A row of `beliefs.FIELDS` for each unit."""


class WienerFollower:
    """`interval` is the time between inspections, if it is known."""

    def __init__(self, model: WienerDegradation, rule: Rule, interval: float | None) -> None:
        self.model, self._interval = model, interval
        self._by_level = rule if isinstance(rule, LevelLimit | LearningLimits) else None
        self.inspection_interval = interval if self._by_level else None
        self._table = rules.limit_table(self._by_level) if self._by_level else _NO_LIMIT
        self._certain = model.certain
        self._signal = float(model.failure_level), model.direction, model.log_scale
        self._last_age = rule.age if isinstance(rule, AgeLimit) else math.inf
        if isinstance(rule, LearningLimits):
            self._last_age = next_inspection(rule.last_age, interval)

    def track(self, before: WienerStates, readings: Readings) -> WienerStates:
        level = readings.values[:, 0].copy()
        path = readings.unit, readings.age, level, before.read_at, before.level
        if (field := _track(*path, before.failed, before.belief, self._signal, self._certain)) >= 0:
            raise InvalidInputError(
                "", f"take the belief's {beliefs.FIELDS[field]} out of range. Check their units."
            )
        return WienerStates(readings.age, readings.age, before.failed, level, before.belief)

    def tail_probabilities(
        self, before: WienerStates, readings: Readings, after: WienerStates, fitted_rows: int
    ) -> Array:
        """Of each increment, under what the unit's earlier ones have taught."""
        start = before.read_at, before.level, before.failed, before.belief
        return _tails(*start, after.age, after.level, self._signal, self._certain)

    def due_age(self, states: WienerStates) -> Array:
        """Past its last reading, a signal is taken to move as expected."""
        units = states.age, states.read_at, states.level, states.belief
        rule = self._table, float(self._last_age), float(self._interval or 0)
        return _due_ages(*units, *rule, self._signal, self._certain)

    def known(self, states: WienerStates) -> Array:
        """A row of `Knowledge` fields for each unit."""
        return _known(states.belief, self._certain)

    def remaining_lives(self, states: WienerStates) -> Lives:
        units = states.age, states.read_at, states.level, states.belief
        return FirstPassages(*_laws(*units, self._signal, self._certain))

    def sample(
        self, states: WienerStates, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        assert self._interval is not None
        scaled, shape = Scaled(self.model, self._interval), (len(states), replicates)
        waited, gap = states.age - states.read_at.clip(0), self.model.gaps(states.level)
        starts = np.column_stack([states.age, waited, gap, self.known(states)])
        never = scaled.table_of(None, endless=True)
        ends = lives = simulate_from(scaled, never, starts, horizon, random, replicates)
        due = (self.due_age(states) - states.age).clip(0)[:, None]
        if self._by_level:
            table = scaled.table_of(self._by_level, endless=True)
            ends = simulate_from(scaled, table, starts, horizon, random, replicates)
            due[due > 0] = np.inf  # Any later due time is only that of the expected path.
        time = ends.age.reshape(shape)
        failed = ends.failed.reshape(shape) & (time < due)
        inspection = inspection_after(states.age, self._interval) - states.age
        return Remainders(np.minimum(time, due), failed, lives.age.reshape(shape), inspection)


def estimates(known: Knowledge, direction: float, confidence: float) -> list[Estimate]:
    """The drift and the volatility, with equal-tailed credible intervals where they are unknown."""
    mean, shape, tail = direction * known.drift, known.shape, (1 - confidence) / 2
    drift, volatility = Estimate("drift", mean), Estimate("volatility", known.volatility)
    if known.uncertainty > 0:
        spread = math.sqrt(known.uncertainty * known.variance)
        score = normal_score(confidence) if shape == math.inf else -special.stdtrit(2 * shape, tail)
        sd = spread / math.sqrt(1 - 1 / shape) if shape > 1 else None
        reach = float(score) * spread
        drift = Estimate("drift", mean, sd, mean - reach, mean + reach)
    if shape < math.inf:
        lower = math.sqrt(known.variance * shape / special.gammainccinv(shape, tail))
        upper = math.sqrt(known.variance * shape / special.gammaincinv(shape, tail))
        volatility = Estimate("volatility", known.volatility, None, lower, upper)
    return [drift, volatility]


@kernel
def _track(
    unit: Indices,
    age: Array,
    level: Array,
    start_age: Array,
    start_level: Array,
    failed: Mask,
    belief: Array,
    signal: _Signal,
    certain: _Certain,
) -> int:
    """Moves `failed` and `belief` from before each unit's readings to after each one.

    Returns a field of the belief that leaves its range, or -1.
    """
    for row in range(unit.size):
        seen, last_level = max(start_age[row], 0.0), start_level[row]
        if row and unit[row] == unit[row - 1]:
            seen, last_level, failed[row] = age[row - 1], level[row - 1], failed[row - 1]
            for field in range(belief.shape[1]):
                belief[row, field] = belief[row - 1, field]
        gap = _gap(level[row], signal)
        failed[row] |= gap <= 0
        if age[row] == seen:  # A reading at age 0 only says where the signal starts.
            continue
        moved = _gap(last_level, signal) - gap
        known = beliefs.learn(knowledge_of(belief[row], *certain), moved, age[row] - seen)
        drift, uncertainty, variance, shape = known
        sd = math.sqrt(uncertainty * variance)
        learnt = (certain[0] * drift, sd, 1 / uncertainty, shape, shape * variance)
        for field in (MEAN, SD, WEIGHT, SHAPE, SCALE):
            if not math.isnan(belief[row, field]):
                value = belief[row, field] = learnt[field]
                if not abs(value) <= LARGEST or (field != MEAN and 0 < value < SMALLEST):
                    return field
    return -1


@kernel
def _tails(
    read_at: Array,
    start_level: Array,
    failed: Mask,
    belief: Array,
    age: Array,
    level: Array,
    signal: _Signal,
    certain: _Certain,
) -> Array:
    tails = np.full((age.size, 1), np.nan)
    for row in range(age.size):
        elapsed = age[row] - max(read_at[row], 0.0)
        if elapsed > 0 and not failed[row]:
            moved = _gap(start_level[row], signal) - _gap(level[row], signal)
            known = knowledge_of(belief[row], *certain)
            tails[row, 0] = beliefs.tail_probability(known, moved, elapsed)
    return tails


@kernel
def _known(belief: Array, certain: _Certain) -> Array:
    table = np.empty((len(belief), 4))
    for row in range(len(belief)):
        table[row, 0], table[row, 1], table[row, 2], table[row, 3] = knowledge_of(
            belief[row], *certain
        )
    return table


@kernel
def _laws(
    age: Array, read_at: Array, level: Array, belief: Array, signal: _Signal, certain: _Certain
) -> tuple[Array, Array]:
    """Each unit's first passage from its last reading, and the time since then."""
    laws, waited = np.empty((age.size, 5)), np.empty(age.size)
    for row in range(age.size):
        drift, uncertainty, variance, shape = knowledge_of(belief[row], *certain)
        laws[row, 0], laws[row, 1] = _gap(level[row], signal), drift
        laws[row, 2], laws[row, 3] = math.sqrt(variance), math.sqrt(uncertainty * variance)
        laws[row, 4] = shape if shape < math.inf else 0
        waited[row] = age[row] - max(read_at[row], 0.0)
    return laws, waited


@kernel
def _gap(level: float, signal: _Signal) -> float:
    return _short_of(signal[0], level, signal)


@kernel
def _short_of(limit: float, level: float, signal: _Signal) -> float:
    _, direction, log_scale = signal
    return direction * (math.log(limit) - math.log(level) if log_scale else limit - level)


@kernel
def _due_ages(
    age: Array,
    read_at: Array,
    level: Array,
    belief: Array,
    table: LimitTable,
    last_age: float,
    interval: float,
    signal: _Signal,
    certain: _Certain,
) -> Array:
    """`interval` is 0 if it is unknown."""
    due = np.full(age.size, last_age)
    for row in range(age.size):
        if age[row] >= last_age * (1 - SAME_INSPECTION):
            due[row] = min(age[row], last_age)
        if table.levels.size:
            known, seen = knowledge_of(belief[row], *certain), max(read_at[row], 0.0)
            found = _age_at_limit(seen, level[row], known, table, signal)
            if interval and found > seen:  # Only an inspection still to come can find it there.
                found = max(next_inspection(found, interval), inspection_after(age[row], interval))
            due[row] = min(due[row], found)
    return due


@kernel
def _age_at_limit(
    seen: float, level: float, known: Knowledge, table: LimitTable, signal: _Signal
) -> float:
    """The age at which a unit's expected path meets its limit, or at which its reading did."""
    age, volatility, pace = seen, math.sqrt(known.variance), known.drift
    margin = _short_of(rules.level_at(table, seen, volatility), level, signal)
    for later in table.ages:
        if later > seen and margin > 0:
            left = _short_of(rules.level_at(table, later, volatility), level, signal)
            left -= known.drift * (later - seen)
            if left <= 0:
                pace = (margin - left) / (later - age)
                break
            age, margin = later, left
    return age if margin <= 0 else age + margin / pace if pace > 0 else math.inf
