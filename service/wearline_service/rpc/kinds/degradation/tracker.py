"""Units of a degradation model, to and from messages."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.degradation import traces
from wearline_service.degradation.forms.base import SCORES
from wearline_service.degradation.lives import TabulatedLives
from wearline_service.degradation.records import paths_of
from wearline_service.degradation.traces import LEVEL, POINTS, WEIGHT
from wearline_service.degradation.tracking import NO_READING, DegradationFollower, DegradationStates
from wearline_service.errors import InvalidInputError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.backtest import Histories
from wearline_service.policies.tracking import UNREAD, Readings
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.degradation.data import read_records, table_of
from wearline_service.rpc.kinds.degradation.model import USER
from wearline_service.rpc.protocol import Outlook, Tracker

# An index this far from the range of 0 to 1 comes from readings in another unit.
_GREATEST_INDEX = 1e6
_MOST_READINGS = 1e15
_UNCONFIRMED = Notice(
    Concern.UNLIKELY_READINGS,
    "The last reading is further from the one before than any in the fit. It counts only in part "
    "until another confirms it, so inspect again soon.",
)


class DegradationTracker(DegradationFollower, Tracker[DegradationStates]):
    """A condition is a trace, and a reading becomes its health index."""

    history_fields = ("unit", "age", "level", "sensors", "operating_conditions", "outcome")
    units_at_once = 1024

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> DegradationStates:
        size = len(conditions)
        states = DegradationStates(
            *(np.empty(size), np.full(size, UNREAD), np.empty(size, dtype=bool)),
            *(traces.empty_traces(size), np.full((size, SCORES.size), np.nan)),
        )
        for row, given in enumerate(conditions):
            checkpoint()
            fields.allow_only(given, ("age", "level", "failed", "trace"), USER)
            age, (ages, levels, counts) = checks.non_negative("age", given.age), self._points(given)
            if ages:
                states.traces[row, :, : len(ages)] = ages, levels, counts
                states.read_at[row] = ages[-1]
            states.age[row] = max([age, *ages[-1:]])
            states.failed[row] = given.failed or (
                self.model.index.has_level and max(levels, default=0) >= 1
            )
        _check_traces(states.traces)
        return states

    def _points(self, given: v1.Condition) -> tuple[list[float], list[float], list[float]]:
        if not given.HasField("trace"):
            if not given.HasField("level"):
                return [], [], []
            return (
                [given.age],
                [self.model.index.of_signal(checks.finite("level", given.level))],
                [1.0],
            )
        trace = given.trace
        checks.at_most(
            "trace.age", len(trace.age), POINTS, "points", "Send the condition as it was returned."
        )
        ages, levels, counts = trace.age[:], trace.index[:], trace.readings[:]
        checks.same_length("trace.index", levels, "trace.age", len(ages))
        checks.same_length("trace.readings", counts, "trace.age", len(ages))
        checks.between("trace.readings", min(counts, default=1), 1, limits.LARGEST)
        return ages, levels, counts

    def write_conditions(self, states: DegradationStates, columns: v1.ConditionColumns) -> None:
        counts = np.count_nonzero(states.traces[:, WEIGHT], axis=1)
        levels = self.model.index.signal(states.traces[np.arange(counts.size), LEVEL, counts - 1])
        rows = (column.tolist() for column in (states.age, states.failed, counts, levels))
        for trace, age, failed, count, level in zip(states.traces, *rows, strict=True):
            checkpoint()
            condition = columns.rows.add(age=age, failed=failed)
            if count:
                ages, index, readings = trace[:, :count].tolist()
                condition.level = level
                condition.trace.CopyFrom(v1.Trace(age=ages, index=index, readings=readings))

    def read_values(self, readings: v1.Readings) -> Array:
        index = self.model.index
        fields.allow_only(readings, ("age", "covariates", "" if index.names[0] else "level"), USER)
        table = table_of(readings, index.columns, "covariates")
        return self._checked_index(table, "covariates" if index.names[0] else "level")[:, None]

    def _checked_index(self, table: Array, field: str) -> Array:
        level = self.model.index(table)
        if (row := checks.first_row(np.abs(level) > _GREATEST_INDEX)) is not None:
            raise InvalidInputError(
                field,
                f"gives a health index of {level[row]:.3g} in row {row}, where 1 is failure. "
                "Check the readings' units.",
            )
        return np.fmax(level, NO_READING)

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        table, model = backtest.degradation_paths, self.model
        if not model.index.has_level:
            checks.not_empty(
                "outcome", table.outcome, "each row's, since the model has no failure level"
            )
        records = read_records(table, model.index.columns)
        level = self._checked_index(
            records.readings.values, "sensors" if model.index.names[0] else "level"
        )
        paths = paths_of(
            records, np.where(level > NO_READING, level, np.nan), model.gauge, model.index.has_level
        )
        # The rule sees the outliers too, as it would have.
        readings = Readings(records.readings.unit, records.readings.age, level[:, None])
        seen = (level > NO_READING) & (readings.age < paths.end[readings.unit] * (1 - 1e-12))
        return Histories(readings[seen], paths.end, paths.failed, paths.entry)

    def check(self, states: DegradationStates) -> None:
        if not np.isfinite(self.predict(states)).all():
            raise InvalidInputError(
                "",
                "has readings that tell the model nothing. Check their units, and the ages'.",
            )

    def outlook(self, states: DegradationStates) -> Outlook:
        held = (
            traces.believable(states.traces, self.model.gauge)[:, LEVEL] != states.traces[:, LEVEL]
        )
        notices = [(row, _UNCONFIRMED) for row in held.nonzero()[0].tolist()]
        return Outlook(TabulatedLives(self.times_left(states)), notices=notices)


def _check_traces(table: Array) -> None:
    if not traces.are_sound(table, (limits.LARGEST, _GREATEST_INDEX, _MOST_READINGS)):
        raise InvalidInputError(
            "trace", "is out of order or out of range. Send the condition as it was returned."
        )
