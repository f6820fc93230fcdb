import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import wearline
from tests.support import alert_history as truth
from wearline import v1

HISTORY = truth.history(12_000)
SMALL = truth.history(300, seed=1)
T, F, M = "true_alert", "false_alert", "missed_failure"


@pytest.fixture(scope="module")
def fit(client):
    return client.fit_alert_history(**HISTORY, period=365, true_negatives=1e6, confidence=0.999)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_the_truth_is_recovered(fit):
    known = {f"costs.{name}": cost for name, cost in truth.COSTS.items()} | {
        "timing.remaining_life.weibull.shape": truth.LIFE_SHAPE,
        "timing.remaining_life.weibull.scale": truth.LIFE_SCALE,
        "timing.time_to_visit.lognormal.mu": truth.VISIT_MU,
        "timing.time_to_visit.lognormal.sigma": truth.VISIT_SIGMA,
    }
    assert fit.parameters.keys() == known.keys()
    for name, value in known.items():
        assert fit.parameters[name].lower < value < fit.parameters[name].upper, name
    assert fit.first_visit_fix_rate.lower < truth.FIRST_VISIT_FIX < fit.first_visit_fix_rate.upper
    assert fit.unused_parts_rate.lower < truth.UNUSED_PARTS < fit.unused_parts_rate.upper
    platt = fit.model.predictor.calibration.platt
    assert (platt.slope, platt.intercept) == pytest.approx((truth.SLOPE, truth.INTERCEPT), abs=0.08)
    chance = expit(truth.SLOPE * HISTORY["score"][:12_000] + truth.INTERCEPT)
    assert fit.calibration.brier_score == pytest.approx(np.mean(chance * (1 - chance)), abs=0.006)
    for predicted, observed, cases in fit.calibration.reliability:
        assert abs(observed - predicted) < 4 * np.sqrt(predicted * (1 - predicted) / cases)
    assert not fit.warnings


def test_the_censored_life_agrees_with_scipy(fit):
    true = HISTORY["label"] == T
    ends = np.fmin(HISTORY["time_to_visit"], HISTORY["time_to_close"])[true]
    failures = HISTORY["time_to_failure"][true]
    data = stats.CensoredData(failures[failures > 0], right=ends[ends > 0])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    law = fit.remaining_life
    assert (law.law.weibull.shape, law.law.weibull.scale) == pytest.approx((shape, scale), 1e-4)
    assert (law.observed, law.censored) == ((failures > 0).sum(), (ends > 0).sum())


def test_mean_costs_have_students_bounds(client):
    cost = [10, 14, None, 12, 19, 3, None]
    fit = client.fit_alert_history(label=[T] * 5 + [F, M], cost=cost)
    mean = fit.true_alerts.mean_cost
    expected = stats.ttest_1samp([10, 14, 12, 19], 0).confidence_interval()
    assert (mean.lower, mean.upper) == pytest.approx(tuple(expected))
    assert (fit.true_alerts.cases, fit.true_alerts.costed_cases) == (5, 4)
    assert (fit.false_alerts.mean_cost.value, fit.false_alerts.mean_cost.lower) == (3, None)
    assert fit.missed_failures.mean_cost is None
    assert not fit.model.predictor.costs.HasField("corrective")
    assert codes(fit) == ["filled_gap", "not_computed"]


def test_the_result_decides_alerts_as_the_truth_does(client, fit):
    scores, visits = np.array([-4.0, 2.0, 2.0]), [None, None, 1.0]
    learnt = client.evaluate_alerts(model=fit, score=scores, planned_visit_in=visits)
    exact = client.evaluate_alerts(
        probability=expit(truth.SLOPE * scores + truth.INTERCEPT),
        planned_visit_in=visits,
        remaining_life=v1.Weibull(shape=truth.LIFE_SHAPE, scale=truth.LIFE_SCALE),
        time_to_visit=v1.Lognormal(mu=truth.VISIT_MU, sigma=truth.VISIT_SIGMA),
        **{f"{name}_cost": cost for name, cost in truth.COSTS.items()},
    )
    assert [each.action for each in learnt] == [each.action for each in exact]
    assert [each.action for each in learnt][:2] == ["dismiss", "dispatch"]
    for ours, true in zip(learnt, exact, strict=True):
        assert ours.dispatch.cost == pytest.approx(true.dispatch.cost, rel=0.05)


def test_the_result_gives_a_cutoff_near_the_break_even_score(client, fit):
    table = fit.model.predictor.scores
    assert (sum(table.failing), table.unscored_failures) == (fit.true_alerts.cases, 1200)
    assert (sum(table.sound), table.period) == (fit.false_alerts.cases + 1e6, 365)
    threshold = client.evaluate_alerts(model=fit, probability=0.5)[0].dispatch.threshold
    break_even = (np.log(threshold / (1 - threshold)) - truth.INTERCEPT) / truth.SLOPE
    assert client.optimize_policy(fit).score_cutoff == pytest.approx(break_even, abs=0.25)


def test_labels_alone_give_a_confusion_matrix(client):
    fit = client.fit_alert_history(label=[T] * 6 + [F] * 2 + [M] * 4, true_negatives=88)
    counts = v1.ConfusionMatrix(
        true_positives=6, false_positives=2, false_negatives=4, true_negatives=88
    )
    assert fit.model.predictor == v1.Predictor(confusion_matrix=counts)
    assert (fit.precision.value, fit.recall.value) == (0.75, 0.6)
    assert (fit.calibration, fit.remaining_life, fit.costs, fit.warnings) == (None, None, {}, ())
    assert client.fit_alert_history(label=[T, F]).recall is None


def test_isotonic_is_judged_on_alerts_that_it_never_saw(client):
    noise = np.random.default_rng(2).normal(size=60)
    label = [T, F] * 30
    fit = client.fit_alert_history(label=label, score=noise, calibration="isotonic")
    curve = fit.model.predictor.calibration.isotonic
    flattered = np.mean((np.interp(noise, curve.score, curve.probability) - [1, 0] * 30) ** 2)
    assert flattered < fit.calibration.base_brier_score < fit.calibration.brier_score
    assert codes(fit) == ["sparse_data", "model_mismatch"]


def test_units_and_the_order_of_rows_change_nothing(client):
    factors = dict.fromkeys(("time_to_failure", "time_to_visit", "time_to_close"), 86_400)
    other = {name: column[::-1] for name, column in SMALL.items()}
    other |= {name: other[name] * factor for name, factor in (factors | {"cost": 1e-6}).items()}
    first, second = client.fit_alert_history(**SMALL), client.fit_alert_history(**other)
    assert second.calibration.brier_score == pytest.approx(first.calibration.brier_score)
    costs = [client.evaluate_alerts(model=f, score=1.0)[0].dispatch.cost for f in (first, second)]
    assert costs[1] == pytest.approx(costs[0] * 1e-6, rel=1e-5)


def test_only_the_earliest_time_counts_and_a_failure_wins_a_tie(client):
    fit = client.fit_alert_history(
        label=[T, T, T, T, F, F],
        action=[None, "dispatch", None, "dismiss", None, "combine"],
        time_to_failure=[2, 9, 3, 7, None, None],
        time_to_visit=[5, 4, 3, None, 1, 20],
        remaining_life_family="exponential",
        time_to_visit_family="exponential",
    )
    assert fit.remaining_life.law.exponential.rate == pytest.approx(3 / (2 + 4 + 3 + 7))
    assert fit.time_to_visit.law.exponential.rate == pytest.approx(2 / (2 + 4 + 3 + 1))


def test_what_cannot_be_learnt_is_left_out_with_a_warning(client):
    fit = client.fit_alert_history(
        label=[T, T, T, F], score=[1, 2, 3, 0], time_to_failure=[None] * 4, time_to_visit=[2] * 4
    )
    assert [field.name for field, _ in fit.model.predictor.ListFields()] == ["confusion_matrix"]
    assert codes(fit) == ["not_computed"] * 3


def test_gaps_in_the_scores_are_reported(client):
    fit = client.fit_alert_history(
        label=[T] * 6 + [F] * 6 + [M], score=[5] * 5 + [None] + [1] * 5 + [None, 0]
    )
    table = fit.model.predictor.scores
    assert (table.score, table.failing, table.sound) == ([1, 5], [0, 6], [6, 0])
    assert codes(fit) == ["filled_gap", "dropped_column", "few_failures", "sparse_data"]


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        ({"score": [1, np.inf, None]}, "score[1]", "is inf"),
        ({"cost": [1, 2, -3]}, "cost[2]", "is -3"),
        ({"visits": [1.5, 1, 1]}, "visits[0]", "whole number"),
        ({"time_to_failure": [0, None, None]}, "time_to_failure[0]", "half a step"),
        ({"time_to_failure": [1, 2, None]}, "time_to_failure[1]", "false alert"),
        ({"time_to_visit": [1, 2, 3]}, "time_to_visit[2]", "missed failure"),
        ({"action": ["dismiss"] * 3}, "action[2]", "missed failure"),
        ({"period": 5}, "period", "needs the column score"),
        ({"score": [1, 2, None], "period": 0}, "period", "above 0"),
        (
            {"time_to_visit": [1, 2, None], "time_to_visit_family": "poisson"},
            "time_to_visit_families[0]",
            "weibull",
        ),
    ],
)
def test_bad_input_is_named(client, arguments, field, words):
    with pytest.raises(wearline.InvalidArgumentError, match=words) as refusal:
        client.fit_alert_history(label=[T, F, M], **arguments)
    assert refusal.value.field == f"alert_history.{field}"


@pytest.mark.parametrize(
    ("columns", "field"),
    [
        ({"label": []}, "label"),
        ({"label": [1, 0]}, "label[1]"),
        ({"label": [1, 9]}, "label[1]"),
        ({"label": [1, 2], "action": [1, -1]}, "action[1]"),
        ({"label": [1, 2], "cost": [1]}, "cost"),
        ({"label": [1, 2], "true_negatives": -1}, "true_negatives"),
    ],
)
def test_a_malformed_message_is_refused(client, columns, field):
    with pytest.raises(wearline.InvalidArgumentError) as refusal:
        client.call(v1.FitModelRequest(alert_history=v1.AlertHistory(**columns)))
    assert refusal.value.field == f"alert_history.{field}"


def test_missed_failures_alone_are_not_enough(client):
    with pytest.raises(wearline.FailedPreconditionError, match="Add the alerts"):
        client.call(v1.FitModelRequest(alert_history=wearline.alert_history(label=[M, M])))
