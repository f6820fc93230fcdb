"""Units of a proportional hazards model. Only their newest readings matter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.lives import Lives
from wearline_service.hazards.control.rules import due_ages, needs_inspections
from wearline_service.hazards.control.simulate import sample_endings
from wearline_service.hazards.life import life_of
from wearline_service.hazards.model import Inspection, ProportionalHazards
from wearline_service.hazards.moves import tails_of_moves
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.backtest import Histories
from wearline_service.policies.inspection import inspection_after, next_inspection
from wearline_service.policies.rules import Rule, RunToFailure
from wearline_service.policies.tracking import UNREAD, Readings, Remainders, States
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.proportional_hazards.data import read_histories
from wearline_service.rpc.kinds.proportional_hazards.model import (
    USER,
    checked_score,
    covariate_positions,
)
from wearline_service.rpc.protocol import Outlook, Tracker


@dataclass(frozen=True)
class HazardsStates(States):
    readings: Array
    """In the model's order. They are its references for a unit that has none."""

    def units(self) -> Iterator[tuple[float, Inspection | None]]:
        """Each unit's age and last inspection."""
        for age, seen, values in zip(
            self.age.tolist(), self.read_at.tolist(), self.readings, strict=True
        ):
            checkpoint()
            yield age, None if seen == UNREAD else Inspection(seen, values)


class HazardsTracker(Tracker[HazardsStates]):
    """Units are inspected at every `every`-th step of the chain."""

    history_fields = ("unit", "start_age", "end_age", "outcome", "covariates")
    remembers = False

    def __init__(self, model: ProportionalHazards, rule: Rule, every: int) -> None:
        self._model, self._regression, self._rule, self._every = (
            model,
            model.regression,
            rule,
            every,
        )
        self.risk_horizon = self._interval = every * model.process.interval
        self.inspection_interval = self._interval if needs_inspections(rule) else None

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> HazardsStates:
        return HazardsStates.of_rows(map(self._read_condition, conditions))

    def _read_condition(self, given: v1.Condition) -> Sequence[object]:
        fields.allow_only(given, ("age", "failed", "inspection"), USER)
        age, references = checks.non_negative("age", given.age), self._regression.references
        if not given.HasField("inspection"):
            return age, UNREAD, given.failed, references
        values, seen = np.array(given.inspection.values), given.inspection.age
        checks.same_length("inspection.values", values, "the model's covariates", references.size)
        checks.non_negative("inspection.age", seen)
        checked_score("inspection.values", self._regression.risk_score(values[:, None]).item())
        return max(age, seen), seen, given.failed, values

    def write_conditions(self, states: HazardsStates, columns: v1.ConditionColumns) -> None:
        for failed, (age, inspection) in zip(states.failed.tolist(), states.units(), strict=True):
            condition = columns.rows.add(age=age, failed=failed)
            if inspection:
                seen, values = inspection
                score = self._regression.risk_score(values[:, None]).item()
                condition.inspection.CopyFrom(
                    v1.Inspection(age=seen, values=values.tolist(), risk_score=score)
                )

    def read_values(self, readings: v1.Readings) -> Array:
        fields.allow_only(readings, ("age", "covariates"), USER)
        table = np.empty((len(readings.age), len(self._regression.names)))
        if len(table) or any(column.values for column in readings.covariates):
            names = [column.name for column in readings.covariates]
            for column, position in enumerate(covariate_positions(self._regression, names)):
                field, values = (
                    f"covariates[{position}].values",
                    readings.covariates[position].values,
                )
                checks.same_length(field, values, "age", len(table))
                table[:, column] = values
                checks.finite_column(field, table[:, column])
            checks.not_empty("age", table, "the age of each reading")
        return table

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        rows = read_histories(backtest.histories)
        values = rows.readings[covariate_positions(self._regression, rows.names)].T
        readings = Readings(rows.history, rows.start_age, values)
        first, last = readings.is_first, readings.is_last
        if self._every == 1:  # A row that repeats the one before it tells the rule nothing new.
            readings = readings[first | (values != np.roll(values, 1, axis=0)).any(axis=1)]
        else:  # A row's readings hold until its end, so the first inspection in it finds them.
            seen = np.where(rows.start_age > 0, next_inspection(rows.start_age, self._interval), 0)
            readings = Readings(rows.history, seen, values)[seen < rows.end_age * (1 - 1e-9)]
        return Histories(readings, rows.end_age[last], rows.failed[last], rows.start_age[first])

    def track(self, before: HazardsStates, readings: Readings) -> HazardsStates:
        return HazardsStates(readings.age, readings.age, before.failed, readings.values)

    def tail_probabilities(
        self, before: HazardsStates, readings: Readings, after: HazardsStates, fitted_rows: int
    ) -> Array:
        """Of each move between states."""
        tails, seen = np.full((len(readings), 1), np.nan), before.read_at != UNREAD
        if np.count_nonzero(seen):
            ages = before.read_at[seen], readings.age[seen]
            values = before.readings[seen].T, after.readings[seen].T
            tails[seen, 0] = tails_of_moves(self._model, ages, values, fitted_rows)
        return tails

    def check(self, states: HazardsStates) -> None:
        scores = self._regression.risk_score(states.readings.T)
        checked_score("readings.covariates", scores[np.abs(scores).argmax()])

    def due_age(self, states: HazardsStates) -> Array:
        seen = np.where(states.read_at == UNREAD, np.nan, states.read_at)
        return due_ages(
            self._model, self._rule, self._interval, states.age, seen, states.readings.T
        )

    def outlook(self, states: HazardsStates) -> Outlook:
        lives, hazards = [], []
        for age, inspection in states.units():
            life = life_of(self._model, age, inspection)
            lives.append(life.remaining_after(age))
            hazards.append(life.hazard(np.array([age])).item())
        return Outlook(Lives(lives), np.array(hazards))

    def sample(
        self, states: HazardsStates, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        time, life = np.empty((2, len(states), replicates))
        failed = np.empty(time.shape, dtype=bool)
        for row, (age, inspection) in enumerate(states.units()):
            until = min(life_of(self._model, age, inspection).step_ages[-1], age + horizon)
            unit = self._every, age, inspection, max(until, age)
            ends = sample_endings(self._model, RunToFailure(), *unit, random, replicates)
            life[row] = ends.age - age
            if not isinstance(self._rule, RunToFailure):
                ends = sample_endings(self._model, self._rule, *unit, random, replicates)
            time[row], failed[row] = ends.age - age, ends.failed
        since = states.age - states.read_at.clip(0)
        return Remainders(time, failed, life, inspection_after(since, self._interval) - since)
