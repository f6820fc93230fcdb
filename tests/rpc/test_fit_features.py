import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.metrics import brier_score_loss, confusion_matrix
from sklearn.model_selection import cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import wearline
from tests.support.api import outcomes
from tests.support.labelled_cases import FEATURES, labelled_cases
from wearline import v1
from wearline_service.alerts.fitting import classifier_training as training
from wearline_service.errors import AbandonedError
from wearline_service.numerics.cancellation import cancellable
from wearline_service.rpc.kinds.predictor.model import read_predictor

CASES = labelled_cases()
X, Y, UNIT = CASES[FEATURES].to_numpy(), CASES.failed.to_numpy(), CASES.unit.to_numpy()
SPLITS = [(np.flatnonzero(~held), np.flatnonzero(held)) for held in training.split(UNIT, Y, 5, 0)]


def pipeline(c=1.0):
    return make_pipeline(StandardScaler(), LinearSVC(C=c, class_weight="balanced", tol=1e-10))


def fitted(client, **changes):
    given = {"features": CASES[FEATURES], "failed": Y, "unit": UNIT, "selection_steps": 0}
    return client.fit_labelled_features(**given | changes)


def probabilities(fit, readings):
    predictor = read_predictor(fit.model, "model")
    return predictor.calibration(predictor.classifier.score(readings))


def codes(fit):
    return {each.code for each in fit.warnings}


@pytest.mark.parametrize(
    ("ours", "theirs", "ridge"), [("platt", "sigmoid", 1), ("isotonic", "isotonic", 500)]
)
def test_probabilities_are_those_of_scikit_learns_pipeline(client, ours, theirs, ridge):
    peer = CalibratedClassifierCV(pipeline(1 / ridge), method=theirs, cv=SPLITS, ensemble=False)
    fresh = labelled_cases(300, seed=1)[FEATURES].to_numpy()
    found = probabilities(fitted(client, calibration=ours, ridge=ridge), fresh)
    assert found == pytest.approx(peer.fit(X, Y).predict_proba(fresh)[:, 1], abs=1e-3)


def test_a_fit_scores_alerts(client):
    fit, fresh = fitted(client), labelled_cases(20, seed=1)
    decisions = client.evaluate_alerts(
        model=fit,
        features=fresh,
        remaining_life=v1.Distribution(exponential={"rate": 0.01}),
        time_to_visit=v1.Distribution(exponential={"rate": 1}),
        corrective_cost=10,
        proactive_cost=2,
    )
    wanted = probabilities(fit, fresh[FEATURES].to_numpy())
    assert [each.probability for each in decisions] == pytest.approx(wanted)


def test_the_report_is_out_of_fold(client):
    fit = fitted(client, period=30)
    aucs = cross_val_score(pipeline(), X, Y, cv=SPLITS, scoring="roc_auc")
    assert fit.fold_auc == pytest.approx(aucs, abs=1e-9)
    assert fit.auc == pytest.approx(aucs.mean())
    scores = cross_val_predict(pipeline(), X, Y, cv=SPLITS, method="decision_function")
    counts = fit.confusion_matrix
    assert confusion_matrix(Y, scores > 0).tolist() == [
        [counts.true_negatives, counts.false_positives],
        [counts.false_negatives, counts.true_positives],
    ]
    table = fit.model.predictor.scores
    assert (sum(table.failing), sum(table.sound), table.period) == (Y.sum(), (~Y).sum(), 30)
    assert np.repeat(table.score, np.int64(table.failing)) == pytest.approx(
        np.sort(scores[Y]), abs=1e-4
    )
    fresh = labelled_cases(50_000, seed=2)
    brier = brier_score_loss(fresh.failed, probabilities(fit, fresh[FEATURES].to_numpy()))
    # Two standard errors of a Brier score from 1,200 cases.
    assert fit.message.classifier.calibration.brier_score == pytest.approx(brier, abs=0.011)
    assert not fit.warnings


def test_shap_values_are_shapley_values(client):
    fit, peer = fitted(client), pipeline().fit(X, Y)
    weights = peer[-1].coef_[0]
    assert list(fit.features) == ["heat", "vibration", "humidity"]
    found = [fit.features[name].standardized_weight for name in FEATURES]
    assert found == pytest.approx(weights, abs=1e-5)

    def worth(case, known):
        mixed = X.copy()
        mixed[:, known] = case[known]
        return peer.decision_function(mixed).mean()

    shap = fit.shap_values(CASES)
    for row in range(3):
        shapley = np.zeros(3)
        for order in map(list, permutations(range(3))):
            shapley[order] += np.diff([worth(X[row], order[:size]) for size in range(4)]) / 6
        assert [shap[name][row] for name in FEATURES] == pytest.approx(shapley, abs=1e-4)
    for name, each in fit.features.items():
        assert each.mean_absolute_shap == pytest.approx(np.abs(shap[name]).mean())


def test_forward_selection_is_scikit_learns(client):
    picked = fitted(client, selection_steps=None).forward_selection
    assert len(picked) == 3
    for size in (1, 2):
        peer = SequentialFeatureSelector(
            pipeline(), n_features_to_select=size, scoring="roc_auc", cv=SPLITS
        ).fit(X, Y)
        assert set(peer.get_feature_names_out(FEATURES)) == set(list(picked)[:size])
        aucs = cross_val_score(pipeline(), peer.transform(X), Y, cv=SPLITS, scoring="roc_auc")
        assert list(picked.values())[size - 1] == pytest.approx(aucs.mean())


@pytest.mark.parametrize("seed", range(5))
def test_folds_keep_units_whole_and_have_both_outcomes(seed):
    unit = np.random.default_rng(seed).permutation(np.arange(200) % 8)
    failing = (unit < 3) | ((unit < 5) & (np.arange(200) % 2 == 0))
    folds = training.split(unit, failing, 5, seed)
    assert (np.sum(folds, axis=0) == 1).all()
    for held in folds:
        assert not set(unit[held]) & set(unit[~held])
        assert 0 < failing[held].mean() < 1
    counts = [Y[held].sum() for held in training.split(np.arange(Y.size), Y, 7, seed)]
    assert np.ptp(counts) <= 1


def test_units_stop_a_classifier_from_scoring_by_memory(client):
    random = np.random.default_rng(3)
    unit = np.repeat(np.arange(40), 10)
    marks = {f"mark {n}": random.normal(size=40)[unit] for n in range(30)}
    given = {"features": marks, "failed": unit % 2 == 0}
    assert fitted(client, **given, unit=None).auc > 0.95
    assert fitted(client, **given, unit=unit).auc < 0.75


def test_the_features_units_change_nothing(client):
    rescaled = CASES[FEATURES] * [1e-20, 1e20, -3] + [0, 0, 7]
    found = probabilities(fitted(client, features=rescaled), rescaled.to_numpy())
    assert found == pytest.approx(probabilities(fitted(client), X), abs=1e-8)


def test_answers_repeat_across_threads(client):
    alone = fitted(client).message
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda _: fitted(client).message, range(3))) == [alone] * 3
    assert fitted(client, seed=1).fold_auc != pytest.approx(alone.classifier.fold_auc)


def test_an_abandoned_fit_stops():
    abandoned = threading.Event()
    abandoned.set()
    with cancellable(abandoned), pytest.raises(AbandonedError):
        training.train(X, Y, 1)


def test_idle_columns_are_dropped_by_name(client):
    padded = CASES[FEATURES].assign(volts=0.1, fahrenheit=CASES.heat * 1.8 - 459.67)
    fit = fitted(client, features=padded)
    assert fit.dropped == ("volts", "fahrenheit")
    assert [each.message for each in fit.warnings] == [
        "Left out as constant: 'volts'.",
        "Left out as a duplicate of 'heat': 'fahrenheit'.",
    ]
    assert fit.model == fitted(client).model


def test_doubtful_data_is_warned_of(client):
    assert "separated perfectly by 'leak'" in str(fitted(client, features={"leak": Y * 1}).warnings)
    assert codes(fitted(client, features=CASES[["humidity"]])) == {"model_mismatch"}
    few = CASES[:120]
    fit = fitted(
        client, features=few[FEATURES], failed=few.failed, unit=None, calibration="isotonic"
    )
    assert {"few_failures", "sparse_data"} <= codes(fit)
    # The spike is constant in the fold that holds it out.
    spike = CASES[FEATURES].assign(spike=np.r_[1, X[1:, 0] * 1e-200])
    assert fitted(client, features=spike).auc > 0.85


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"failed": np.arange(1200) < 4}, "only 4 of the 1,200 cases are failing.*Add failing"),
        ({"failed": np.ones(1200)}, "only 0 of the 1,200 cases are sound"),
        ({"failed": UNIT == 0}, "unit: all failing cases are of one unit"),
        ({"failed": UNIT < 3}, "Set folds to 3"),
        ({"features": {"volts": np.ones(1200)}}, "features: are all constant"),
    ],
)
def test_data_that_cannot_teach_is_refused(client, changes, words):
    with pytest.raises(wearline.FailedPreconditionError, match=words):
        fitted(client, **changes)


HEAT = {"name": "heat", "values": X[:, 1]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"features": []}, "features: is empty"),
        ({"features": [HEAT, HEAT]}, "features[1].name: is 'heat'"),
        ({"features": [HEAT | {"values": [1]}]}, "features[0].values: has 1 values"),
        ({"features": [HEAT | {"values": np.r_[X[1:, 0], np.nan]}]}, "features[0].values[1199]"),
        ({"features": [{}] * 100, "outcome": [1] * 5001}, "features: has 500,100 values"),
        ({"outcome": [0] * 1200}, "outcome[0]"),
        ({"unit": [1]}, "unit: has 1 values"),
        ({"folds": 1}, "folds: is 1"),
        ({"ridge": 0}, "ridge: is 0"),
        ({"selection_steps": 21}, "selection_steps: is 21"),
        ({"period": 0}, "period: is 0"),
        ({"calibration": 9}, "calibration: is 9"),
    ],
)
def test_bad_input_is_named(api, changes, words):
    table = {"outcome": outcomes(Y), "features": [HEAT]} | changes
    assert f"labelled_features.{words}" in api.refusal("FitModel", labelled_features=table)
