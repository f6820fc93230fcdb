"""Large batches of units travel as columns, and nobody can tell."""

import math

import numpy as np
import pytest

import wearline
from tests.hardening.drawn import WEARING, draw, request
from wearline import requests, v1
from wearline.batches import LARGE, build_to_send

COUNT = LARGE + 10
RANDOM = np.random.default_rng(0)
IDS = [f"pump-{row}" for row in range(COUNT)]
LIFE = v1.Weibull(shape=3, scale=40)
WIENER = wearline.wiener(drift=1, volatility=0.8, failure_level=20, drift_sd=0.2)
LIMIT = v1.Policy(level_limit={"level": 16}, inspection_interval=1)
COSTS = {"period": 2, "periods": 3, "preventive_cost": 1, "corrective_cost": 5}
AGES = RANDOM.uniform(0.1, 30, COUNT)


def readings(ages, units=IDS):
    """In no order. Some units have failed by age 15."""
    unit, age = np.repeat(units, len(ages)), np.tile(np.array(ages, float), len(units))
    level, order = age + RANDOM.normal(size=age.size) * age / 5, RANDOM.permutation(age.size)
    return {"unit": unit[order], "age": age[order], "level": level[order]}


def assert_alike(found, expected):
    """Equal messages, but for rounding."""
    fields, others = found.ListFields(), expected.ListFields()
    assert [field.name for field, _ in fields] == [field.name for field, _ in others]
    for (field, value), (_, other) in zip(fields, others, strict=True):
        pairs = zip(value, other, strict=True) if field.is_repeated else [(value, other)]
        for one, another in pairs:
            if field.message_type:
                assert_alike(one, another)
            else:
                assert one == another or math.isclose(one, another, rel_tol=1e-12), field.name


def both_ways(client, method, model, *, in_columns=True, **arguments):
    """The client's result, once it has been compared with the answer to the same rows."""
    build = getattr(requests, method)
    assert build_to_send(build, model, **arguments).HasField("columns") == in_columns
    found = getattr(client, method)(model, **arguments)
    rows = type(found)(client.call(build(model, **arguments)))
    assert (len(found), found.warnings) == (len(rows.message.units), rows.warnings)
    if method == "forecast_fleet":
        assert found.ids == rows.ids
        for name in ("due_in", "risks", "costs_saved", "spares", "period_end"):
            np.testing.assert_allclose(getattr(found, name), getattr(rows, name), rtol=1e-12)
    assert ("message" not in vars(found)) == in_columns  # None of that needed the rows.
    assert_alike(type(found)(found._response).message, rows.message)
    return found


def test_ages_under_a_lifetime_model(client):
    ages = np.append(AGES[2:], [0, -1])
    policy = v1.Policy(age_limit={"age": 20})
    found = both_ways(client, "update_posterior", LIFE, current_age=ages, policy=policy)
    assert found[-1].error.field == f"units[{COUNT - 1}].age"


def test_an_age_of_nan_does_not_pass_for_an_absent_one(client):
    ages = np.append(AGES, math.nan)
    found = both_ways(client, "update_posterior", LIFE, current_age=ages, in_columns=False)
    assert found[-1].error.field == f"units[{COUNT}].age"


@pytest.mark.parametrize("units", [IDS, IDS[:5], [*IDS[50:], "new"]], ids=["all", "few", "new"])
def test_a_result_goes_into_the_next_update_without_its_rows(client, units):
    first = both_ways(client, "update_posterior", WIENER, **readings([2, 5]))
    options = {"policy": LIMIT, "confidence": 0.9, "current_age": {units[0]: 16}}
    later = readings([5, 15], units) | options
    second = both_ways(client, "update_posterior", WIENER, conditions=first, **later)
    assert "message" not in vars(first)
    by_hand = {each.id: each.condition for each in first}
    assert_alike(
        second.message, client.update_posterior(WIENER, conditions=by_hand, **later).message
    )
    assert second.by_id(IDS[0]).age >= 5


def test_a_unit_with_an_error_does_not_come_back_as_a_new_one(client):
    given = readings([2])
    given["level"][3] = math.inf
    first = both_ways(client, "update_posterior", WIENER, **given)
    with pytest.raises(wearline.InvalidArgumentError, match="has no answer to use"):
        client.update_posterior(WIENER, conditions=first)


def test_covariates_and_modes_stay_with_their_readings():
    given = readings([1, 2])
    level = given.pop("level")
    given |= {"covariates": {"iron": level}, "mode": [f"{each:.3f}" for each in level]}
    sent = build_to_send(requests.update_posterior, LIFE, **given).columns
    units = requests.update_posterior(LIFE, **given).units
    assert (sent.id, sent.reading_counts) == ([unit.id for unit in units], [2] * COUNT)
    assert sent.readings.mode == [mode for unit in units for mode in unit.readings.mode]
    iron = [value for unit in units for value in unit.readings.covariates[0].values]
    assert sent.readings.covariates[0].values == iron


@pytest.mark.parametrize("kind", WEARING)
def test_every_kind_from_readings_to_a_forecast(client, kind):
    drawn = draw(kind)
    sample = request(
        "UpdatePosterior", model=drawn.model, units=[{"readings": drawn.readings or {}}]
    )
    model, one = sample.model, sample.units[0].readings
    read = IDS[1:]  # The first unit has only an age.
    given = {name: getattr(one, name)[:] * len(read) for name in ("age", "level", "mode")} | {
        "unit": [label for label in read for _ in one.age],
        "covariates": {each.name: each.values[:] * len(read) for each in one.covariates},
        "current_age": dict(zip(IDS, 31 + AGES / 10, strict=True)),
    }
    first = both_ways(client, "update_posterior", model, **given)
    later = {"conditions": first, "current_age": {IDS[7]: 36, "new": 1}}
    second = both_ways(client, "update_posterior", model, **later)
    policy = v1.Policy(run_to_failure={})
    both_ways(client, "forecast_fleet", model, conditions=second, policy=policy, **COSTS)
    assert {each.id for each in second if not each.error} == {*IDS, "new"}


@pytest.mark.parametrize("policy", [None, v1.Policy(run_to_failure={})])
def test_a_forecast_from_ages(client, policy):
    own = np.where(RANDOM.random(COUNT) < 0.3, math.nan, RANDOM.uniform(3, 9, COUNT))
    arguments = {"age": np.append(AGES[1:], -1), "own_corrective_cost": own, "budget": 5}
    found = both_ways(client, "forecast_fleet", LIFE, policy=policy, **arguments, **COSTS)
    assert np.isnan(found.due_in).tolist() == [False] * (COUNT - 1) + [True]


@pytest.mark.parametrize(
    ("named", "in_columns"),
    [
        ({}, True),
        ({"unit": IDS[::-2], "age": np.full(COUNT // 2, 16)}, True),
        ({"unit": ["new"], "age": [0]}, False),
    ],
)
def test_a_forecast_from_conditions(client, named, in_columns):
    known = client.update_posterior(WIENER, **readings([5, 15]))
    arguments = COSTS | named | {"conditions": known, "policy": LIMIT, "inspection_interval": 1}
    both_ways(client, "forecast_fleet", WIENER, in_columns=in_columns, **arguments)
    assert "message" not in vars(known)
