import math

import numpy as np
import pytest

from tests.support.laws import LAWS
from wearline import v1

COSTS = {"corrective": 90, "diagnosis": 25, "proactive": 42, "combined": 30, "false_alarm": 15}
CONTRACT = {"response_time": 1, "diagnosis_time": 0.5, "repair_time": 0.25, "downtime_price": 8}
TIMING = {"remaining_life": LAWS["weibull"][0], "time_to_visit": LAWS["gamma"][0]}


def evaluate(api, *alerts, timing=TIMING, costs=COSTS):
    answer = api.call("EvaluateAlert", timing=timing, costs=costs, contract=CONTRACT, alerts=alerts)
    return answer.decisions


@pytest.mark.parametrize(
    ("life", "visit", "planned"),
    [
        ("weibull", "gamma", 12),
        ("normal", "early gamma", math.inf),
        ("early weibull", "early weibull", 4),
        ("first passage", "uniform", 6),
        ("uniform", "lognormal", 1),
    ],
)
def test_costs_match_a_simulation(api, life, visit, planned):
    random, size = np.random.default_rng(0), 1_000_000
    left, arrival = (LAWS[name][1].rvs(size, random_state=random) for name in (life, visit))
    true = random.random(size) < 0.6
    alert = {"probability": 0.6} | ({"planned_visit_in": planned} if planned < math.inf else {})
    timing = {"remaining_life": LAWS[life][0], "time_to_visit": LAWS[visit][0]}
    (decision,) = evaluate(api, alert, timing=timing)
    actions = [(decision.dispatch, arrival)]
    actions += [(decision.combine, np.inf)] if planned < math.inf else []
    for value, own_visit in actions:
        late = left < np.minimum(own_visit, planned)
        downtime = true * (0.25 + late)
        repair = np.where(late, 90, np.where(own_visit < planned, 42, 30))
        cost = np.where(true, repair, 15) + 8 * downtime
        assert value.cost == pytest.approx(cost.mean(), abs=4 * cost.std() / 1000)
        assert value.downtime == pytest.approx(downtime.mean(), abs=4 * downtime.std() / 1000)


def test_an_action_ties_with_dismissing_at_its_threshold(api):
    (first,) = evaluate(api, {"probability": 0.5, "planned_visit_in": 9})
    for action in ("dispatch", "combine"):
        threshold = getattr(first, action).threshold
        (tie,) = evaluate(api, {"probability": threshold, "planned_visit_in": 9})
        assert getattr(tie, action).cost == pytest.approx(tie.dismiss.cost)


def test_a_batch_equals_its_alerts_one_by_one(api):
    random = np.random.default_rng(1)
    alerts = [
        {"probability": random.random(), "planned_visit_in": 60 * random.random()}
        for _ in range(2500)
    ]
    batch = evaluate(api, *alerts)
    for index in (0, 1023, 1024, 2499):
        (alone,) = evaluate(api, alerts[index])
        assert batch[index].dispatch.cost == pytest.approx(alone.dispatch.cost, rel=1e-8)


def test_exact_limits(api):
    never, today, unplanned = evaluate(
        api, {"probability": 0}, {"probability": 1, "planned_visit_in": 0}, {"probability": 1}
    )
    assert (never.action, never.dismiss.cost, never.dispatch.cost) == (
        v1.Action.ACTION_DISMISS,
        0,
        15,
    )
    assert (today.action, today.combine.cost, today.dispatch.cost) == (
        v1.Action.ACTION_COMBINE,
        32,
        32,
    )
    assert not unplanned.HasField("combine")
    (free,) = evaluate(api, {"probability": 0}, costs=COSTS | {"false_alarm": 0})
    assert free.action == v1.Action.ACTION_DISMISS
    assert free.dispatch.HasField("threshold")
    assert free.dispatch.threshold == 0


def test_an_action_that_saves_nothing_has_no_threshold(api):
    (decision,) = evaluate(api, {"probability": 1}, costs={"corrective": 1, "proactive": 500})
    assert not decision.dispatch.HasField("threshold")


def test_a_bad_alert_spoils_no_other(api):
    bad = [{"probability": 1.5}, {}, {"probability": 0.5, "planned_visit_in": math.nan}]
    *refused, good = evaluate(api, *bad, {"id": "good", "probability": 0.9})
    assert [decision.error.field for decision in refused] == [
        "alerts[0].probability",
        "alerts[1].probability",
        "alerts[2].planned_visit_in",
    ]
    assert (good.id, good.action) == ("good", v1.Action.ACTION_DISPATCH)


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"alerts": []}, "alerts"),
        ({"timing": {}}, "timing.remaining_life"),
        ({"costs": {"corrective": 3}}, "costs.proactive"),
        ({"contract": {"repair_time": -1}}, "contract.repair_time"),
    ],
)
def test_bad_settings_are_refused_by_field(api, change, place):
    request = {"timing": TIMING, "costs": COSTS, "alerts": [{"probability": 0.5}]} | change
    assert api.refusal("EvaluateAlert", **request).startswith(f"{place}: ")
