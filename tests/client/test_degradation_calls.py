from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wearline
from wearline import v1

ROWS = pd.read_csv(Path(__file__).parents[2] / "examples/data/gearboxes.csv")
SENSORS = ["vibration", "oil_heat", "oil_pressure"]
PATHS = {
    "unit": ROWS.unit,
    "age": ROWS.age,
    "sensors": ROWS[SENSORS],
    "operating_conditions": ROWS[["load"]],
    "failed": ROWS.outcome == "failed",
}
TERMS = {"preventive_cost": 1200, "corrective_cost": 6000, "inspection_cost": 10}


@pytest.fixture
def fit(client):
    return client.fit_degradation_paths(**PATHS)


def update(client, fit, rows, **options):
    covariates = rows[[*SENSORS, "load"]]
    return client.update_posterior(
        fit, unit=rows.unit, age=rows.age, covariates=covariates, **options
    )


def test_a_fit_finds_the_sensors_that_wear_and_tells_its_trial(fit):
    assert (fit.units, fit.failures) == (40, 34)
    assert list(fit.sensors) == SENSORS
    assert abs(fit.sensors["oil_pressure"]) < 0.02
    assert sum(fit.forms.values()) == pytest.approx(1)
    lives = fit.held_out
    inside = (lives.lower <= lives.actual) & (lives.actual <= lives.upper)
    assert fit.blend.coverage == pytest.approx(inside.mean())
    assert f"{100 * inside.mean():.3g}% of the time" in str(fit)
    assert fit.to_pandas("sensors").sensor.tolist() == SENSORS
    assert fit.to_pandas("ranking").form.tolist() == ["blend", *(it.form for it in fit.ranking)]
    assert fit.to_pandas("held_out").actual.tolist() == lives.actual.tolist()


def test_a_decision_says_when_to_inspect(client, fit):
    best = client.optimize_policy(fit, **TERMS)
    assert f"{100 * best.risk_limit:.3g}% risk of failing before the next inspection" in str(best)
    assert "skips inspections" in str(best)
    assert best.run_to_failure.risk_limit is None
    path = ROWS[ROWS.unit == "gearbox-1"]
    young, old, worn = (update(client, fit, path[:rows], policy=best) for rows in (8, -5, -1))
    assert young[0].decision.inspect_in > old[0].decision.inspect_in > 0
    assert young.to_pandas().inspect_in[0] == young[0].decision.inspect_in
    assert "inspect in" in str(young)
    assert (worn[0].decision.action, worn[0].decision.inspect_in) == ("replace", None)
    replay = client.evaluate_policy(
        fit, best, **TERMS, backtest=wearline.degradation_paths(**PATHS)
    )
    assert replay.backtest.cycles == 40


def test_nan_none_and_na_are_the_same_gap(client, fit):
    path = ROWS[ROWS.unit == "gearbox-1"][:15].astype({"vibration": object})
    answers = []
    for gap in (np.nan, None, pd.NA):
        path.loc[14, "vibration"] = gap
        answers.append(update(client, fit, path))
    assert answers[0][0].remaining_life.median > 0
    assert answers[0] == answers[1] == answers[2]


def test_one_signal_may_have_gaps_but_not_under_another_kind(client):
    fit = client.fit_degradation_paths(
        unit=ROWS.unit, age=ROWS.age, level=ROWS.oil_heat, failure_level=72, form="curved_paths"
    )
    assert (fit.sensors, fit.forms) == ({"level": pytest.approx(1)}, {"curved_paths": 1})
    readings = {"age": [500, 1000, 1500], "level": [62, None, 63]}
    (unit,) = client.update_posterior(fit, **readings)
    (same,) = client.update_posterior(fit, age=[500, 1500], level=[62, 63])
    assert unit.remaining_life == same.remaining_life
    with pytest.raises(wearline.InvalidArgumentError, match=r"level\[1\]: None is not a number"):
        client.update_posterior(wearline.wiener(drift=1, volatility=1, failure_level=9), **readings)


def test_options_reach_the_request():
    options = {"failure_level": 0.0, "initial_level": 2.0, "time_power": 1.5, "pooled": True}
    request = wearline.requests.fit_degradation_paths(
        unit=["b", "a"], age=[1, 2], level=[3, 4], form="gamma", **options
    )
    assert request.degradation_paths == v1.DegradationPaths(
        unit=[0, 1], age=[1, 2], level=[3, 4], form="WEAR_FORM_GAMMA", **options
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sensors": ROWS[["unit"]]}, r"sensors\['unit'\]\[0\].*is not a number"),
        ({"sensors": ROWS[SENSORS].to_numpy()}, "columns by name, or a DataFrame"),
        ({"operating_conditions": {"load": [1]}}, "has 1 rows"),
        ({"failed": None}, "failure_level.*is missing"),
        ({"form": "spline"}, "curved_paths"),
    ],
)
def test_bad_arguments_are_named(client, change, words):
    with pytest.raises(wearline.InvalidArgumentError, match=words):
        client.fit_degradation_paths(**PATHS | change)
