import numpy as np
import pandas as pd
import pytest

import wearline
from wearline import requests, v1

AGES = [10.0, 20.0, 30.0]
LAW = v1.Weibull(shape=2.5, scale=1000)
ALERT_TERMS = {"time_to_visit": LAW, "corrective_cost": 9, "proactive_cost": 1}


@pytest.mark.parametrize("rows", [1, 15, 16, 127, 128, 2048, 20_000])
@pytest.mark.parametrize(
    "container", [list, np.asarray, pd.Series, lambda values: np.repeat(values, 2)[::2]]
)
def test_packed_columns_equal_those_that_protobuf_builds(rows, container):
    random = np.random.default_rng(rows)
    age, failed = random.lognormal(size=rows), random.random(rows) < 0.5
    request = requests.fit_lifetimes(age=container(age), failed=container(failed))
    outcome = ["OUTCOME_FAILED" if each else "OUTCOME_SURVIVED" for each in failed]
    assert request.lifetimes == v1.Lifetimes(age=age.tolist(), outcome=outcome, figures={})


@pytest.mark.parametrize("dtype", [">f8", "f4", "i2", "u8", object])
def test_any_numeric_type_is_read_by_value(dtype):
    request = requests.fit_lifetimes(age=np.array(AGES).astype(dtype), failed=[1, 0, 1.0])
    assert list(request.lifetimes.age) == AGES


def test_words_stand_for_enums():
    words = ["failed", "Survived", "OUTCOME_FAILED"]
    by_word = requests.fit_lifetimes(age=AGES, outcome=pd.Categorical(words), family="Weibull")
    by_value = requests.fit_lifetimes(age=AGES, failed=[1, 0, 1], family=[v1.Family.FAMILY_WEIBULL])
    assert by_word == by_value


@pytest.mark.parametrize(
    ("arguments", "field", "fact"),
    [
        ({"failed": [1, 2, 0]}, "failed[1]", "2 is not True"),
        ({"failed": [1, 0, np.nan]}, "failed[2]", "nan is not True"),
        ({"failed": [True, "False", True]}, "failed[1]", "'False' is not True"),
        ({"failed": pd.array([True, None, True], dtype="boolean")}, "failed[1]", "<NA>"),
        ({"failed": [1, 0]}, "failed", "has 2 rows, but age has 3"),
        ({"failed": None}, "failed", "never guessed"),
        ({"outcome": ["failed"] * 3}, "failed", "either"),
        ({"failed": None, "outcome": [1, 2, 1]}, "outcome[0]", "not a word"),
        ({"failed": None, "outcome": ["failed", "x", "x"]}, "outcome[1]", "failed, survived"),
        ({"age": [1.0, "2", 3.0]}, "age[1]", "'2' is not a number"),
        ({"age": [1.0, 2.0, True]}, "age[2]", "True is not a number"),
        ({"age": [1.0, None, 3.0]}, "age[1]", "None is not a number"),
        ({"age": np.ones((3, 1))}, "age", "shape (3, 1)"),
        ({"age": [[1], [2, 3], 4]}, "age", "unequal shape"),
        ({"age": np.ma.array(AGES, mask=[0, 0, 1])}, "age[2]", "masked"),
        ({"age": pd.to_timedelta(AGES, unit="D")}, "age", "dates or durations"),
        ({"age": pd.date_range("2020", periods=3, tz="UTC")}, "age[0]", "not a number"),
        ({"count": []}, "count", "has 0 rows"),
        ({"family": "weibul"}, "family", "weibull"),
        ({"fixed": {"eta": 2}}, "fixed", "shape, scale"),
    ],
)
def test_nothing_is_silently_misread(arguments, field, fact):
    with pytest.raises(wearline.InvalidArgumentError) as caught:
        requests.fit_lifetimes(**{"age": AGES, "failed": [1, 0, 1], **arguments})
    assert caught.value.field == field
    assert fact in str(caught.value)


MODEL = v1.Model(lifetime=v1.Distribution(weibull=LAW))


@pytest.mark.parametrize(
    "given", [LAW, MODEL.lifetime, MODEL, wearline.Fit(v1.FitModelResponse(model=MODEL))]
)
def test_a_model_may_come_in_any_of_its_forms(given):
    request = requests.optimize_policy(given, preventive_cost=1, corrective_cost=5)
    assert request.problem.model == MODEL


@pytest.mark.parametrize(
    ("life", "fact"),
    [
        (wearline.wiener(drift=1, volatility=1, failure_level=9), "holds no Distribution"),
        ("weibull", "got str"),
        (v1.UnitUpdate(id="a", condition=v1.Condition(failed=True)), "already failed"),
        (v1.UnitUpdate(id="a", error=v1.ItemError(message="why")), "no answer to use"),
    ],
)
def test_what_is_not_a_remaining_life_is_refused(life, fact):
    with pytest.raises(wearline.InvalidArgumentError, match=fact):
        requests.evaluate_alerts(probability=0.5, remaining_life=life, **ALERT_TERMS)


def test_a_missing_planned_visit_differs_from_one_today():
    request = requests.evaluate_alerts(
        probability=[0.5] * 4,
        planned_visit_in=[0, None, np.nan, pd.NA],
        remaining_life=LAW,
        **ALERT_TERMS,
    )
    assert [each.HasField("planned_visit_in") for each in request.alerts] == [True] + [False] * 3


def test_long_columns_are_grouped_by_unit_and_joined_to_conditions():
    earlier = {7: v1.Condition(age=1), "idle": v1.Condition(age=5)}
    request = requests.update_posterior(
        MODEL, unit=pd.Series([7, 3, 7]), age=AGES, level=[1, 2, 3], conditions=earlier
    )
    assert list(request.units) == [
        v1.Unit(id="7", condition=earlier[7], readings=v1.Readings(age=[10, 30], level=[1, 3])),
        v1.Unit(id="3", readings=v1.Readings(age=[20], level=[2])),
        v1.Unit(id="idle", condition=earlier["idle"]),
    ]


def test_a_missing_unit_id_is_refused():
    with pytest.raises(wearline.InvalidArgumentError, match=r"unit\[1\]"):
        requests.update_posterior(MODEL, unit=["a", np.nan, "a"], age=AGES, level=AGES)
