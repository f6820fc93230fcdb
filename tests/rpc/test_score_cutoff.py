import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV, calibration_curve
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import brier_score_loss
from sklearn.svm import LinearSVC

from wearline import v1
from wearline_service.alerts.fitting.calibration import assess, fit_calibration
from wearline_service.alerts.predictor import ScoreTable
from wearline_service.rpc.kinds.predictor.model import write_scores

RANDOM = np.random.default_rng(0)
FAILING = RANDOM.random(5000) < 0.08
SCORES = RANDOM.normal(2.0 * FAILING).round(3)
COSTS = {"preventive": 100, "corrective": 900, "false_alarm": 60}


def problem(costs=COSTS, /, **parts):
    table = v1.ScoreTable()
    write_scores(ScoreTable.of(SCORES, FAILING, unscored_failures=25, period=50), table)
    return {"model": {"predictor": {"scores": table, **parts}}, "costs": costs}


def counted_cost(cutoff, true_alert=100, missed=900):
    acts = cutoff <= SCORES
    failures = (FAILING & ~acts).sum() + 25
    return (
        true_alert * (FAILING & acts).sum() + 60 * (~FAILING & acts).sum() + missed * failures
    ) / 50


@pytest.mark.parametrize(("ours", "theirs"), [("platt", "sigmoid"), ("isotonic", "isotonic")])
def test_calibration_agrees_with_scikit_learn(ours, theirs):
    rows = SCORES[:, None]
    svm = LinearSVC().fit(rows, FAILING)
    peer = CalibratedClassifierCV(FrozenEstimator(svm), method=theirs).fit(rows, FAILING)
    folds = [np.arange(FAILING.size) % 2 == half for half in (0, 1)]
    calibration = fit_calibration(svm.decision_function(rows), FAILING, folds, ours).calibration
    fresh = np.linspace(-6, 8, 500)[:, None]
    assert calibration(svm.decision_function(fresh)) == pytest.approx(
        peer.predict_proba(fresh)[:, 1], abs=1e-5
    )
    given = calibration(svm.decision_function(rows))
    quality = assess(given, FAILING)
    assert quality.brier_score == pytest.approx(brier_score_loss(FAILING, given))
    observed, predicted = calibration_curve(FAILING, given, n_bins=10)
    assert (quality.observed, quality.predicted) == (
        pytest.approx(observed),
        pytest.approx(predicted),
    )


def test_the_cutoff_is_the_cheapest_of_all_by_counting(api):
    best = api.call("OptimizePolicy", problem=problem(), curve_points=30)
    least = min(map(counted_cost, np.unique(SCORES)))
    assert best.performance.cost_rate == pytest.approx(least)
    assert counted_cost(best.policy.score_cutoff.score) == pytest.approx(least)
    assert best.predictor_value == pytest.approx(counted_cost(np.inf) - least)
    assert best.cost_curve.cost == pytest.approx(list(map(counted_cost, best.cost_curve.limit)))
    usual = best.one_percent_rule
    allowed = [at for at in np.unique(SCORES) if (at <= SCORES[~FAILING]).mean() < 0.01]
    assert usual.performance.precision == max(FAILING[at <= SCORES].mean() for at in allowed)
    again = api.call("EvaluatePolicy", problem=problem(), policy=usual.policy)
    assert again.performance == usual.performance


def test_the_predictors_own_costs_and_timing_apply(api):
    own = {
        "costs": {"proactive": 100, "corrective": 900, "diagnosis": 50, "false_alarm": 60},
        "timing": {
            "remaining_life": {"exponential": {"rate": 1}},
            "time_to_visit": {"exponential": {"rate": 3}},
        },
    }
    best = api.call("OptimizePolicy", problem=problem({}, **own))
    counted = counted_cost(best.policy.score_cutoff.score, 0.75 * 100 + 0.25 * 900, 950)
    assert best.performance.cost_rate == pytest.approx(counted)


def test_rarer_failures_raise_the_cutoff_until_alerts_do_not_pay(api):
    rules = [
        api.call("OptimizePolicy", problem=problem(base_rate=rate)).policy for rate in (0.2, 0.01)
    ]
    assert rules[0].score_cutoff.score < rules[1].score_cutoff.score
    dear = api.call("OptimizePolicy", problem=problem(COSTS | {"preventive": 901}))
    assert dear.policy.HasField("run_to_failure")


@pytest.mark.parametrize(
    ("given", "place"),
    [
        (problem({"preventive": 1, "corrective": 5}), "problem.costs.false_alarm"),
        (problem() | {"discount_rate": 0.1}, "problem.discount_rate"),
        (problem() | {"model": {"predictor": {}}}, "problem.model.predictor.scores"),
        (
            problem() | {"model": {"lifetime": {"exponential": {"rate": 1}}}},
            "problem.costs.false_alarm",
        ),
    ],
)
def test_a_bad_problem_is_refused_by_field(api, given, place):
    assert api.refusal("OptimizePolicy", problem=given).startswith(f"{place}: ")
