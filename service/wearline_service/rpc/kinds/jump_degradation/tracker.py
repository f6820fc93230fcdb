"""Units of a jump model, to and from messages."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.classic import Lognormal
from wearline_service.distributions.composed import Residual
from wearline_service.distributions.counts import Geometric
from wearline_service.distributions.lives import Lives
from wearline_service.errors import InvalidInputError, Within
from wearline_service.jumps.beliefs import JumpSizeBelief, Knowledge, LogWaitBelief
from wearline_service.jumps.remaining_life import remaining_life
from wearline_service.jumps.tracking import JumpFollower, JumpStates, centred_on_a_law
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import Estimate
from wearline_service.paths import checked_paths
from wearline_service.policies.backtest import Histories, entry_ages
from wearline_service.policies.rules import Rule
from wearline_service.policies.tracking import UNREAD, Readings
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.jump_degradation.data import read_jump_histories
from wearline_service.rpc.kinds.jump_degradation.model import USER, read_envelope, read_model
from wearline_service.rpc.protocol import Outlook, Tracker

_OVERDUE = Notice(
    Concern.MODEL_MISMATCH,
    "The model allows no wait this long, so a new one is taken to start now.",
)


class JumpTracker(JumpFollower, Tracker[JumpStates]):
    history_fields = ("unit", "age", "level", "outcome", "cause")

    def __init__(self, model: v1.Model, place: str, rule: Rule) -> None:
        jumps, message = read_model(model, place), model.jump_degradation
        with Within(f"{place}.jump_degradation.envelope"):
            super().__init__(jumps, read_envelope(message.envelope), rule)
        with Within(f"{place}.jump_degradation.prior"):
            self._prior = self._read_belief(message.prior, Knowledge())
        self.learns = self._prior != Knowledge()

    def _read_belief(self, given: v1.JumpBelief, known: Knowledge) -> Knowledge:
        if given.HasField("waits"):
            with Within("waits"):
                if not isinstance(self.model.interarrival, Lognormal):
                    raise InvalidInputError(
                        "", "needs a lognormal interarrival. Give one, or omit it."
                    )
                waits = given.waits
                known = replace(
                    known, waits=LogWaitBelief(waits.mean, waits.weight, waits.shape, waits.scale)
                )
                with centred_on_a_law(""):
                    known.own_model(self.model)
        if given.HasField("sizes"):
            with Within("sizes"):
                if not isinstance(self.model.jump_size, Geometric):
                    raise InvalidInputError(
                        "", "needs a geometric jump_size. Give one, or omit it."
                    )
                known = replace(known, sizes=JumpSizeBelief(given.sizes.alpha, given.sizes.beta))
                with centred_on_a_law(""):
                    known.own_model(self.model)
        return known

    def read_conditions(self, conditions: Sequence[v1.Condition]) -> JumpStates:
        states = JumpStates.of_rows(map(self._read_condition, conditions))
        return replace(states, failed=states.failed | self.is_fatal(states))

    def _read_condition(self, given: v1.Condition) -> Sequence[object]:
        fields.allow_only(given, ("age", "level", "failed", "jumps"), USER)
        age, level = (
            checks.non_negative("age", given.age),
            checks.non_negative("level", given.level),
        )
        rank = self.envelope.rank
        with Within("jumps"):
            carried, last = given.jumps.extremes[:], fields.optional(given.jumps, "last_jump_age")
            checks.at_most("extremes", len(carried), rank, "values", "Keep the same rank.")
            checks.finite_column("extremes", np.array(carried))
            if last is not None:
                checks.between("last_jump_age", last, 0, age)
            if level and not carried:
                carried = [self.envelope.reading_at(level)] * rank
                last = age if last is None else last
            with Within("belief"):
                known = self._read_belief(given.jumps.belief, self._prior)
        extremes = sorted((self.sign * each for each in carried), reverse=True)
        return (
            *(age, age if age or carried else UNREAD, given.failed),
            math.nan if last is None else last,
            extremes + [-math.inf] * (rank - len(extremes)),
            astuple(known.waits) if known.waits else [math.nan] * 4,
            astuple(known.sizes) if known.sizes else [math.nan] * 2,
        )

    def write_conditions(self, states: JumpStates, columns: v1.ConditionColumns) -> None:
        levels = self.levels(states)
        for row, known in enumerate(self.knowledge(states)):
            checkpoint()
            failed, extremes = bool(states.failed[row]), states.extremes[row]
            state = columns.rows.add(age=states.age[row], level=levels[row], failed=failed).jumps
            state.extremes.extend((self.sign * extremes[extremes > -np.inf]).tolist())
            if known.has_jumped:
                state.last_jump_age = states.last_jump_age[row]
            if known.waits:
                state.belief.waits.CopyFrom(v1.LogWaitBelief(**vars(known.waits)))
            if known.sizes:
                state.belief.sizes.CopyFrom(v1.JumpSizeBelief(**vars(known.sizes)))

    def check(self, states: JumpStates) -> None:
        for _ in self.knowledge(states):
            checkpoint()

    def read_values(self, readings: v1.Readings) -> Array:
        fields.allow_only(readings, ("age", "level"), USER)
        values = fields.column(readings, "level", "age")
        checks.finite_column("level", values)
        return values[:, None]

    def read_histories(self, backtest: v1.Backtest) -> Histories:
        table = backtest.jump_paths
        ends = read_jump_histories(table, self.envelope)
        paths, _ = checked_paths(np.array(table.unit), np.array(table.age), np.array(table.level))
        readings = Readings(paths.unit, paths.age, paths.level[:, None])
        entry = entry_ages(readings, self.envelope.rank)
        entry[(entry == ends.end_age) & (ends.counts == 0)] = 0.0  # Its level never left 0.
        return Histories(readings, ends.end_age, ends.failed, entry, alarmed=ends.alarmed)

    def outlook(self, states: JumpStates) -> Outlook:
        lives, notices, alarm = [], [], self.model.alarm_age
        alarms = [Residual(alarm, age) for age in states.age.tolist()] if alarm else []
        for row, (known, start, overdue) in enumerate(self.starts(states)):
            checkpoint()
            if overdue:
                notices.append((row, _OVERDUE))
            try:
                lives.append(remaining_life(known.own_model(self.model), *start))
            except InvalidInputError as error:
                if error.field != "interarrival":
                    raise
                problem = f"is {start.age:g}, from which the model's interarrival {error.problem}"
                raise InvalidInputError("age", problem) from None
        return Outlook(Lives(lives), notices=notices, alarms=alarms)

    def parameters(self, states: JumpStates, confidence: float) -> Iterator[Sequence[Estimate]]:
        tail = max((1 - confidence) / 2, 1e-15)
        for known in self.knowledge(states):
            rows = []
            if waits := known.waits:
                rows.append(("interarrival.lognormal.mu", waits.mean, waits.mu_quantile))
                rows.append(
                    ("interarrival.lognormal.sigma", waits.law().sigma, waits.sigma_quantile)
                )
            if sizes := known.sizes:
                rows.append(("jump_size.geometric.p", sizes.law().p, sizes.p_quantile))
            yield [Estimate(name, value, None, at(tail), at(1 - tail)) for name, value, at in rows]
