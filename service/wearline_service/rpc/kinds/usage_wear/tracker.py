"""Units of a usage wear model, to and from messages."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.policies.backtest import Histories
from wearline_service.policies.tracking import UNREAD, Readings
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.usage_wear.data import read_events
from wearline_service.rpc.kinds.usage_wear.model import USER
from wearline_service.rpc.protocol import Outlook, Tracker
from wearline_service.usage.life import FROM_NEW
from wearline_service.usage.tracking import UsageFollower, UsageStates

_READINGS_AT_ONCE = 10_000


class UsageTracker(UsageFollower, Tracker[UsageStates]):
    history_fields = ("unit", "age", "mode", "outcome", "mode_names")

    def _mode_of(self, field: str, name: str) -> int:
        if name not in self.model.names:
            raise InvalidInputError(field, f"is {name[:100]!r}. Give one of the model's modes.")
        return self.model.names.index(name)

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> UsageStates:
        return UsageStates.of_rows(map(self._read_condition, conditions))

    def _read_condition(self, given: v1.Condition) -> Sequence[object]:
        fields.allow_only(given, ("age", "failed", "usage"), USER)
        age, initial = checks.non_negative("age", given.age), self.model.initial
        if given.HasField("usage"):
            wear = checks.non_negative("usage.wear", given.usage.wear)
            return age, age, given.failed, wear, self._mode_of("usage.mode", given.usage.mode)
        if age > 0 and not given.failed:
            raise InvalidInputError("usage", "is missing. Give the wear and the mode at that age.")
        is_certain = initial.max() == 1 and not given.failed
        return age, UNREAD, given.failed, 0.0, int(initial.argmax()) if is_certain else FROM_NEW

    def write_conditions(self, states: UsageStates, columns: v1.ConditionColumns) -> None:
        ages = np.where(states.failed & (states.read_at >= 0), states.read_at, states.age)
        rows = ages, states.failed, self.wear_now(states), states.mode
        for age, failed, wear, mode in zip(*(column.tolist() for column in rows), strict=True):
            checkpoint()
            usage = None if mode == FROM_NEW else v1.Usage(wear=wear, mode=self.model.names[mode])
            columns.rows.add(age=age, failed=failed, usage=usage)

    def read_values(self, readings: v1.Readings) -> Array:
        fields.allow_only(readings, ("age", "mode"), USER)
        checks.same_length("mode", readings.mode, "age", len(readings.age))
        modes = np.empty((len(readings.mode), 1))
        for part in chunks(len(modes), _READINGS_AT_ONCE):
            names = enumerate(readings.mode[part], part.start)
            modes[part, 0] = [self._mode_of(f"mode[{row}]", name) for row, name in names]
        return modes

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        log = read_events(backtest.usage_log)
        modes = np.array([self._mode_of("mode", name) for name in log.names], dtype=np.float64)
        readings = Readings(log.history, log.start_age, modes[log.mode, None])
        return Histories(readings, log.end_age[log.last], log.failed[log.last])

    def is_new(self, states: UsageStates, readings: Readings) -> Mask:
        """A change at the condition's own age is news, and alters no wear that was counted."""
        before = states[readings.unit]
        changes = (readings.age == before.read_at) & (readings.values[:, 0] != before.mode)
        new: Mask = ~before.failed & ((readings.age > before.read_at) | changes)
        return new

    def outlook(self, states: UsageStates) -> Outlook:
        return Outlook(*self.remaining_lives(states))
