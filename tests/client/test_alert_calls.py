import numpy as np
import pandas as pd
import pytest
from google.protobuf import json_format
from scipy.special import expit

import wearline
from wearline import requests, v1
from wearline.requests.alerts import alert_settings

LIFE, VISIT = v1.Exponential(rate=0.01), v1.Exponential(rate=0.09)  # In time 9 times in 10.
TERMS = {
    "remaining_life": LIFE,
    "time_to_visit": VISIT,
    "corrective_cost": 1000,
    "proactive_cost": 100,
    "false_alarm_cost": 90,
}
MODEL = v1.Model(
    predictor={
        "calibration": {"platt": {"slope": 2, "intercept": -1}},
        "classifier": {"features": ["heat", "torque"], "weights": [0.5, -0.25], "intercept": 1},
        "timing": {
            "remaining_life": {"exponential": LIFE},
            "time_to_visit": {"exponential": VISIT},
        },
        "costs": {"corrective": 1000, "proactive": 100, "false_alarm": 90},
    }
)


def test_packed_columns_equal_alerts_built_one_by_one():
    names = [f"f{at}" for at in range(40)]  # Wide enough for lengths of two bytes.
    model = v1.Model(predictor={"classifier": {"features": names}})
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(3, 40)), columns=names)
    own = {
        "id": ["a", "é" * 200, "c"],
        "planned_visit_in": [0, None, 7.5],
        "dismissal_reason": [None, "case_open", ["no_contract", "case_open"]],
        "diagnosis_cost": [1, None, 0],
        "combined_cost": [3, 4, 5],
        "repair_time": [2, 0, 3],
        "outside_hours": [True, False, True],
        "remaining_life": [LIFE, VISIT, v1.Weibull(shape=2, scale=3)],
    }
    packed = requests.evaluate_alerts(
        model=model, features=table[names[::-1]].assign(note="x"), downtime_price=9, **own
    )
    assert list(packed.alerts) == [
        wearline.alert(
            features=table.iloc[row],
            model=model,
            downtime_price=9,
            **{name: column[row] for name, column in own.items()},
        )
        for row in range(3)
    ]
    assert list(packed.alerts[1].features.values) == table.iloc[1].tolist()


def test_features_are_scored_by_a_model_a_fit_or_a_saved_file(client, tmp_path):
    fit = v1.FitModelResponse(model=MODEL)
    (tmp_path / "fit.json").write_text(json_format.MessageToJson(fit))
    heat, torque = np.array([-9.0, 2.0]), np.array([4.0, 1.0])
    chance = expit(2 * (1 + heat / 2 - torque / 4) - 1)
    for model in (MODEL, wearline.Fit(fit), tmp_path / "fit.json"):
        found = client.evaluate_alerts(model=model, features={"torque": torque, "heat": heat})
        assert found.probabilities == pytest.approx(chance)
        assert found.actions.tolist() == ["dismiss", "dispatch"]
        assert found.costs == pytest.approx([1000 * chance[0], 90 + 100 * chance[1]])


def test_a_calibration_or_counts_can_be_given_by_hand(client):
    table = v1.Isotonic(score=[0, 2], probability=[0.2, 0.6])
    (scored,) = client.evaluate_alerts(model=MODEL, calibration=table, score=1)
    assert scored.probability == pytest.approx(0.4)
    counts = {"true_positives": 8, "false_negatives": 2, "false_positives": 1, "true_negatives": 9}
    (counted,) = client.evaluate_alerts(confusion_matrix=counts, base_rate=0.2, **TERMS)
    assert counted.probability == pytest.approx(0.16 / (0.16 + 0.08))


def test_a_gap_in_a_required_cost_takes_the_models_or_refuses_that_alert(client):
    own = {"probability": 0.5, "corrective_cost": [2000, None], "remaining_life": [VISIT, LIFE]}
    found = client.evaluate_alerts(**TERMS | own)
    assert found[0].dispatch.cost == pytest.approx(0.5 * (1000 + 50) + 45)
    assert found[1].error.field == "alerts[1].costs.corrective"
    assert (found.actions[1], np.isnan(found.costs).tolist()) == ("error", [False, True])
    assert client.evaluate_alerts(model=MODEL, **own)[1].dismiss.cost == pytest.approx(500)


def test_an_alert_with_no_life_is_refused_alone(client):
    good, bad = client.evaluate_alerts(probability=1, **TERMS | {"remaining_life": [LIFE, None]})
    assert good.dispatch.cost == pytest.approx(190)
    assert bad.error.field == "alerts[1].remaining_life"


def test_the_latest_visit_is_infinite_if_a_visit_of_its_own_costs_more_than_failure(client):
    terms = TERMS | {"proactive_cost": 5000, "combined_cost": 10, "diagnosis_cost": 500}
    (decision,) = client.evaluate_alerts(probability=1, latest_visit=True, **terms)
    assert decision.latest_visit == np.inf


def test_what_is_asked_for_is_returned(client):
    acted, ruled_out = client.evaluate_alerts(
        alerts=[
            wearline.alert("a", probability=0.9, planned_visit_in=1),
            wearline.alert("b", probability=0.9, dismissal_reason="case_open"),
        ],
        combined_cost=50,
        explain=True,
        latest_visit=True,
        curve_points=3,
        **TERMS,
    )
    assert (acted.action, acted.chosen) == ("combine", acted.combine)
    assert acted.latest_visit > 1
    assert acted.by_probability.dismiss.cost == pytest.approx(1000 * acted.by_probability.at)
    assert len(acted.by_planned_visit.combine.downtime) == 3
    assert acted.explanation in repr(acted)
    assert (ruled_out.action, ruled_out.dismissal_reason) == ("dismiss", "case_open")


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"probability": 0.5, "score": 1}, "score"),
        ({"probability": "0.5"}, "probability"),
        ({"score": [1, 2], "repair_time": [1, 2, 3]}, "repair_time"),
        ({"features": {"heat": 1}}, "features"),
        ({"features": {"heat": [1], "torque": ["x"]}}, "features['torque'][0]"),
        ({"score": [1, 2], "dismissal_reason": [None, "busy"]}, "dismissal_reason[1]"),
        ({"score": 1, "alerts": []}, "score"),
        ({"confusion_matrix": [[1, 2], [3, 4]]}, "confusion_matrix"),
        ({"model": "absent.json"}, "model"),
        ({"model": LIFE}, "model"),
        ({"remaining_life": [LIFE, "weibull"]}, "remaining_life[1]"),
    ],
)
def test_bad_arguments_are_named(arguments, field):
    with pytest.raises(wearline.InvalidArgumentError) as refusal:
        requests.evaluate_alerts(**{"model": MODEL} | arguments)
    assert refusal.value.field == field


def test_settings_have_no_alerts_and_take_no_columns():
    assert not alert_settings(**TERMS).alerts
    with pytest.raises(wearline.InvalidArgumentError, match="one number"):
        alert_settings(corrective_cost=[1, 2])
