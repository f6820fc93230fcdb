import math

import numpy as np
import pytest
from scipy.special import expit

from tests.rpc.test_evaluate_alert import CONTRACT, COSTS, TIMING
from tests.support.api import warning_codes
from tests.support.laws import COUNTS, LAWS, OTHER_LAWS
from wearline import v1

DISMISS, DISPATCH, COMBINE = v1.Action.values()[1:]
ALL = LAWS | COUNTS | OTHER_LAWS
SETTINGS = {"timing": TIMING, "costs": COSTS, "contract": CONTRACT}
PREDICTOR = {
    "calibration": {"platt": {"slope": 2, "intercept": -1}},
    "classifier": {"features": ["heat", "torque"], "weights": [0.5, -1], "intercept": 0.25},
    "confusion_matrix": {
        "true_positives": 80,
        "false_negatives": 20,
        "false_positives": 5,
        "true_negatives": 95,
    },
    "base_rate": 0.02,
}
ALERT = {"probability": 0.7, "planned_visit_in": 12}


def call(api, alerts, **changes):
    return api.call("EvaluateAlert", alerts=alerts, **SETTINGS | changes)


def decide(api, alert=ALERT, **changes):
    return call(api, [alert], **changes).decisions[0]


def figures(decision):
    values = (decision.dismiss, decision.dispatch, decision.combine)
    return [figure for value in values for figure in (value.cost, value.downtime, value.threshold)]


def test_every_kind_of_credibility_gives_its_probability(api):
    plain = [{"probability": 0.3}, {"score": 0.8}, {"features": {"values": [3, 1]}}, {}]
    alerts = plain + [alert | {"costs": COSTS} for alert in plain]
    decisions = call(api, alerts, model={"predictor": PREDICTOR}).decisions
    expected = [0.3, expit(0.6), expit(0.5), 0.016 / (0.016 + 0.049)] * 2
    assert [decision.probability for decision in decisions] == pytest.approx(expected)
    assert [decision.dismiss.cost / 129 for decision in decisions] == pytest.approx(expected)


def test_the_model_fills_in_timing_and_costs(api):
    model = {"predictor": {"timing": TIMING, "costs": COSTS}}
    assert decide(api, model=model, timing=None, costs=None) == decide(api)
    life = {"remaining_life": LAWS["uniform"][0]}
    mixed = decide(api, model=model, timing=life, costs={"diagnosis": 0})
    assert mixed == decide(api, timing=TIMING | life, costs=COSTS | {"diagnosis": 0})


@pytest.mark.parametrize("life", ["first passage", "tabulated", "residual"])
def test_an_alert_with_its_own_terms_is_as_in_a_batch_with_those(api, life):
    law, contract, extras = (
        ALL[life][0],
        {"repair_time": 3},
        {"curve_points": 3, "latest_visit": True},
    )
    own = ALERT | {"remaining_life": law, "contract": contract, "costs": {"false_alarm": 0}}
    *_, before, overridden, after = call(api, [ALERT] * 1025 + [own, ALERT], **extras).decisions
    timing, costs = TIMING | {"remaining_life": law}, COSTS | {"false_alarm": 0}
    assert overridden == decide(api, timing=timing, contract=contract, costs=costs, **extras)
    assert before == after
    assert figures(after) == figures(decide(api))


def test_combined_follows_an_alerts_own_proactive_cost(api):
    alert = {"probability": 1, "planned_visit_in": 0, "costs": {"proactive": 7}}
    assert (
        decide(api, alert, costs={"corrective": 9, "proactive": 4}, contract={}).combine.cost == 7
    )


def test_alerts_may_bring_the_only_remaining_lives(api):
    timing, own = {"time_to_visit": TIMING["time_to_visit"]}, {"remaining_life": LAWS["normal"][0]}
    has, lacks = call(api, [ALERT | own, ALERT], timing=timing, explain=True).decisions
    assert figures(has) == figures(decide(api, timing=timing | own))
    assert warning_codes(has) == {"TRUNCATED_AT_ZERO"}
    assert lacks.error.field == "alerts[1].remaining_life"
    refusal = api.refusal("EvaluateAlert", timing=timing, costs=COSTS, alerts=[ALERT])
    assert refusal.startswith("timing.remaining_life: ")


@pytest.mark.parametrize(
    ("reason", "words"), [(1, "region"), (2, "contract"), (3, "site"), (4, "case")]
)
def test_a_reason_dismisses_whatever_it_costs(api, reason, words):
    alert = ALERT | {"dismissal_reasons": [reason, 1]}
    decision = decide(api, alert, explain=True, latest_visit=True)
    assert (decision.action, decision.dismissal_reason) == (DISMISS, reason)
    assert decision.value_of_information == v1.ValueOfInformation()
    assert figures(decision) == figures(decide(api))
    assert words in decision.explanation
    assert not decision.HasField("latest_visit")


def test_the_objective_chooses_and_the_rest_are_marked(api):
    cheapest, briefest = decide(api), decide(api, objective="ALERT_OBJECTIVE_DOWNTIME")
    assert (cheapest.action, briefest.action) == (COMBINE, DISPATCH)
    values = (briefest.dismiss, briefest.dispatch, briefest.combine)
    assert [value.best_on_neither for value in values] == [True, False, False]
    worth = briefest.value_of_information
    assert worth.cost == briefest.dismiss.cost - briefest.dispatch.cost
    assert worth.downtime == briefest.dismiss.downtime - briefest.dispatch.downtime


def test_cost_decides_when_there_is_no_downtime(api):
    answer = call(api, [ALERT], contract={}, objective="ALERT_OBJECTIVE_DOWNTIME", explain=True)
    assert answer.decisions[0].action == COMBINE
    assert "cost settles the tie" in answer.decisions[0].explanation
    assert warning_codes(answer) == {"NOT_COMPUTED"}


def test_an_explanation_gives_the_figures(api):
    assert decide(api).explanation == ""
    alert = {"probability": 1, "planned_visit_in": 0}
    assert decide(api, alert, explain=True).explanation == (
        "Combine with the planned visit: with a probability of 100% that the alert is true, "
        "the expected cost is 32, against 129 for dismissing and 32 for dispatching."
    )


@pytest.mark.parametrize("planned", [None, 12, 500])
def test_curves_hold_the_answers_to_other_alerts(api, planned):
    alert = ALERT | {"planned_visit_in": planned}
    decision = decide(api, alert, curve_points=7)
    assert decision.by_probability.HasField("combine") == bool(planned)
    assert decision.by_planned_visit.at[-1] == pytest.approx(max(planned or 0, 55.26), abs=0.01)
    for field, curves in (
        ("probability", decision.by_probability),
        ("planned_visit_in", decision.by_planned_visit),
    ):
        others = call(api, [alert | {field: at} for at in curves.at]).decisions
        assert len(others) == 7
        for action in ("dismiss", "dispatch", "combine"):
            values = [getattr(other, action) for other in others if other.HasField(action)]
            assert getattr(curves, action).cost == pytest.approx([value.cost for value in values])
            assert getattr(curves, action).downtime == pytest.approx([v.downtime for v in values])


@pytest.mark.parametrize("visit", ["gamma", "uniform", "poisson"])
@pytest.mark.parametrize("life", ["weibull", "tabulated", "constant"])
def test_combining_wins_up_to_the_latest_visit_and_never_after(api, life, visit):
    timing = {
        "remaining_life": ALL[life][0],
        "time_to_visit": ALL[visit][0],
    }
    costs = COSTS | {"diagnosis": 0, "false_alarm": 60}
    alerts = [{"probability": probability} for probability in (0.01, 0.5, 0.6)]
    never, *others = call(api, alerts, timing=timing, costs=costs, latest_visit=True).decisions
    assert not never.HasField("latest_visit")
    assert not never.combines_however_late
    for decision in others:
        visits = decision.latest_visit * np.append(1 - 1e-8, np.geomspace(1 + 1e-8, 100, 50))
        tried = [{"probability": decision.probability, "planned_visit_in": at} for at in visits]
        first, *later = call(api, tried, timing=timing, costs=costs).decisions
        assert first.action == COMBINE
        assert COMBINE not in {other.action for other in later}


def test_combining_may_win_however_late_the_visit(api):
    decision = decide(api, costs=COSTS | {"proactive": 900}, latest_visit=True)
    assert decision.combines_however_late
    assert not decision.HasField("latest_visit")


@pytest.mark.parametrize(("time", "money"), [(86_400, 100), (1e-20, 1e-6), (1e20, 1e20)])
def test_units_do_not_matter(api, time, money):
    def scaled(time, money):
        decision = decide(
            api,
            ALERT | {"planned_visit_in": 12 * time},
            timing={
                "remaining_life": {"weibull": {"shape": 2.5, "scale": 30 * time}},
                "time_to_visit": {"gamma": {"shape": 4, "rate": 0.5 / time}},
            },
            costs={name: cost * money for name, cost in COSTS.items()},
            contract={"response_time": time, "downtime_price": 8 * money / time},
            latest_visit=True,
        )
        return [*np.divide(figures(decision), [money, time, 1] * 3), decision.latest_visit / time]

    assert scaled(time, money) == pytest.approx(scaled(1, 1), rel=1e-8)


@pytest.mark.parametrize(
    "life",
    [
        {"constant": {}},
        {"first_passage": {"gap": 9, "drift": -50, "volatility": 0.1}},
        {"lognormal": {"mu": 100, "sigma": 25}},
        {"weibull": {"shape": 200, "scale": 1e-50}},
    ],
)
@pytest.mark.parametrize("visit", [{"constant": {}}, {"gamma": {"shape": 0.2, "rate": 1e-50}}])
def test_extreme_laws_give_finite_answers(api, life, visit):
    alerts = [ALERT | {"planned_visit_in": at} for at in (None, 0, 1e-50, 1e50)]
    timing = {"remaining_life": life, "time_to_visit": visit}
    answer = call(api, alerts, timing=timing, curve_points=4, latest_visit=True, explain=True)
    assert all(decision.action for decision in answer.decisions)
    assert not {"nan", "inf", "-inf"} & set(str(answer).replace(",", " ").split())


def test_ids_of_any_length_come_back(api):
    ids = ["", "8 bytes.", "=é" * 50, "x" * 20_000]
    decisions = call(api, [ALERT | {"id": name} for name in ids]).decisions
    assert [decision.id for decision in decisions] == ids


BAD_ALERTS = [
    ({"score": math.inf}, "score"),
    ({"features": {"values": [1]}}, "features.values"),
    ({"features": {"values": [1, math.nan]}}, "features.values[1]"),
    ({"planned_visit_in": math.inf}, "planned_visit_in"),
    ({"costs": {"combined": -1}}, "costs.combined"),
    ({"contract": {"repair_time": math.nan}}, "contract.repair_time"),
    ({"remaining_life": {}}, "remaining_life"),
    ({"remaining_life": {"weibull": {"shape": 2}}}, "remaining_life.weibull.scale"),
    ({"dismissal_reasons": [2, 0]}, "dismissal_reasons[1]"),
    ({"dismissal_reasons": [2] * 5}, "dismissal_reasons"),
]


def test_a_bad_alert_gets_only_its_id_and_error(api):
    alerts = [ALERT] * 1030 + [alert | {"id": "bad"} for alert, _ in BAD_ALERTS] + [ALERT]
    extras = {"model": {"predictor": PREDICTOR}, "explain": True, "curve_points": 2}
    *refused, good = call(api, alerts, **extras).decisions[1030:]
    for index, (decision, (_, field)) in enumerate(zip(refused, BAD_ALERTS, strict=True), 1030):
        assert decision.error.field == f"alerts[{index}].{field}"
        assert decision == v1.AlertDecision(id="bad", error=decision.error)
    assert good == decide(api, **extras)


def test_scores_and_features_need_a_model(api):
    scored, featured = call(api, [{"score": 0.5}, {"features": {"values": [1]}}]).decisions
    assert "needs a model with a calibration" in scored.error.message
    assert "needs a model with a classifier" in featured.error.message


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"curve_points": 1}, "curve_points"),
        ({"curve_points": 1001}, "curve_points"),
        ({"curve_points": 1000, "alerts": [ALERT] * 251}, "curve_points"),
        ({"objective": 9}, "objective"),
        ({"model": {"lifetime": LAWS["weibull"][0]}}, "model.lifetime"),
        ({"model": {"predictor": {"costs": {"diagnosis": -1}}}}, "model.predictor.costs.diagnosis"),
    ],
)
def test_bad_options_are_refused_by_field(api, change, place):
    request = SETTINGS | {"alerts": [ALERT]} | change
    assert api.refusal("EvaluateAlert", **request).startswith(f"{place}: ")
