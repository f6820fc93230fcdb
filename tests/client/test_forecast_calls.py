import numpy as np
import pandas as pd
import pytest

import wearline
from wearline import requests, v1

LAW = v1.Weibull(shape=2.5, scale=1000)
TERMS = {"period": 100, "preventive_cost": 200, "corrective_cost": 1500}


def test_columns_become_units_and_gaps_stay_absent():
    request = requests.forecast_fleet(
        LAW,
        unit=pd.Series(["a", "b", "c"]),
        age=[0, None, 30],
        conditions={"d": v1.Condition(age=4), "b": v1.Condition(age=2)},
        own_preventive_cost=np.array([0, np.nan, 3])[::-1],
        own_corrective_cost=pd.Series([7, pd.NA, 9], dtype="Int64"),
        **TERMS,
    )
    assert list(request.units) == [
        v1.FleetUnit(id="a", age=0, preventive_cost=3, corrective_cost=7),
        v1.FleetUnit(id="b", condition=v1.Condition(age=2)),
        v1.FleetUnit(id="c", age=30, preventive_cost=0, corrective_cost=9),
        v1.FleetUnit(id="d", condition=v1.Condition(age=4)),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "age: is missing"),
        ({"age": [1, None]}, r"age\[1\]: unit '1' has no age"),
        ({"unit": ["a", "b"], "conditions": {"a": v1.Condition()}}, "unit 'b' has no age"),
        ({"age": [1, 2], "unit": ["a", "a"]}, r"unit\[1\]: 'a' comes twice"),
        ({"age": [1, 2], "own_corrective_cost": [5]}, "own_corrective_cost: has 1 rows"),
        ({"age": [1, "2"]}, r"age\[1\]: '2' is not a number"),
        ({"age": [1], "preventive_cost": [5]}, "as `own_preventive_cost`"),
    ],
)
def test_columns_that_do_not_fit_are_refused(arguments, message):
    with pytest.raises(wearline.InvalidArgumentError, match=message):
        requests.forecast_fleet(LAW, **TERMS | arguments)


def test_a_fleets_costs_are_needed_only_for_units_without_their_own(client):
    own = {"age": [100, 700], "own_preventive_cost": [50, 300], "own_corrective_cost": [900, 4000]}
    assert client.forecast_fleet(LAW, period=100, **own) == client.forecast_fleet(
        LAW, **own, **TERMS
    )
    with pytest.raises(wearline.InvalidArgumentError, match="corrective: is missing"):
        client.forecast_fleet(LAW, period=100, **own | {"own_corrective_cost": [900, None]})


def test_a_constant_hazard_gives_the_closed_form(client):
    forecast = client.forecast_fleet(v1.Exponential(rate=0.002), age=[0, 50, -1, 900], **TERMS)
    assert forecast.period_end.tolist() == list(range(100, 1300, 100))
    assert forecast.failures.expected == pytest.approx([0.6] * 12, rel=1e-3)
    assert forecast.spend.total.value == pytest.approx(12 * 0.6 * 1500, rel=1e-3)
    np.testing.assert_allclose(forecast.risks, np.array([1, 1, np.nan, 1]) * -np.expm1(-0.2))
    np.testing.assert_equal(forecast.due_in, [np.inf, np.inf, np.nan, np.inf])
    assert forecast.budget is None
    periods = forecast.to_pandas("periods")
    assert periods.run_to_failure_failures.tolist() == pytest.approx([0.6] * 12, rel=1e-3)


def test_an_updates_result_is_forecast_as_its_ages_are(client):
    ids, ages = ["new", "old", "mid"], [10, 900, 300]
    updates = client.update_posterior(LAW, unit=ids, current_age=ages)
    forecast = client.forecast_fleet(LAW, conditions=updates, budget=200, **TERMS)
    assert forecast == client.forecast_fleet(LAW, unit=ids, age=ages, budget=200, **TERMS)
    assert [unit.id for unit in forecast.ranking] == ["old", "mid", "new"]
    assert (forecast.budget.units, forecast.by_id("old").in_budget) == (1, True)
    best = client.optimize_policy(LAW, preventive_cost=200, corrective_cost=1500)
    assert forecast.by_id("mid").due_in == pytest.approx(best.replacement_age - 300, rel=1e-4)
