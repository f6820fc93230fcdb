import math

import numpy as np
import pytest

from tests.support.laws import COUNTS, LAWS
from wearline import v1

COSTS = {"corrective": 90, "diagnosis": 25, "proactive": 42, "combined": 30, "false_alarm": 15}
CONTRACT = {"response_time": 1, "diagnosis_time": 0.5, "repair_time": 0.25, "downtime_price": 8}
TIMING = {"remaining_life": LAWS["weibull"][0], "time_to_visit": LAWS["gamma"][0]}


def evaluate(api, *alerts, timing=TIMING, costs=COSTS):
    answer = api.call("EvaluateAlert", timing=timing, costs=costs, contract=CONTRACT, alerts=alerts)
    return answer.decisions


def play(action, true, left, arrival, planned, contract):
    """The cost and the downtime of each simulated alert."""
    arrival = arrival if action == "dispatch" else np.inf
    dismissed = action == "dismiss"
    fails = dismissed | (left <= np.minimum(arrival, planned))
    repair = contract["repair_time"]
    after_failure = contract["response_time"] + dismissed * contract["diagnosis_time"] + repair
    downtime = true * np.where(fails, after_failure, 0 if contract.get("outside_hours") else repair)
    visit = np.where(arrival <= planned, COSTS["proactive"], COSTS["combined"])
    bill = np.where(fails, COSTS["corrective"] + dismissed * COSTS["diagnosis"], visit)
    bill = np.where(true, bill, 0 if dismissed else COSTS["false_alarm"])
    return bill + contract["downtime_price"] * downtime, downtime


def near_mean(values):
    return pytest.approx(values.mean(), abs=4 * values.std() / math.sqrt(values.size) + 1e-9)


@pytest.mark.parametrize(
    ("life", "visit", "planned", "terms"),
    [
        ("weibull", "gamma", 12, {}),
        ("normal", "early gamma", math.inf, {"outside_hours": True}),
        ("early weibull", "early weibull", 4, {"downtime_price": 0}),
        ("first passage", "uniform", 6, {"response_time": 6, "repair_time": 2}),
        ("first passage", "exponential", 9, {"outside_hours": True, "downtime_price": 200}),
        ("uniform", "lognormal", 1, {"diagnosis_time": 4}),
        ("gamma", "normal", 7, {"response_time": 0}),
        ("poisson", "geometric", 3, {"outside_hours": True}),
    ],
)
def test_costs_downtimes_and_thresholds_match_a_simulation(api, life, visit, planned, terms):
    random, size, laws = np.random.default_rng(0), 300_000, LAWS | COUNTS
    left, arrival = (laws[name][1].rvs(size, random_state=random) for name in (life, visit))
    draw, world = random.random(size), (left, arrival, planned, CONTRACT | terms)
    alert = {"probability": 0.6, "contract": CONTRACT | terms}
    alert |= {"planned_visit_in": planned} if planned < math.inf else {}
    timing = {"remaining_life": laws[life][0], "time_to_visit": laws[visit][0]}
    (decision,) = evaluate(api, alert, timing=timing)
    for action in ["dismiss", "dispatch"] + ["combine"] * (planned < math.inf):
        value, (cost, downtime) = getattr(decision, action), play(action, draw < 0.6, *world)
        assert value.cost == near_mean(cost)
        assert value.downtime == near_mean(downtime)
        if action != "dismiss":
            true = draw < value.threshold
            assert near_mean(play(action, true, *world)[0] - play("dismiss", true, *world)[0]) == 0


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
