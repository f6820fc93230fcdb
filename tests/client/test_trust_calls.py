"""Identity and validation, as the client shows them and hands them on."""

import datetime
import inspect

import numpy as np
import pandas as pd
import pytest

import wearline
from wearline import requests, v1
from wearline.kinds.table import FITS
from wearline.messages import as_message

COSTS = {"preventive_cost": 1, "corrective_cost": 10}
AGES = 1000 * np.random.default_rng(0).weibull(2.5, 200)
LIVES = {"age": AGES, "failed": np.ones(200), "family": "weibull"}
FEW = {"age": [90, 120, 150, 200], "failed": [1, 1, 1, 0], "family": "weibull"}


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("name", FITS)
def test_every_fit_takes_and_documents_the_shared_keywords(name):
    is_predictor = name in ("fit_labelled_features", "fit_alert_history")
    for function in (getattr(wearline.Client, name), getattr(requests, name)):
        taken = inspect.signature(function).parameters
        assert {"label", "time_unit", "currency"} <= taken.keys()
        assert ("validate" in taken) == ("validate:" in function.__doc__) == (not is_predictor)


def test_an_alert_history_keeps_its_column_of_labels():
    request = requests.fit_alert_history(label=["true_alert", "false_alert"], model_label="Pumps")
    assert (request.label, len(request.alert_history.label)) == ("Pumps", 2)


def test_a_validated_fit_says_how_far_to_trust_it(client):
    fit = client.fit_lifetimes(**LIVES, validate={"folds": 4, **COSTS}, label="Pumps")
    found = fit.validation
    assert (found.passed, found.folds, found.units, found.by_time) == (True, 4, 200, False)
    assert found.coverage.lower < 0.9 < found.coverage.upper
    assert found.cost_rate.lower < found.promised_cost_rate < found.cost_rate.upper
    assert found.run_to_failure_cost_rate.value == pytest.approx(10 / AGES.mean())
    assert (fit.identity.label, fit.identity.rows) == ("Pumps", 200)
    for words in ("held up on 200 units", "90% intervals", "promised", "running to failure"):
        assert words in str(fit)
    plain = client.fit_lifetimes(**LIVES, validate=False)
    assert (plain.validation, plain.model_id) == (None, fit.model_id)


DAYS = pd.date_range("2020-01-01", periods=200)


@pytest.mark.parametrize(
    "dates",
    [DAYS, pd.Series(DAYS.tz_localize("UTC")), list(DAYS.date), DAYS.strftime("%F"), range(200)],
)
def test_start_dates_of_any_type_validate_by_time(client, dates):
    found = client.fit_lifetimes(**LIVES, validate={"start_date": dates}).validation
    assert (found.by_time, found.units) == (True, 120)


def test_the_start_dates_of_an_inspection_log_follow_its_units():
    log = {"unit": list("babab"), "age": [0, 0, 5, 7, 9], "failed": [0, 0, 0, 1, 1]}
    sent = requests.fit_inspection_log(**log, validate={"start_date": [2, 1, 2, 1, 2]}).message
    assert (sent.histories.end_age, sent.validation.start_date) == ([5, 9, 7], [2, 2, 1])
    with pytest.raises(wearline.InvalidArgumentError, match=r"\[4\]: differs"):
        requests.fit_inspection_log(**log, validate={"start_date": [2, 1, 2, 1, 3]})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"validate": 5}, "validate: got 5"),
        ({"validate": {"fold": 3}}, "is not known. Use one of: folds"),
        ({"validate": {"start_date": ["soon"]}}, "cannot be read"),
        ({"validate": {"start_date": [datetime.date(2020, 1, 1), None]}}, r"\[1\]: is empty"),
        ({"label": 7}, "label: got 7"),
    ],
)
def test_bad_shared_keywords_are_named(given, message):
    with pytest.raises(wearline.InvalidArgumentError, match=message):
        requests.fit_lifetimes(**FEW, **given)


def test_a_saved_fit_hands_on_its_id_and_warnings(client, tmp_path):
    made = client.fit_lifetimes(**FEW, time_unit="days")
    made.save(tmp_path / "fit.json")
    fit = wearline.load(tmp_path / "fit.json")
    assert fit.model == made.model
    best = client.optimize_policy(fit, **COSTS)
    updates = client.update_posterior(fit, current_age=[10], policy=best)
    judged = client.evaluate_policy(fit, best, **COSTS)
    forecast = client.forecast_fleet(fit, age=[10], period=10, **COSTS)
    for result in (best, updates, judged, forecast):
        result.save(tmp_path / "result.json")
        again = type(result).load(tmp_path / "result.json")
        assert again.model_id == result.model_id == fit.model_id
        assert "few_failures" in codes(again)
    assert updates[0].decision.model_id == fit.model_id
    origin = as_message("life", fit, v1.Distribution).origin
    assert origin == updates[0].remaining_life.distribution.origin


def test_a_law_from_the_ranking_is_not_the_fitted_model(client):
    fit = client.fit_lifetimes(**FEW)
    best = client.optimize_policy(fit.ranking[0], **COSTS)
    assert (best.model_id, best.policy.model_id) == (None, "")


def test_other_units_are_refused(client):
    fit = client.fit_lifetimes(**LIVES, time_unit="hours", currency="EUR")
    assert client.optimize_policy(fit, **COSTS, time_unit="hours", currency="EUR").saving > 0
    with pytest.raises(wearline.InvalidArgumentError, match="currency: is 'USD'"):
        client.optimize_policy(fit, **COSTS, currency="USD")
    with pytest.raises(wearline.InvalidArgumentError, match="time_unit: is 'days'"):
        client.update_posterior(fit, current_age=[1], time_unit="days")


def test_columns_of_conditions_keep_their_model_when_reordered(client):
    fit = client.fit_lifetimes(**LIVES, time_unit="hours")
    other = client.fit_lifetimes(**FEW, time_unit="hours")
    first = client.update_posterior(fit, current_age=AGES)
    later = {"unit": np.arange(200)[::-1], "current_age": AGES[::-1] + 1, "conditions": first}
    second = client.update_posterior(fit, **later)
    assert not any("different_model" in codes(unit) for unit in second)
    assert (second[0].condition.model_id, second[0].age) == (fit.model_id, AGES[-1] + 1)
    assert "different_model" in codes(client.update_posterior(other, **later)[0])


def test_a_backtest_shows_its_tests(client):
    records = wearline.lifetimes(age=AGES / 2, failed=np.ones(200))
    law, policy = v1.Weibull(shape=2.5, scale=1000), v1.AgeLimit(age=400)
    result = client.evaluate_policy(law, policy, backtest=records, **COSTS)
    test = result.backtest.tests["failure_probability"]
    assert test.statistic == pytest.approx(np.mean(AGES < 800) / -np.expm1(-(0.4**2.5)))
    assert test.p_value < 0.001
    assert "recorded over predicted" in str(result)
