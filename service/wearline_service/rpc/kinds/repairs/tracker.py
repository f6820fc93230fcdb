"""Repaired machines, to and from messages."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.composed import Residuals
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.backtest import Histories
from wearline_service.policies.rules import Rule
from wearline_service.policies.tracking import UNREAD, Readings, Remainders
from wearline_service.repairs.model import END, OVERHAUL, Repairs
from wearline_service.repairs.tracking import RepairFollower, RepairStates
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.repairs.model import NO_OVERHAULS, USER, read_events, read_log
from wearline_service.rpc.protocol import Outlook, Tracker


class RepairTracker(RepairFollower, Tracker[RepairStates]):
    history_fields = ("unit", "age", "event")
    units_at_once, reading_column = 4096, "event"

    def __init__(self, model: Repairs, rule: Rule, knows_overhauls: bool) -> None:
        super().__init__(model, rule)
        self._knows_overhauls = knows_overhauls

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> RepairStates:
        return RepairStates.of_rows(map(_read_condition, conditions))

    def write_conditions(self, states: RepairStates, columns: v1.ConditionColumns) -> None:
        rows = states.age, states.failed, states.virtual_age, states.read_at, states.overhauled_at
        for age, failed, virtual, event, overhaul in zip(
            *(it.tolist() for it in rows), strict=True
        ):
            checkpoint()
            state = v1.RepairState(
                virtual_age=virtual, event_age=None if event < 0 else event, overhaul_age=overhaul
            )
            columns.rows.add(age=age, failed=failed, repairs=state)

    def read_values(self, readings: v1.Readings) -> Array:
        fields.allow_only(readings, ("age", "event"), USER)
        event = read_events(readings)
        if (row := checks.first_row(event == END)) is not None:
            raise InvalidInputError(f"event[{row}]", "is an end. Give that as the unit's `age`.")
        self._check_overhauls(event)
        return event.astype(float)[:, None]

    def _check_overhauls(self, event: Indices) -> None:
        if not self._knows_overhauls and (event == OVERHAUL).any():
            raise InvalidInputError("event", f"has an overhaul, and so {NO_OVERHAULS}")

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        log = read_log(backtest.repair_log)
        self._check_overhauls(log.event[log.age < log.end_age[log.machine]])
        rows = Readings(log.machine, log.age, np.column_stack([log.event, log.failures]))
        kept, unfailed = log.event != END, np.zeros(log.end_age.size, dtype=bool)
        return Histories(
            rows[kept], log.end_age, unfailed, log.entry_age, repaired=log.failures[kept]
        )

    def outlook(self, states: RepairStates) -> Outlook:
        law, virtual_age = self.model.first_failure, states.virtual_age
        return Outlook(Residuals(law, virtual_age), law.hazard(virtual_age))

    def sample(
        self, states: RepairStates, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        """Up to each machine's next failure or replacement, with no overhaul."""
        draws = random.standard_exponential((len(states), replicates))
        life = self.model.time_to(states.virtual_age[:, None], draws)
        due = (self.due_age(states) - states.age).clip(0)[:, None]
        return Remainders(np.minimum(life, due), life <= due, life)


def _read_condition(given: v1.Condition) -> Sequence[object]:
    """Without a state, the machine has had no event."""
    fields.allow_only(given, ("age", "failed", "repairs"), USER)
    age, state = checks.non_negative("age", given.age), given.repairs
    if not given.HasField("repairs"):
        return age, UNREAD, given.failed, 0.0, 0.0
    virtual_age = checks.non_negative("repairs.virtual_age", state.virtual_age)
    overhauled_at = checks.between("repairs.overhaul_age", state.overhaul_age, 0, age)
    read_at = checks.between("repairs.event_age", state.event_age, 0, age)
    if virtual_age < age - read_at - 1e-9 * age:
        problem = "is less than the time since the last event. Give that event's `event_age`."
        raise InvalidInputError("repairs.virtual_age", problem)
    settled = max(virtual_age - (age - read_at), 0.0)
    read_at = read_at if state.HasField("event_age") else UNREAD
    return age, read_at, given.failed, settled, overhauled_at
