"""Units of a degradation model: their traces, the life left, and when each is due or inspected."""

from dataclasses import dataclass

import numpy as np

from wearline_service.degradation import lives
from wearline_service.degradation.control.pricer import Cycles
from wearline_service.degradation.control.rules import RiskLimit
from wearline_service.degradation.model import Degradation
from wearline_service.degradation.traces import (
    LEVEL,
    Gauge,
    add_reading,
    copy_trace,
)
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import AgeLimit, Rule
from wearline_service.policies.tracking import Readings, Remainders, States

NO_READING = -np.inf
"""In place of the index of a reading that lacks too many sensors."""


@dataclass(frozen=True)
class DegradationStates(States):
    traces: Array
    log_quantiles: Array
    """Of the life left at the last reading. NaN until they are needed."""


class DegradationFollower:
    """A reading is the health index. `cycles` are those of new units, which only `sample` needs."""

    def __init__(
        self, model: Degradation, rule: Rule, interval: float | None, cycles: Cycles | None = None
    ) -> None:
        self.model, self._rule, self._cycles = model, rule, cycles
        self._by_risk = rule if isinstance(rule, RiskLimit) else None
        self._interval = interval or 0.0
        self.inspection_interval = interval if self._by_risk else None
        self.skips_inspections = bool(self._by_risk and self._by_risk.inspection_risk)

    def track(self, before: DegradationStates, readings: Readings) -> DegradationStates:
        path, model = (readings.unit, readings.age, readings.values[:, 0].copy()), self.model
        _track(
            *path, before.traces, before.read_at, before.failed, model.gauge, model.index.has_level
        )
        before.log_quantiles.fill(np.nan)
        return DegradationStates(
            readings.age, before.read_at, before.failed, before.traces, before.log_quantiles
        )

    def predict(self, states: DegradationStates) -> Array:
        """Fills in and returns the states' log quantiles."""
        if (missing := np.isnan(states.log_quantiles[:, 0]).nonzero()[0]).size:
            states.log_quantiles[missing] = self.model.log_quantiles(states.traces[missing])
        return states.log_quantiles

    def times_left(self, states: DegradationStates) -> Array:
        return lives.times_left(self.predict(states), states.age - np.maximum(states.read_at, 0.0))

    def due_age(self, states: DegradationStates) -> Array:
        if self._by_risk is None:
            return np.full(
                len(states), self._rule.age if isinstance(self._rule, AgeLimit) else np.inf
            )
        seen, times = np.maximum(states.read_at, 0.0), lives.times_left(self.predict(states))
        return seen + self._by_risk.until_due(times, self._interval, seen)

    def inspection_age(self, states: DegradationStates) -> Array | None:
        if self._by_risk is None:
            return None
        seen = np.maximum(states.read_at, 0.0)
        if not self.skips_inspections:
            return seen + self._interval
        return seen + self._by_risk.until_inspection(
            lives.times_left(self.predict(states)), self._interval
        )

    def sample(
        self,
        states: DegradationStates,
        horizon: float,
        random: np.random.Generator,
        replicates: int,
    ) -> Remainders:
        """A risk limit comes as long before the drawn failure as it did on a reference path."""
        life = lives.times_by(self.times_left(states), random.random((len(states), replicates)))
        due = (self.due_age(states) - states.age).clip(0)[:, None]
        inspection = self.inspection_age(states)
        if inspection is not None:
            assert self._cycles is not None
            inspection = (inspection - states.age).clip(0)
            like, first = self._cycles.draw(random, life.size), inspection[:, None]
            warning = np.where(like.failed, -np.inf, like.life - like.age).reshape(life.shape)
            steps = np.minimum(
                np.round((life - warning - first) / self._interval),
                (life - first) // self._interval,
            )
            planned = np.where(warning < 0, np.inf, first + steps.clip(0) * self._interval)
            due = np.where(due > 0, planned, 0.0)
        return Remainders(np.minimum(life, due), life < due, life, inspection)


@kernel
def _track(
    unit: Indices,
    age: Array,
    level: Array,
    traces: Array,
    read_at: Array,
    failed: Mask,
    gauge: Gauge,
    has_level: bool,
) -> None:
    """Moves the state's columns from before each unit's readings to after each one."""
    for row in range(unit.size):
        trace = traces[row]
        if row and unit[row] == unit[row - 1]:
            copy_trace(traces[row - 1], trace)
            read_at[row], failed[row] = read_at[row - 1], failed[row - 1]
        if level[row] > NO_READING:
            was_past = has_level and _is_past(trace)
            drops_first, dropped = add_reading(trace, age[row], level[row], gauge)
            read_at[row] = age[row]
            if has_level:
                # An outlier past the failure level turns out to have been no failure.
                was_outlier = was_past and (drops_first or dropped > 0)
                failed[row] = _is_past(trace) or (failed[row] and not was_outlier)


@kernel
def _is_past(trace: Array) -> bool:
    highest = trace[LEVEL, 0]
    for level in trace[LEVEL]:
        highest = max(highest, level)
    return bool(highest >= 1)
