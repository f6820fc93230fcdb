"""UpdatePosterior for jump degradation models."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.distributions.classic import Lognormal
from wearline_service.distributions.composed import Residual
from wearline_service.distributions.counts import Geometric
from wearline_service.errors import InvalidInputError, Within
from wearline_service.jumps.beliefs import JumpSizeBelief, LogWaitBelief
from wearline_service.jumps.control.rules import RULES, due_ages
from wearline_service.jumps.envelope import Envelope
from wearline_service.jumps.model import JumpDegradation
from wearline_service.jumps.remaining_life import outlasts, remaining_life
from wearline_service.jumps.update import Knowledge
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.rules import RunToFailure
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, if_finite
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.kinds.jump_degradation.model import USER, read_envelope, read_model
from wearline_service.rpc.policies import read_rule
from wearline_service.rpc.units import Outlook, UnitUpdater, age_now, count_readings, note_skipped

_OVERDUE = Notice(
    Concern.MODEL_MISMATCH,
    "The model allows no wait this long, so a new one is taken to start now.",
)


def update(request: v1.UpdatePosteriorRequest) -> UnitUpdater:
    model, message = read_model(request.model, "model"), request.model.jump_degradation
    with Within("model.jump_degradation.envelope"):
        envelope = read_envelope(message.envelope)
    with Within("model.jump_degradation.prior"):
        prior = read_belief(message.prior, model, Knowledge())
    rule = read_rule(request.policy, RULES, USER) if request.HasField("policy") else RunToFailure()
    if request.HasField("policy"):
        with Within("policy"):
            fields.allow_only(request.policy, [fields.chosen(request.policy, "rule")], USER)
    confidence = fields.confidence(request) if request.HasField("confidence") else None
    if confidence and prior == Knowledge():
        raise InvalidInputError("confidence", "needs a model with a prior. Leave it out.")

    def update_unit(unit: v1.Unit, answer: v1.UnitUpdate) -> Outlook | None:
        given = unit.condition
        with Within("condition"):
            known, carried = _read_condition(given, model, prior, envelope)
        with Within("readings"):
            seen = given.age if given.age or carried.size else -1.0
            ages, fresh = _new_readings(unit.readings, seen, answer)
        readings = np.concatenate([carried, fresh])
        levels = np.append(0.0, envelope.levels(readings))[carried.size :]
        level, rises = levels[-1].item(), np.diff(levels)
        with _centred_on_a_law("readings"):
            for count, row in enumerate(np.flatnonzero(rises)):
                if not count % 1024:
                    checkpoint()
                known = known.after_jump(model, ages[row].item(), rises[row].item())
        condition = answer.condition
        age = condition.age = age_now(unit, ages[-1].item() if ages.size else given.age)
        condition.level = level
        condition.failed = given.failed or not outlasts(model.failure_level, level)
        _write_state(known, envelope.extremes(readings), condition.jumps)
        if confidence:
            _write_parameters(known, confidence, answer)
        if condition.failed:
            return None
        add_warnings(answer.warnings, beyond_data(request.model, "The unit's age", age))
        with _centred_on_a_law("readings"):
            own, waited = known.own_model(model), age - (known.last_jump_age or 0.0)
        if not outlasts(own.first_interarrival or own.interarrival, waited):
            add_warnings(answer.warnings, [_OVERDUE])
            waited = 0.0
        due = due_ages(rule, model, np.array([level])).item()
        alarm = model.alarm_age and Residual(model.alarm_age, age)
        try:
            return Outlook(remaining_life(own, age, level, waited), due - age, alarm=alarm)
        except InvalidInputError as error:
            if error.field != "interarrival":
                raise
            problem = f"is {age:g}, from which the model's interarrival {error.problem}"
            raise InvalidInputError("age", problem) from None

    return update_unit


def read_belief(given: v1.JumpBelief, model: JumpDegradation, known: Knowledge) -> Knowledge:
    if given.HasField("waits"):
        with Within("waits"):
            if not isinstance(model.interarrival, Lognormal):
                raise InvalidInputError("", "needs a lognormal interarrival. Give one, or omit it.")
            waits = given.waits
            belief = LogWaitBelief(waits.mean, waits.weight, waits.shape, waits.scale)
            with _centred_on_a_law(""):
                belief.law()
            known = replace(known, waits=belief)
    if given.HasField("sizes"):
        with Within("sizes"):
            if not isinstance(model.jump_size, Geometric):
                raise InvalidInputError("", "needs a geometric jump_size. Give one, or omit it.")
            sizes = JumpSizeBelief(given.sizes.alpha, given.sizes.beta)
            with _centred_on_a_law(""):
                sizes.law()
            known = replace(known, sizes=sizes)
    return known


@contextmanager
def _centred_on_a_law(place: str) -> Iterator[None]:
    """A belief's law has parameters that the request lacks, so a refusal must not name them."""
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(
            place,
            f"would put the belief's {error.field} out of range. "
            "Check the prior, and the units of the readings.",
        ) from None


def _read_condition(
    given: v1.Condition, model: JumpDegradation, prior: Knowledge, envelope: Envelope
) -> tuple[Knowledge, Array]:
    """What is known of the unit, and its most extreme readings."""
    fields.allow_only(given, ("age", "level", "failed", "jumps"), USER)
    age, level = checks.non_negative("age", given.age), checks.non_negative("level", given.level)
    with Within("jumps"):
        carried, last = list(given.jumps.extremes), fields.optional(given.jumps, "last_jump_age")
        checks.at_most("extremes", len(carried), envelope.rank, "values", "Keep the same rank.")
        checks.finite_column("extremes", np.array(carried))
        if last is not None:
            checks.between("last_jump_age", last, 0, age)
        if level and not carried:
            carried = [envelope.reading_at(level)] * envelope.rank
            last = age if last is None else last
        with Within("belief"):
            known = read_belief(given.jumps.belief, model, replace(prior, last_jump_age=last))
    return known, np.array(carried)


def _new_readings(readings: v1.Readings, seen: float, answer: v1.UnitUpdate) -> tuple[Array, Array]:
    """Ages and readings, in order of age."""
    fields.allow_only(readings, ("age", "level"), USER)
    count_readings(readings)
    ages, values = np.array(readings.age), fields.column(readings, "level", "age")
    checks.non_negative_column("age", ages)
    checks.finite_column("level", values)
    _, first, group = np.unique(ages, return_index=True, return_inverse=True)
    if (row := checks.first_row(values != values[first][group])) is not None:
        raise InvalidInputError(f"age[{row}]", "has two different readings. Give one for each age.")
    note_skipped(answer, int(np.count_nonzero(ages <= seen)), seen)
    new = first[ages[first] > seen]
    return ages[new], values[new]


def _write_state(known: Knowledge, extremes: Array, state: v1.JumpState) -> None:
    state.extremes.extend(extremes.tolist())
    if known.last_jump_age is not None:
        state.last_jump_age = known.last_jump_age
    if known.waits:
        state.belief.waits.CopyFrom(v1.LogWaitBelief(**vars(known.waits)))
    if known.sizes:
        state.belief.sizes.CopyFrom(v1.JumpSizeBelief(**vars(known.sizes)))


def _write_parameters(known: Knowledge, confidence: float, answer: v1.UnitUpdate) -> None:
    rows = []
    if waits := known.waits:
        rows.append(("interarrival.lognormal.mu", waits.mean, waits.mu_quantile))
        rows.append(("interarrival.lognormal.sigma", waits.law().sigma, waits.sigma_quantile))
    if sizes := known.sizes:
        rows.append(("jump_size.geometric.p", sizes.law().p, sizes.p_quantile))
    tail = max((1 - confidence) / 2, 1e-15)
    for name, value, quantile in rows:
        lower, upper = if_finite(quantile(tail)), if_finite(quantile(1 - tail))
        answer.parameters.add(name=name, value=value, lower=lower, upper=upper)
