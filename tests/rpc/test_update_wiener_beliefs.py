import math

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict
from scipy import stats

from tests.rpc.test_update_wiener import AGES, LEVELS, MODEL, unit, update
from tests.support.api import warning_codes
from wearline import v1
from wearline_service.wiener.control.rules import LearningLimits, level_at, limit_table

PRIORS = {
    "drift": {"mean": 1, "sd": 0.2},
    "variance": {"shape": 3, "scale": 1.92},
    "drift_and_variance": {"mean": 1, "weight": 25, "shape": 3, "scale": 1.92},
}
TABLE = {"age": (2, 8, 30), "volatility": (0.4, 1.2), "level": (17, 14, 18, 15, 19, 16)}
KNOWN = {"drift": 1, "volatility": 0.8, "failure_level": 20}
REPLACE = v1.UnitAction.UNIT_ACTION_REPLACE


def believing(kind):
    return {**KNOWN, "prior": {kind: PRIORS[kind]}} if kind else KNOWN


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, item in items for k, v in leaves(item, f"{path}.{key}").items()}


def assert_same(one, other):
    assert leaves(MessageToDict(one)) == {
        path: pytest.approx(value, rel=1e-9) if isinstance(value, float) else value
        for path, value in leaves(MessageToDict(other)).items()
    }


def test_credible_intervals_are_those_of_bayes_rule_on_a_grid(api):
    drift, sd = np.linspace(-0.5, 2.7, 801)[:, None], np.linspace(0.2, 4, 801)
    weights = stats.invgamma.pdf(sd**2, 3, scale=1.92) * sd * stats.norm.pdf(drift, 1, sd / 5)
    for elapsed, move in zip(np.diff(AGES, prepend=0), np.diff(LEVELS, prepend=0), strict=True):
        weights *= stats.norm.pdf(move, drift * elapsed, sd * math.sqrt(elapsed))
    (answer,) = update(api, unit(), model=believing("drift_and_variance"), confidence=0.9)
    for estimate, grid, axis in zip(answer.parameters, (drift[:, 0], sd), (1, 0), strict=True):
        mass = weights.sum(axis) / weights.sum()
        bounds = np.interp([0.05, 0.95], mass.cumsum() - mass / 2, grid)
        assert [estimate.lower, estimate.upper] == pytest.approx(bounds, abs=2e-4)


@pytest.mark.parametrize("kind", PRIORS)
def test_readings_together_equal_readings_one_at_a_time(api, kind):
    model, answer = believing(kind), v1.UnitUpdate()
    for age, level in zip(AGES, LEVELS, strict=True):
        (answer,) = update(api, unit([age], [level], condition=answer.condition), model=model)
    assert_same(answer, update(api, unit(), model=model)[0])


@pytest.mark.parametrize("kind", PRIORS)
def test_ninety_percent_intervals_cover_ninety_percent(api, kind):
    random, size, step = np.random.default_rng(5), 4000, 0.1
    variance = np.full(size, 0.64) if kind == "drift" else 1.92 / random.gamma(3, size=size)
    spread = {"drift": 0.2, "variance": 0, "drift_and_variance": np.sqrt(variance) / 5}[kind]
    drift, level = random.normal(1, spread, size), np.zeros(size)
    life, readings = np.full(size, np.inf), []
    for tick in range(1, 1001):
        after = level + random.normal(drift * step, np.sqrt(variance * step))
        crossed = (20 - level) * (20 - after) < random.exponential(size=size) * variance * step / 2
        life, level = np.where(crossed, np.minimum(life, (tick - 0.5) * step), life), after
        if tick in (20, 40, 60, 80):
            readings.append(level)
    working = life > 8
    units = [unit([2, 4, 6, 8], levels) for levels in np.transpose(readings)[working]]
    answers = update(api, *units, model=believing(kind), quantiles=[0.05, 0.95])
    low, high = np.transpose(
        [[q.time or np.inf for q in answer.remaining_life.quantiles] for answer in answers]
    )
    left = life[working] - 8
    assert [np.mean(left < low), np.mean(left > high)] == pytest.approx([0.05, 0.05], abs=0.011)


@pytest.mark.parametrize("kind", [None, *PRIORS])
@pytest.mark.parametrize("log_scale", [False, True])
def test_a_large_batch_answers_as_its_units_would_alone(api, kind, log_scale):
    random = np.random.default_rng(2)
    model = {**believing(kind), "initial_level": 1, "log_scale": log_scale}
    units = [
        unit(np.arange(1.0, n % 5 + 1), random.uniform(0.5, 12, n % 5), id=f"é{n}" * n)
        for n in range(40)
    ]
    seen = {"age": 0.5, "level": 2}
    units += [unit(condition={**seen, "belief": {name: PRIORS[name]}}) for name in PRIORS]
    units += [unit(condition={**seen, "belief": {name: {}}}) for name in PRIORS]
    units += [unit(condition={**seen, "belief": {"drift": {"mean": -1, "sd": 0.1}}})]
    units += [unit([2, 1], [3, 4]), unit([0, 1], [3, 4]), unit([1], [25]), unit([1], [-1])]
    units += [unit([1], [math.nan]), unit([1, 2], [1]), {"age": 2}, {"readings": {"mode": ["a"]}}]
    units += [{"condition": c} for c in ({"age": 1}, {"failed": True}, {"usage": {}}, seen)]
    rule = {"learning_limits": TABLE} if log_scale else {"level_limit": {"level": 10}}
    request = {
        "model": {"wiener_degradation": model, "evidence": {"oldest_age": 3}},
        "policy": {**rule, "inspection_interval": 0.5},
    }
    together = api.call("UpdatePosterior", units=units, **request).units
    for one, answer in zip(units, together, strict=True):
        (alone,) = api.call("UpdatePosterior", units=[one], **request).units
        if alone.HasField("error"):
            assert answer.error.field.partition("]")[2] == alone.error.field.partition("]")[2]
        else:
            assert_same(answer, alone)
    assert "EXTRAPOLATION" in warning_codes(together[4]) - warning_codes(together[3])


def test_the_log_scale_is_the_plain_model_of_the_logarithm(api):
    model = {**MODEL, "initial_level": 1, "failure_level": math.exp(20), "log_scale": True}
    grown, refused = update(api, unit(level=np.exp(LEVELS)), unit([1, 2], [1, 0]), model=model)
    assert_same(grown.remaining_life, update(api, unit())[0].remaining_life)
    assert refused.error.field == "units[1].readings.level[1]"


def test_working_on_after_the_last_reading_conditions_the_life(api):
    (answer,) = update(api, {**unit([7], [10]), "age": 15}, model=KNOWN)
    life = stats.invgauss(0.064, scale=100 / 0.64)
    assert answer.remaining_life.median == pytest.approx(life.isf(life.sf(8) / 2) - 8)
    assert answer.condition.age == 7


@pytest.mark.parametrize(
    ("policy", "due_in"),
    [
        ({"run_to_failure": {}}, None),
        ({"age_limit": {"age": 9}}, 2),
        ({"age_limit": {"age": 9}, "inspection_interval": 2}, 3),
        ({"age_limit": {"age": 7}}, 0),
        ({"level_limit": {"level": 12}}, 2.5),
        ({"level_limit": {"level": 12}, "inspection_interval": 1}, 3),
        ({"level_limit": {"level": 9.5}, "inspection_interval": 2}, 0),
        ({"learning_limits": {"age": [1, 8], "level": [19, 19]}}, 1),
    ],
)
def test_decisions(api, policy, due_in):
    decision = update(api, unit(), model=KNOWN, policy=policy)[0].decision
    assert (decision.due_in if decision.HasField("due_in") else None) == due_in
    assert (decision.action == REPLACE) == (due_in == 0)


@pytest.mark.parametrize("age", [1, 5, 8, 20])
def test_learning_limits_are_met_where_the_rule_says(api, age):
    table = limit_table(LearningLimits(**TABLE))
    limit = level_at(table, age, 0.8)
    units = [unit([age], [limit + shift]) for shift in (1e-9, -1e-9, -4)]
    past, short, far = update(api, *units, model=KNOWN, policy={"learning_limits": TABLE})
    assert past.decision.action == REPLACE != short.decision.action
    wait = far.decision.due_in
    assert limit - 4 + wait == pytest.approx(level_at(table, age + wait, 0.8))


def test_a_model_that_learns_nothing_refuses_a_confidence(api):
    model = {"lifetime": {"exponential": {"rate": 1}}}
    refusal = api.refusal("UpdatePosterior", model=model, units=[{}], confidence=0.9)
    assert refusal.startswith("confidence")
