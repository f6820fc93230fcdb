"""Ids, units and warnings on their way down to an alert, and what a predictor's fit distrusts."""

import numpy as np
import pytest

import wearline
from tests.cli.running import run
from tests.support.alert_history import history
from tests.support.labelled_cases import FEATURES, labelled_cases
from wearline import v1
from wearline.requests.alerts import alert_settings

LIFE = v1.Weibull(shape=2, scale=20)
TERMS = {"time_to_visit": v1.Uniform(low=1, high=3), "corrective_cost": 9, "proactive_cost": 1}
ROWS_AND_COLUMNS = pytest.mark.parametrize("copies", [1, 60])


def codes(answer):
    return [warning.code for warning in answer.warnings]


def classify(client, cases, names):
    return client.fit_labelled_features(
        features=cases[names].astype(float), failed=cases.failed, unit=cases.unit, selection_steps=0
    )


@pytest.fixture(scope="module")
def leaky(client):
    """A predictor in hours and euros, with a warning."""
    model = classify(client, labelled_cases().assign(row=range(1200)), [*FEATURES, "row"]).model
    model.identity.time_unit, model.identity.currency = "hours", "EUR"
    return model


def updates(client, time_unit="hours"):
    """Two units under a model with a warning."""
    warning = {"code": "WARNING_CODE_FEW_FAILURES", "message": "Only 3 units failed."}
    model = v1.Model(
        lifetime={"weibull": LIFE}, identity={"time_unit": time_unit}, warnings=[warning]
    )
    units = [{"id": "a", "age": 3}, {"id": "b", "age": 9}]
    return wearline.UnitUpdates(client.call(v1.UpdatePosteriorRequest(model=model, units=units)))


@ROWS_AND_COLUMNS
def test_decisions_name_their_models_and_repeat_their_warnings(client, leaky, copies):
    units = updates(client)
    life_id = units.message.model_id
    shared = client.evaluate_alerts(
        model=leaky, score=[0, np.nan] * copies, remaining_life=units[0], **TERMS
    )
    assert codes(shared) == ["possible_leak", "few_failures"]
    assert (shared[0].remaining_life_model_id, codes(shared[0])) == (life_id, [])
    assert shared[0].model_id == shared.message.model_id
    assert [field.name for field, _ in shared[1].message.ListFields()] == ["id", "error"]

    own = client.evaluate_alerts(
        model=leaky, score=0, remaining_life=[units[1], LIFE] * copies, **TERMS
    )
    assert codes(own) == ["possible_leak"]
    assert [(each.remaining_life_model_id, codes(each)) for each in own] == [
        (life_id, ["few_failures"]),
        (None, []),
    ] * copies


def test_the_id_is_the_fits_though_the_client_leaves_its_scores_out(client):
    fit = client.fit_alert_history(**history(400))
    (decision,) = client.evaluate_alerts(model=fit, score=0)
    assert decision.model_id == fit.model.identity.id != ""
    (edited,) = client.evaluate_alerts(model=fit, score=0, calibration=v1.Platt(slope=3))
    assert edited.model_id != decision.model_id


def test_a_shared_life_that_no_alert_uses_says_nothing(client):
    alerts = [wearline.alert(probability=0.5, remaining_life=LIFE)]
    answer = client.evaluate_alerts(alerts=alerts, remaining_life=updates(client)[0], **TERMS)
    assert (codes(answer), answer[0].remaining_life_model_id) == ([], None)


def test_a_lifetime_fit_as_the_life_brings_its_warnings(client):
    fit = client.fit_lifetimes(age=[5, 9, 14, 20], failed=[1, 1, 1, 0], family="weibull")
    answer = client.evaluate_alerts(probability=0.5, remaining_life=fit, **TERMS)
    assert "few_failures" in codes(answer)
    assert answer[0].remaining_life_model_id == fit.model.identity.id


def test_a_stream_warns_once_and_names_the_models_every_time(client, stub, leaky):
    units = updates(client)
    settings = alert_settings(model=leaky, remaining_life=units[0], **TERMS)
    first, second = stub.StreamAlerts(
        iter(
            [
                v1.StreamAlertsRequest(settings=settings, alerts=[{"score": 0}]),
                v1.StreamAlertsRequest(alerts=[{"score": 99}], answer_in_columns=True),
            ]
        )
    )
    assert (len(first.warnings), len(second.warnings)) == (2, 0)
    assert second.model_id == second.columns.model_id == first.decisions[0].model_id != ""
    assert second.columns.remaining_life_model_id == [units.message.model_id]
    assert "The score is 99" in second.columns.details[0].warnings[0].message


def test_mixed_units_are_refused(client, leaky):
    days, terms = updates(client, "days")[0], TERMS | {"probability": 0.5}
    for wrong, message in (
        ({"model": leaky, "time_unit": "days"}, "time_unit: is 'days', but the model's is 'hours'"),
        ({"model": leaky, "currency": "USD"}, "currency: is 'USD', but the model's is 'EUR'"),
        ({"model": leaky, "remaining_life": days}, "but the predictor's is 'hours'"),
        ({"time_unit": "hours", "remaining_life": days}, "but the request's is 'hours'"),
        ({"time_unit": "h" * 41}, "time_unit: .*40"),
    ):
        with pytest.raises(wearline.InvalidArgumentError, match=message):
            client.evaluate_alerts(**{"remaining_life": LIFE} | wrong, **terms)
    lives = [updates(client)[0], days]
    sound, mixed = client.evaluate_alerts(
        model=leaky, remaining_life=lives, time_unit="Hour", currency="eur", **terms
    )
    assert sound.error is None
    assert mixed.error.field == "alerts[1].remaining_life.origin.time_unit"


def test_the_command_keeps_a_saved_updates_origin(client, tmp_path):
    updates(client).save(path := tmp_path / "update.json")
    line = (
        f"alert --probability 0.5 --remaining-life {path} --unit b --corrective-cost 9 "
        "--proactive-cost 1 --time-to-visit uniform:low=1,high=3 --time-unit"
    )
    assert "The model behind the remaining life rests on few" in run(f"{line} hours").stderr
    assert "is 'hours', but the request's is 'days'" in run(f"{line} days", exit_code=2).stderr


@ROWS_AND_COLUMNS
def test_kelvin_for_celsius_is_named_on_its_own_alert(client, copies):
    cases = labelled_cases()
    cases["heat"] -= 230
    fit = classify(client, cases, FEATURES)
    features = {"heat": [72, 345] * copies, "humidity": 50, "vibration": 0}
    answer = client.evaluate_alerts(model=fit, features=features, remaining_life=LIFE, **TERMS)
    assert codes(answer) == []
    assert [codes(each) for each in answer] == [[], ["extrapolation"]] * copies
    message = answer[1].warnings[0].message
    assert "'heat' is 345" in message
    assert f"from {cases.heat.min():.6g} to {cases.heat.max():.6g}" in message


@ROWS_AND_COLUMNS
def test_a_score_far_beyond_a_historys_is_named(client, copies):
    fit = client.fit_alert_history(**history(400))
    answer = client.evaluate_alerts(model=fit, score=[3.5, -40] * copies)
    assert [codes(each) for each in answer] == [[], ["extrapolation"]] * copies
    assert "The score is -40" in answer[1].warnings[0].message


def test_a_classifier_names_each_leak_and_no_sensor(client):
    cases, random = labelled_cases(), np.random.default_rng(5)
    mode = random.integers(2, size=len(cases))
    leaks = {
        "number": np.arange(len(cases)),
        "machine": cases.unit * 7 % 120,
        "worn": cases.failed & (mode == 0),
        "burnt": cases.failed & (mode == 1),
        "other": random.random(len(cases)) < 0.005,
        "bill": 900 * cases.failed + random.uniform(0, 100, len(cases)),
    }
    cases = cases.assign(**leaks, night=mode).sample(frac=1, random_state=0)
    fit = classify(client, cases, [*FEATURES, *leaks, "night"])
    (message,) = (each.message for each in fit.warnings if each.code == "possible_leak")
    assert [name for name in cases if repr(name) in message] == list(leaks)


def test_sound_predictors_seldom_keep_a_warning(client):
    fits = [classify(client, labelled_cases(600, seed), FEATURES) for seed in range(20)]
    fits += [client.fit_alert_history(**history(300, seed)) for seed in range(20)]
    assert sum(bool(fit.model.warnings) for fit in fits) <= 2
