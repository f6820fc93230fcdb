"""Units of which only the age is known."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import Residuals
from wearline_service.distributions.survivors import sample_beyond
from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.records import Records
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.policies.backtest import Histories
from wearline_service.policies.tracking import UNREAD, Readings, Remainders, States
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.lifetime.data import read_records
from wearline_service.rpc.protocol import Outlook, Tracker

USER = "a lifetime model"
# Fewer than one unit in ten thousand gets this far.
_RARE_HAZARD = 9.2
_RARE = Notice(
    Concern.EXTRAPOLATION,
    "The model says that hardly any unit reaches this age, so it may not suit this one.",
)


def rare_ages(life: Distribution, ages: Array) -> list[tuple[int, Notice]]:
    """The rows whose age hardly any unit reaches."""
    rare = np.flatnonzero(life.cumulative_hazard(ages) > _RARE_HAZARD)
    return [(row, _RARE) for row in rare.tolist()]


def histories_of(records: Records, readings: Readings) -> Histories:
    if records.failed_earlier is not None:
        raise InvalidInputError(
            "outcome",
            "has failures at unknown ages, which a backtest cannot place. Use a simulation.",
        )
    return Histories(readings, records.age, records.failed, records.entry_age, records.count)


class LifetimeTracker(Tracker[States]):
    """`renews` is false for a policy under which a cycle goes on after a failure."""

    history_fields = ("age", "outcome", "entry_age", "count", "last_seen_age")
    most_units, units_at_once = limits.BATCH, 4096

    def __init__(self, life: Distribution, limit: float, *, renews: bool = True) -> None:
        self._life, self._limit, self._renews = life, limit, renews

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> States:
        for condition in conditions:
            fields.allow_only(condition, ("age", "failed"), USER)
        return States.of_rows(
            (checks.non_negative("age", each.age), UNREAD, each.failed) for each in conditions
        )

    def read_condition_columns(self, columns: v1.ConditionColumns) -> States:
        fields.allow_only(columns, ("age", "failed"), USER)
        age = np.array(columns.age)
        for extreme in (age.min(), age.max(), age.min(where=age > 0, initial=1)):
            checks.non_negative("age", extreme)
        failed = np.zeros(age.size, dtype=bool) | np.array(columns.failed or False)
        return States(age, np.full(age.size, UNREAD), failed)

    def write_conditions(self, states: States, columns: v1.ConditionColumns) -> None:
        fields.write_columns(columns, {"age": states.age})
        columns.failed.extend(states.failed.tolist())

    def read_values(self, readings: v1.Readings) -> Array:
        raise fields.not_applicable("", USER)

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        if not self._renews:
            raise InvalidInputError(
                "", "cannot show repeated failures, as this policy has. Simulate."
            )
        none = Readings(np.empty(0, np.int64), np.empty(0), np.empty((0, 0)))
        return histories_of(read_records(backtest.lifetimes), none)

    def track(self, before: States, readings: Readings) -> States:
        return before

    def due_age(self, states: States) -> Array:
        return np.full(len(states), self._limit)

    def outlook(self, states: States) -> Outlook:
        life, lives = self._life, Residuals(self._life, states.age)
        return Outlook(lives, life.hazard(states.age), rare_ages(life, states.age))

    def sample(
        self, states: States, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        age = states.age[:, None]
        life = sample_beyond(self._life, states.age, random, replicates).reshape(age.size, -1) - age
        due = (self._limit - age).clip(0)
        return Remainders(np.minimum(life, due), life <= due, life)
