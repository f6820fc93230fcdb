"""The ordinary units of a large Wiener update, answered as columns.

A unit is ordinary if it works, its readings are valid, new and in order, and its belief is of the
prior's kind. The others are left to the code for one unit, which words every refusal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wearline import v1
from wearline_service.distributions.first_passage import summarise
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.rpc.answers import add_warnings
from wearline_service.rpc.evidence import beyond_data
from wearline_service.rpc.units import NOTICEABLE_SURVIVAL, Questions, note_survival
from wearline_service.rpc.wire import Cells, Flags, add_rows, read_rows
from wearline_service.wiener.due import Schedule
from wearline_service.wiener.model import WienerDegradation
from wearline_service.wiener.update import belief_fields, learn

_MOST_READINGS = 256
_IDS_PER_CHECKPOINT = 10_000
_QUANTILES_PER_CHECKPOINT = 4096
_KEEP, _REPLACE = v1.UnitAction.UNIT_ACTION_KEEP, v1.UnitAction.UNIT_ACTION_REPLACE
_LAW_FIELDS = ("gap", "drift", "volatility", "drift_sd", "variance_shape")
_LEAST = {"mean": -LARGEST, "sd": SMALLEST, "weight": SMALLEST, "shape": 1, "scale": SMALLEST}

Known = tuple[Array, Array, Array, Array]


class _Fleet(NamedTuple):
    age: Array
    level: Array
    belief: dict[str, Array]
    ordinary: Flags


def answer_batch(
    request: v1.UpdatePosteriorRequest,
    model: WienerDegradation,
    schedule: Schedule | None,
    questions: Questions,
    response: v1.UpdatePosteriorResponse,
) -> list[int]:
    kind = request.model.wiener_degradation.prior.WhichOneof("unknown")
    with np.errstate(all="ignore"):
        age, level, belief, ordinary = _updated(model, kind, read_rows(request, "units"))
        drift, doubt, variance, shape = _knowledge(model, belief, age.size)
        gap, volatility, drift_sd = model.gaps(level), np.sqrt(variance), np.sqrt(doubt * variance)
    ordinary &= _within(gap) & _within(volatility) & ((drift_sd == 0) | _within(drift_sd))
    laws = np.column_stack([gap, drift, volatility, drift_sd, np.where(shape < np.inf, shape, 0)])
    times, due_in = np.zeros((age.size, questions.hazards.size + 2)), np.zeros(age.size)
    rows, step = np.flatnonzero(ordinary), _QUANTILES_PER_CHECKPOINT // questions.hazards.size
    for start in range(0, rows.size, step):
        checkpoint()
        part = rows[start : start + step]
        times[part] = summarise(laws[part], questions.hazards, questions.horizon or 0.0)
        if schedule:
            due_in[part] = schedule.each_due_in(gap[part], drift[part], volatility[part], age[part])

    columns: dict[str, Any] = {
        "condition": {"age": age, "level": level} | ({"belief": {kind: belief}} if kind else {}),
        "remaining_life": _life_columns(laws, times, questions),
    }
    if schedule:
        columns["decision"] = {"action": np.where(due_in > 0, _KEEP, _REPLACE), "due_in": due_in}
    add_rows(response, "units", age.size, columns)
    for some in chunks(age.size, _IDS_PER_CHECKPOINT):
        for answer, unit in zip(response.units[some], request.units[some], strict=True):
            answer.id = unit.id
    remarkable = np.isinf(times).any(axis=1) | np.isinf(due_in)
    remarkable |= times[:, -2] > NOTICEABLE_SURVIVAL
    remarkable |= age > (request.model.evidence.oldest_age or math.inf)
    for row in np.flatnonzero(remarkable & ordinary).tolist():
        checkpoint()
        _finish(request.model, response.units[row])
    return [int(row) for row in np.flatnonzero(~ordinary)]


def _within(values: Array, least: float = SMALLEST) -> Flags:
    return (values >= least) & (values <= LARGEST)


def _valid(belief: dict[str, Array]) -> Any:
    return np.all([_within(values, _LEAST[name]) for name, values in belief.items()], axis=0)


def _read_conditions(model: WienerDegradation, kind: str | None, conditions: Cells) -> _Fleet:
    (age, level, beliefs), ordinary = conditions.split("age", "level", "belief")
    ages, levels = age.doubles(), level.doubles(model.initial_level)
    ordinary &= (ages == 0) | (level.present & _within(ages))
    if kind is None:
        return _Fleet(ages, levels, {}, ordinary & ~beliefs.present)
    prior, belief = vars(model.prior), {}
    (own,), _ = beliefs.split(kind)
    for name, cells in zip(prior, own.split(*prior)[0], strict=True):
        given = cells.doubles(model.drift if name == "mean" else 0.0)
        belief[name] = np.where(own.present, given, prior[name])
    return _Fleet(ages, levels, belief, ordinary & (own.present == beliefs.present))


def _knowledge(model: WienerDegradation, belief: dict[str, Array], rows: int) -> Known:
    drift = model.direction * belief.get("mean", np.full(rows, model.drift))
    if "shape" in belief:
        doubt = 1 / belief["weight"] if "weight" in belief else np.zeros(rows)
        return drift, doubt, belief["scale"] / belief["shape"], belief["shape"]
    variance = np.full(rows, model.volatility**2)
    return drift, belief.get("sd", 0.0) ** 2 / variance, variance, np.full(rows, np.inf)


def _updated(model: WienerDegradation, kind: str | None, units: Cells) -> _Fleet:
    (_, conditions, readings), plain_unit = units.split("id", "condition", "readings")
    (ages, levels), plain_readings = readings.split("age", "level")
    age, level, belief, ordinary = _read_conditions(model, kind, conditions)
    count, gap = ages.count_doubles(), model.gaps(level)
    ordinary &= plain_unit & plain_readings & _valid(belief) & _within(level, -LARGEST)
    ordinary &= (count == levels.count_doubles()) & (count <= _MOST_READINGS) & _within(gap)
    known = _knowledge(model, belief, age.size)
    for position in range(count.max(where=ordinary, initial=0)):
        checkpoint()
        read = position < count
        next_age = np.where(read, ages.doubles(position=position), age)
        level = np.where(read, levels.doubles(position=position), level)
        next_gap = model.gaps(level)
        sound = (next_age > age) & _within(next_age) & _within(level, -LARGEST) & _within(next_gap)
        ordinary &= sound | ~read
        after = learn(known, gap - next_gap, next_age - age)
        drift, doubt, variance, shape = np.where(read, after, known)
        known, age, gap = (drift, doubt, variance, shape), next_age, next_gap
    if model.prior is not None:
        learnt = zip(belief, belief_fields(model.prior, model.direction, known), strict=True)
        belief = {name: np.where(count > 0, values, belief[name]) for name, values in learnt}
    return _Fleet(age, level, belief, ordinary & _valid(belief))


def _life_columns(laws: Array, times: Array, questions: Questions) -> dict[str, Any]:
    median, *quantiles, never_fails, risk = times.T
    return {
        "distribution": {"first_passage": dict(zip(_LAW_FIELDS, laws.T, strict=True))},
        "median": median,
        "quantiles": [
            {"probability": probability, "time": time}
            for probability, time in zip(questions.probabilities, quantiles, strict=True)
        ],
        "never_fails_probability": never_fails,
    } | ({"risk": risk} if questions.horizon else {})


def _finish(model: v1.Model, answer: v1.UnitUpdate) -> None:
    """Adds the warnings, and takes out the times that never come."""
    life = answer.remaining_life
    add_warnings(answer.warnings, beyond_data(model, "The unit's age", answer.condition.age))
    note_survival(answer, life.never_fails_probability)
    if life.median == math.inf:
        life.ClearField("median")
    for quantile in life.quantiles:
        if quantile.time == math.inf:
            quantile.ClearField("time")
    if answer.decision.due_in == math.inf:
        answer.decision.ClearField("due_in")
