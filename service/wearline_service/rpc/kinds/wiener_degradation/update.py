"""Wiener degradation models in UpdatePosterior."""

import math

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.composed import Residual
from wearline_service.errors import InvalidInputError, Within
from wearline_service.policies.rules import AgeLimit, RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, estimate_message
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.wiener_degradation.batch import answer_batch
from wearline_service.rpc.kinds.wiener_degradation.model import (
    USER,
    read_belief,
    read_model,
    write_belief,
)
from wearline_service.rpc.policies import read_rule
from wearline_service.rpc.units import (
    BatchUpdater,
    Outlook,
    Questions,
    UnitUpdater,
    age_now,
    count_readings,
    note_skipped,
)
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.due import schedule
from wearline_service.wiener.model import WienerDegradation
from wearline_service.wiener.update import Condition, estimates, in_order, remaining_life, updated

_RULES = (RunToFailure, AgeLimit, LevelLimit, LearningLimits)


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    return _Updater(request)


class _Updater(BatchUpdater):
    def __init__(self, request: v1.UpdatePosteriorRequest) -> None:
        self._request, self._model = request, read_model(request.model, "model")
        self._confidence = fields.confidence(request) if request.HasField("confidence") else None
        self._schedule = None
        if request.HasField("policy"):
            policy = request.policy
            rule = read_rule(policy, _RULES, USER)
            with Within("policy"):
                self._schedule = schedule(self._model, rule, policy.inspection_interval)

    def __call__(self, unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        model = self._model
        condition = _take_readings(model, unit, answer)
        _write_condition(condition, answer.condition)
        known, now = model.knowledge(condition.belief), age_now(unit, condition.age)
        if self._confidence is not None:
            learnt = estimates(known, model.direction, self._confidence)
            answer.parameters.extend(map(estimate_message, learnt))
        if condition.failed:
            return None
        if notices := beyond_data(self._request.model, "The unit's age", now):
            add_warnings(answer.warnings, notices)
        gap, due_in = model.gap(condition.level), math.inf
        with Within("condition"):
            life: Distribution = remaining_life(gap, known)
        if now > condition.age:
            life = Residual(life, now - condition.age)
        if self._schedule is not None:
            due_in = self._schedule.due_in(gap, known.drift, known.volatility, condition.age, now)
        return Outlook(life, due_in)

    def update_batch(self, questions: Questions, response: v1.UpdatePosteriorResponse) -> list[int]:
        if self._confidence is None:
            return answer_batch(self._request, self._model, self._schedule, questions, response)
        for _ in self._request.units:
            response.units.add()
        return list(range(len(response.units)))


def _take_readings(model: WienerDegradation, unit: v1.Unit, answer: v1.UnitUpdate) -> Condition:
    before = read_condition(model, unit.condition)
    with Within("readings"):
        readings = _read_readings(model, unit.readings)
        if readings and readings[0][0] == 0 and not unit.condition.HasField("level"):
            before = before._replace(level=readings.pop(0)[1])
    fresh = [reading for reading in readings if reading[0] > before.age]
    note_skipped(answer, len(readings) - len(fresh), before.age)
    try:
        return updated(model, before, fresh)
    except InvalidInputError as error:
        raise InvalidInputError(
            "readings", f"take the belief's {error.field} out of range. Check their units."
        ) from error


def read_condition(model: WienerDegradation, message: v1.Condition) -> Condition:
    with Within("condition"):
        fields.allow_only(message, ("age", "level", "belief", "failed"), USER)
        age, level = checks.non_negative("age", message.age), model.initial_level
        if message.HasField("level"):
            level = model.check_level("level", message.level)
        elif age > 0:
            raise InvalidInputError("level", f"is missing. Give the signal at age {age:g}.")
        belief = model.prior
        if message.HasField("belief"):
            belief = read_belief(message.belief, "belief", model.drift)
        return Condition(age, level, belief, message.failed)


def _read_readings(model: WienerDegradation, message: v1.Readings) -> list[tuple[float, float]]:
    fields.allow_only(message, ("age", "level"), USER)
    levels = message.level[:]
    checks.same_length("level", levels, "age", count_readings(message))
    readings = in_order(message.age[:], levels)
    if model.log_scale and levels:
        lowest = min(levels)
        model.check_level(f"level[{levels.index(lowest)}]", lowest)
    return readings


def _write_condition(condition: Condition, message: v1.Condition) -> None:
    message.age, message.level, message.failed = condition.age, condition.level, condition.failed
    if condition.belief is not None:
        write_belief(condition.belief, message.belief)
