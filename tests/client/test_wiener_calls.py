import pytest
from scipy import stats

import wearline
from tests.support.wiener_fleet import varied_paths

TERMS = {"preventive_cost": 1, "corrective_cost": 5, "inspection_interval": 1}


def test_results_pass_from_call_to_call(client):
    paths = varied_paths(20)
    fit = client.fit_wiener_paths(**paths, failure_level=9, prior="drift")
    assert (fit.prior, fit.increments, fit.units.unit[0]) == ("drift", 240, 100)
    drifts = fit.tests["equal_drifts"]
    assert drifts.p_value == pytest.approx(stats.f.sf(drifts.statistic, 19, 220))
    best = client.optimize_policy(fit, **TERMS)
    assert best.level_limit is None
    assert best.cost_rate <= best.current_estimate.cost_rate
    replay = client.evaluate_policy(fit, best, **TERMS, backtest=wearline.wiener_paths(**paths))
    assert replay.backtest.cycles == 20
    (unit,) = client.update_posterior(fit, age=[4], level=[8.9], policy=best, confidence=0.9)
    assert unit.decision.action == "replace"
    assert fit.drift < unit.parameters["drift"].value < 8.9 / 4


def test_a_known_model_gives_a_level_and_its_values(client):
    model = wearline.wiener(drift=1, volatility=0.5, failure_level=9)
    best = client.optimize_policy(model, **TERMS, discount_rate=0.05, value_points=7)
    assert 0 < best.level_limit < 9
    assert best.value_function.level.shape == (7,)
    assert (best.value_function.lower < best.value_function.upper).all()


def test_the_shorthand_writes_each_belief():
    def prior(**spread):
        model = wearline.wiener(drift=1, volatility=0.5, failure_level=9, **spread)
        return model.wiener_degradation.prior

    assert prior(drift_sd=0.1).drift.sd == 0.1
    assert prior(variance_shape=4).variance.scale == 1
    assert prior(drift_sd=0.1, variance_shape=4).drift_and_variance.weight == pytest.approx(25)
    with pytest.raises(wearline.InvalidArgumentError, match="drift_sd"):
        prior(drift_sd=-1, variance_shape=4)
