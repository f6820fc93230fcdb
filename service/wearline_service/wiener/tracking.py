"""Units of a Wiener model: what their readings teach, the life left, and when each is due."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service.distributions.composed import Residual
from wearline_service.distributions.first_passage import FirstPassages
from wearline_service.distributions.lives import Lives
from wearline_service.errors import InvalidInputError, Within
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.estimates import Estimate, normal_score
from wearline_service.numerics.jit import kernel
from wearline_service.policies.inspection import SAME_INSPECTION, inspection_after, next_inspection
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
        self._table = rules.limit_table(self._by_level) if self._by_level else None
        self._last_age = rule.age if isinstance(rule, AgeLimit) else math.inf
        if isinstance(rule, LearningLimits):
            self._last_age = next_inspection(rule.last_age, interval)

    def track(self, before: WienerStates, readings: Readings) -> WienerStates:
        level, model = readings.values[:, 0].copy(), self.model
        path = (
            readings.unit,
            readings.age,
            model.gaps(level),
            before.read_at,
            model.gaps(before.level),
        )
        if (field := _track(*path, before.failed, before.belief, model.certain)) >= 0:
            raise InvalidInputError(
                "", f"take the belief's {beliefs.FIELDS[field]} out of range. Check their units."
            )
        return WienerStates(readings.age, readings.age, before.failed, level, before.belief)

    def due_age(self, states: WienerStates) -> Array:
        """Past its last reading, a signal is taken to move as expected."""
        last = np.where(states.age >= self._last_age * (1 - SAME_INSPECTION), states.age, np.inf)
        last = np.minimum(last, self._last_age)
        if self._table is None:
            return last
        model = self.model
        unit = states.read_at, states.level, states.belief
        due = _ages_at_limit(*unit, self._table, model.log_scale, model.certain)
        if interval := self._interval:  # Only an inspection still to come can find it at the limit.
            found = np.maximum(
                next_inspection(due, interval), inspection_after(states.age, interval)
            )
            due = np.where(due > states.read_at.clip(0), found, due)
        return np.minimum(due, last)

    def known(self, states: WienerStates) -> Array:
        """A row of `Knowledge` fields for each unit."""
        return _known(states.belief, self.model.certain)

    def remaining_lives(self, states: WienerStates) -> Lives:
        with Within("condition"):
            laws = FirstPassages(_laws(self.model.gaps(states.level), self.known(states)))
        waited = states.age - np.maximum(states.read_at, 0.0)
        if not waited.any():
            return laws
        pairs = zip(laws, waited.tolist(), strict=True)
        return Lives([Residual(law, wait) if wait else law for law, wait in pairs])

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
    gap: Array,
    start_age: Array,
    start_gap: Array,
    failed: Mask,
    belief: Array,
    certain: _Certain,
) -> int:
    """Moves `failed` and `belief` from before each unit's readings to after each one.

    Returns a field of the belief that leaves its range, or -1.
    """
    for row in range(unit.size):
        seen, last_gap = max(start_age[row], 0.0), start_gap[row]
        if row and unit[row] == unit[row - 1]:
            seen, last_gap, failed[row] = age[row - 1], gap[row - 1], failed[row - 1]
            for field in range(belief.shape[1]):
                belief[row, field] = belief[row - 1, field]
        failed[row] |= gap[row] <= 0
        if age[row] == seen:  # A reading at age 0 only says where the signal starts.
            continue
        known = beliefs.learn(
            knowledge_of(belief[row], *certain), last_gap - gap[row], age[row] - seen
        )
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
def _known(belief: Array, certain: _Certain) -> Array:
    table = np.empty((len(belief), 4))
    for row in range(len(belief)):
        table[row, 0], table[row, 1], table[row, 2], table[row, 3] = knowledge_of(
            belief[row], *certain
        )
    return table


@kernel
def _laws(gap: Array, known: Array) -> Array:
    laws = np.empty((gap.size, 5))
    for row in range(gap.size):
        drift, uncertainty, variance, shape = known[row]
        laws[row, 0], laws[row, 1], laws[row, 2] = gap[row], drift, math.sqrt(variance)
        laws[row, 3], laws[row, 4] = (
            math.sqrt(uncertainty * variance),
            shape if shape < math.inf else 0,
        )
    return laws


@kernel
def _short_of(limit: float, level: float, direction: float, log_scale: bool) -> float:
    return direction * (math.log(limit) - math.log(level) if log_scale else limit - level)


@kernel
def _ages_at_limit(
    read_at: Array,
    level: Array,
    belief: Array,
    table: LimitTable,
    log_scale: bool,
    certain: _Certain,
) -> Array:
    """The age at which each unit's expected path meets its limit, or at which its reading did."""
    found, signal = np.empty(level.size), (certain[0], log_scale)
    for unit in range(level.size):
        known, seen = knowledge_of(belief[unit], *certain), max(read_at[unit], 0.0)
        age, volatility = seen, math.sqrt(known.variance)
        margin = _short_of(rules.level_at(table, seen, volatility), level[unit], *signal)
        pace = known.drift
        for later in table.ages:
            if later > seen and margin > 0:
                left = _short_of(rules.level_at(table, later, volatility), level[unit], *signal)
                left -= known.drift * (later - seen)
                if left <= 0:
                    pace = (margin - left) / (later - age)
                    break
                age, margin = later, left
        found[unit] = age if margin <= 0 else age + margin / pace if pace > 0 else math.inf
    return found
