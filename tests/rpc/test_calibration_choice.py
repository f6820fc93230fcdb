"""The form of a calibration, against known true probabilities."""

import numpy as np
import pytest
from scipy.special import expit, logit

import wearline
from tests.support.labelled_cases import FEATURES, labelled_cases
from wearline import v1

TERMS = {
    "remaining_life": v1.Weibull(shape=2, scale=20),
    "time_to_visit": v1.Uniform(low=1, high=3),
    "corrective_cost": 9,
    "proactive_cost": 1,
}


def fit(client, scores, truth, **options):
    true = np.random.default_rng(1).random(truth.size) < truth
    labels = np.where(true, "true_alert", "false_alert")
    return client.fit_alert_history(label=labels, score=scores, **options)


def probabilities(client, model, scores):
    return client.evaluate_alerts(model=model, score=scores, **TERMS).probabilities


def mostly_small(size):
    return expit(np.random.default_rng(0).normal(-4, 3, size))


def test_sound_probabilities_are_left_alone_where_platt_spoils_them(client):
    truth = np.append(mostly_small(3000), [0] * 50 + [1] * 50)
    chosen, platt = fit(client, truth, truth), fit(client, truth, truth, calibration="platt")
    assert chosen.calibration.method == "identity"
    assert probabilities(client, chosen, [0, 0.001, 0.5, 1]).tolist() == [0, 0.001, 0.5, 1]
    assert probabilities(client, platt, [0.001])[0] > 0.02
    losses = {each.method: each.log_loss for each in chosen.calibration.candidates}
    assert list(losses) == ["identity", "log_odds", "platt", "isotonic"]
    assert [(each.method, each.log_loss) for each in platt.calibration.candidates] == [
        ("platt", losses["platt"])
    ]
    inner = truth[:3000]
    entropy = -(inner * np.log(inner) + (1 - inner) * np.log1p(-inner)).sum() / truth.size
    assert losses["identity"] == pytest.approx(entropy, rel=0.15)
    assert "The calibration is identity" in str(chosen)


def test_overconfident_probabilities_are_corrected_in_log_odds(client):
    truth = mostly_small(20_000)
    found = fit(client, expit(1.6 * logit(truth) + 1), truth)
    assert found.calibration.method == "log_odds"
    wanted = np.array([0.001, 0.01, 0.3, 0.9])
    given = probabilities(client, found, expit(1.6 * logit(wanted) + 1))
    assert given == pytest.approx(wanted, rel=0.25)


def test_a_score_rounded_to_0_that_came_true_is_not_called_impossible(client):
    truth = mostly_small(20_000)
    found = fit(client, truth.round(2), truth)
    assert "identity" not in [each.method for each in found.calibration.candidates]
    never, always = probabilities(client, found, [0, 1])
    assert truth[truth < 0.005].mean() / 3 < never < 0.005
    assert 0.97 < always < 1


def test_scores_of_only_0_and_1_get_the_share_at_each(client):
    scores = np.repeat([0.0, 1.0], 2000)
    found = fit(client, scores, 0.05 + 0.65 * scores)
    assert probabilities(client, found, [0, 1]) == pytest.approx([0.05, 0.7], abs=0.02)


@pytest.mark.parametrize(
    ("curve", "method"),
    [(lambda x: expit(2 * x - 1), "platt"), (lambda x: np.where(x > 0, 0.7, 0.1), "isotonic")],
)
def test_a_table_is_chosen_only_where_a_curve_is_clearly_worse(client, curve, method):
    scores, at = np.random.default_rng(0).normal(size=4000), np.array([-1, -0.3, 0.3, 1])
    found = fit(client, scores, curve(scores))
    assert found.calibration.method == method
    assert [each.method for each in found.calibration.candidates] == ["platt", "isotonic"]
    assert probabilities(client, found, at) == pytest.approx(curve(at), abs=0.05)


@pytest.mark.parametrize("method", ["identity", "log_odds"])
def test_a_form_for_probabilities_is_refused_for_other_scores(client, method):
    cases = labelled_cases(300)
    with pytest.raises(wearline.InvalidArgumentError, match=r"calibration: .* from 0 to 1"):
        client.fit_labelled_features(
            features=cases[FEATURES], failed=cases.failed, calibration=method
        )


@pytest.mark.parametrize("form", [v1.IdentityMap(), v1.LogOdds(slope=1)])
def test_a_percentage_is_not_read_as_a_probability_in_silence(client, form):
    sound, percentage = client.evaluate_alerts(calibration=form, score=[0.35, 35], **TERMS)
    assert (sound.probability, sound.warnings) == (pytest.approx(0.35), ())
    (warning,) = percentage.warnings
    assert warning.code == "extrapolation"
    assert "The score is 35" in warning.message
