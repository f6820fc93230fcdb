"""Units of a Wiener model, to and from messages."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wearline import unit_columns, v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.estimates import Estimate
from wearline_service.policies.backtest import Histories, entry_ages
from wearline_service.policies.tracking import UNREAD, Readings
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.wiener_degradation.data import read_paths
from wearline_service.rpc.kinds.wiener_degradation.model import USER, read_belief
from wearline_service.rpc.protocol import Outlook, Tracker
from wearline_service.wiener.beliefs import FIELDS, Knowledge, row_of
from wearline_service.wiener.tracking import WienerFollower, WienerStates, estimates

_ROWS_AT_ONCE = 4096


class WienerTracker(WienerFollower, Tracker[WienerStates]):
    history_fields = ("unit", "age", "level")
    most_units, units_at_once = limits.BATCH, _ROWS_AT_ONCE
    learns = True
    reading_column = "level"

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> WienerStates:
        return WienerStates.of_rows(map(self._read_condition, conditions))

    def _read_condition(self, message: v1.Condition) -> Sequence[object]:
        model = self.model
        fields.allow_only(message, ("age", "level", "belief", "failed"), USER)
        age, read_at, level = checks.non_negative("age", message.age), UNREAD, model.initial_level
        if message.HasField("level"):
            read_at, level = age, model.check_level("level", message.level)
        elif age > 0:
            raise InvalidInputError("level", f"is missing. Give the signal at age {age:g}.")
        belief = model.prior
        if message.HasField("belief"):
            belief = read_belief(message.belief, "belief", model.drift)
        failed = message.failed or model.direction * (model.failure_level - level) <= 0
        return age, read_at, failed, float(level), row_of(belief)

    def read_condition_columns(self, columns: v1.ConditionColumns) -> WienerStates:
        if not columns.level:
            return super().read_condition_columns(columns)
        age, level = np.array(columns.age), np.array(columns.level)
        belief = np.tile(row_of(self.model.prior), (age.size, 1))
        given = {field.name: np.array(column) for field, column in columns.belief.ListFields()}
        if form := unit_columns.belief_form(columns.belief):
            belief = np.column_stack([given.get(name, np.nan * age) for name in FIELDS])
        # Each field has a range, so all are sound if the extremes are.
        for extreme in (np.min, np.max, lambda column: column.min(where=column > 0, initial=1)):
            own: Any = form and {form: {name: extreme(each) for name, each in given.items()}}
            self._read_condition(v1.Condition(age=extreme(age), level=extreme(level), belief=own))
        failed = np.array(columns.failed or False) | (self.model.gaps(level) <= 0)
        return WienerStates(age, age.copy(), failed, level, belief)

    def write_conditions(self, states: WienerStates, columns: v1.ConditionColumns) -> None:
        """A condition stays at its last reading, from which the next increment counts."""
        if len(states) == 1 or not np.diff(np.isnan(states.belief), axis=0).any():
            _write_columns(states, columns)
            return
        # Beliefs of different forms share no columns.
        for part in chunks(len(states), _ROWS_AT_ONCE):
            some = states[part]
            forms = np.packbits(np.isnan(some.belief), axis=1).ravel()
            conditions = {}
            for form in np.unique(forms):
                _write_columns(some[forms == form], alike := v1.ConditionColumns())
                conditions[form] = iter(unit_columns.condition_rows(alike))
            columns.rows.extend(next(conditions[form]) for form in forms)

    def read_values(self, readings: v1.Readings) -> Array:
        fields.allow_only(readings, ("age", "level"), USER)
        level = fields.column(readings, "level", "age")
        checks.finite_column("level", level)
        if self.model.log_scale and level.size:
            self.model.check_level(f"level[{level.argmin()}]", level.min())
        return level[:, None]

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        """A life ends where the line between two readings first reaches the failure level."""
        model, table = self.model, backtest.wiener_paths
        paths, _ = read_paths(table)
        model.check_level("level", paths.level.min())
        readings, gap = (
            Readings(paths.unit, paths.age, paths.level[:, None]),
            model.gaps(paths.level),
        )
        first, crossed = readings.is_first, gap <= 0
        before_age = np.where(first, 0.0, np.roll(paths.age, 1))
        before_gap = np.where(first, model.gap(model.initial_level), np.roll(gap, 1))
        share = 1.0 if model.fails_only_at_inspection else before_gap / (before_gap - gap)
        failure = np.full(paths.count, np.inf)
        rows = crossed & (before_gap > 0)
        np.minimum.at(
            failure, paths.unit[rows], (before_age + share * (paths.age - before_age))[rows]
        )
        end = np.minimum(failure, paths.age[readings.is_last])
        working = ~crossed & (paths.age <= end[paths.unit])
        return Histories(readings[working], end, failure < np.inf, entry_ages(readings))

    def outlook(self, states: WienerStates) -> Outlook:
        return Outlook(self.remaining_lives(states))

    def parameters(self, states: WienerStates, confidence: float) -> Iterable[Sequence[Estimate]]:
        rows = self.known(states).tolist()
        return (estimates(Knowledge(*row), self.model.direction, confidence) for row in rows)


def _write_columns(states: WienerStates, columns: v1.ConditionColumns) -> None:
    """All of `states` have one form of belief."""
    fields.write_columns(columns, {"age": np.maximum(states.read_at, 0.0), "level": states.level})
    columns.failed.extend(states.failed.tolist())
    held = [at for at, value in enumerate(states.belief[0].tolist()) if not math.isnan(value)]
    fields.write_columns(columns.belief, {FIELDS[at]: states.belief[:, at] for at in held})
