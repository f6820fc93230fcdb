"""Large batches of alerts travel as columns, and nobody can tell."""

import math
import pickle

import numpy as np
import pytest

import wearline
from tests.support.streams import SETTINGS, alerts
from wearline import requests, v1
from wearline.batches import LARGE, with_rows
from wearline.requests.alerts import alert_settings

COUNT = LARGE + 20
RANDOM = np.random.default_rng(0)
COUNTS = {"true_positives": 8, "false_negatives": 2, "false_positives": 1, "true_negatives": 9}
CLASSIFIER = {"features": ["heat"], "weights": [2]}
MODEL = v1.Model(predictor={"calibration": {"platt": {"slope": 2}}, "classifier": CLASSIFIER})


def cycled(*cells):
    return [cells[row % len(cells)] for row in range(COUNT)]


USUAL = {
    "probability": RANDOM.random(COUNT),
    "planned_visit_in": np.where(RANDOM.random(COUNT) < 0.2, np.nan, RANDOM.uniform(0, 40, COUNT)),
}
CASES = {
    "usual": USUAL,
    "no visits": {"probability": USUAL["probability"]},
    "unrated": {"id": np.arange(COUNT) * 7, "confusion_matrix": COUNTS},
    "scores": {"score": cycled(-1, 0.3, math.nan, 2, math.inf), "model": MODEL},
    "features": {"features": {"heat": RANDOM.normal(size=COUNT)}, "model": MODEL},
    "faults": {
        "probability": cycled(0.5, math.nan, 2, 1, 0),
        "planned_visit_in": cycled(1, -1, math.inf, 0),
        "confusion_matrix": COUNTS,
    },
    "all faults": {"probability": cycled(2)},
    "own terms": USUAL
    | {
        "corrective_cost": cycled(6000, None, 100),
        "repair_time": cycled(0, 2),
        "outside_hours": cycled(True, False, False),
        "response_time": 3,
        "objective": "downtime",
        "dismissal_reason": cycled(None, None, None, "case_open", None),
        "remaining_life": cycled(v1.Normal(mean=3, sd=3), v1.Uniform(low=1, high=9), None, None),
    },
    "details": USUAL | {"explain": True, "curve_points": 3, "latest_visit": True},
}


@pytest.mark.parametrize("case", CASES)
def test_columns_and_rows_give_the_same_result(client, case):
    arguments = SETTINGS | CASES[case]
    in_rows = requests.evaluate_alerts(**arguments)
    assert len(in_rows.alerts) == COUNT
    rows, found = wearline.AlertDecisions(client.call(in_rows)), client.evaluate_alerts(**arguments)
    for name in ("ids", "actions", "probabilities", "costs", "downtimes", "values_of_information"):
        np.testing.assert_array_equal(getattr(found, name), getattr(rows, name))
    assert [each.id for each in found] == rows.ids
    assert (len(found), found.warnings) == (COUNT, rows.warnings)
    assert "message" not in vars(found)  # It came as columns, and none of that needed the rows.
    assert list(map(repr, found)) == list(map(repr, rows))
    assert (found, list(found), found.to_json()) == (rows, list(rows), rows.to_json())
    assert pickle.loads(pickle.dumps(next(iter(found)))) == rows[0]


def test_a_probability_of_nan_does_not_pass_for_an_absent_one(client):
    found = client.evaluate_alerts(**SETTINGS | CASES["faults"])
    assert found[16].error.field == "alerts[16].probability"
    with pytest.raises(wearline.InvalidArgumentError, match=r"alerts\[16\]"):
        _ = list(found)[16].action


def test_a_stream_gives_the_decisions_of_a_call_and_counts_errors_over_all_of_it(client):
    sent = list(alerts(1500))
    sent[1400].probability = 2
    streamed = list(client.stream_alerts(sent, **SETTINGS))
    called = client.evaluate_alerts(alerts=sent, **SETTINGS)
    assert streamed[1400].error.field == "alerts[1400].probability"
    assert list(map(repr, streamed)) == list(map(repr, called))


def with_columns(**columns):
    request = alert_settings(**SETTINGS, model=MODEL)
    request.columns.CopyFrom(v1.AlertColumns(**columns))
    return request


def test_gaps_and_details_on_the_wire(client):
    nan = math.nan
    response = client.call(
        with_columns(
            probability=[0.5, nan, 0.5, 0.9],
            score=[nan, 0, 1, nan],
            planned_visit_in=[2, nan, 2, 2],
            detail_rows=[3],
            details=[v1.Alert(probability=0.25)],
        )
    )
    columns = response.columns
    assert not response.decisions
    assert not columns.id
    assert not columns.dismiss.threshold
    assert columns.probability == [0.5, 0.5, -1, 0.25]
    assert columns.dismiss.cost == [3000, 3000, -1, 1500]
    assert [cost == -1 for cost in columns.combine.cost] == [False, True, True, False]
    assert (columns.detail_rows, columns.details[0].error.field) == ([2], "alerts[2].score")
    assert wearline.AlertDecisions(response).ids == [""] * 4
    assert with_rows(response).decisions[1].dismiss.cost == 3000


@pytest.mark.parametrize(
    ("columns", "field"),
    [
        ({}, "columns"),
        ({"probability": [0.5] * 100_001}, "columns"),
        ({"id": ["a", "b"], "score": [1]}, "columns.score"),
        ({"score": [1], "details": [{}]}, "columns.details"),
        ({"score": [1], "detail_rows": [1], "details": [{}]}, "columns.detail_rows[0]"),
        ({"score": [1, 2], "detail_rows": [1, 1], "details": [{}, {}]}, "columns.detail_rows[1]"),
    ],
)
def test_malformed_columns_are_named(client, columns, field):
    with pytest.raises(wearline.InvalidArgumentError) as refusal:
        client.call(with_columns(**columns))
    assert refusal.value.field == field


def test_rows_cannot_go_with_columns(client):
    request = with_columns(probability=[0.5])
    request.alerts.add(probability=0.5)
    with pytest.raises(wearline.InvalidArgumentError, match="cannot go with `alerts`"):
        client.call(request)
