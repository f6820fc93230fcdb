"""Updates, policies, alerts and forecasts under a fitted degradation model."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import worn_fleet as worn
from tests.support.alert_history import COSTS as ALERT_COSTS
from tests.support.api import warning_codes
from wearline import v1

COSTS = {"preventive": 1, "corrective": 5}
UNSEEN = worn.signals(200, seed=1)


@pytest.fixture(scope="module")
def model(api):
    paths = worn.table(worn.signals(80), failure_level=1)
    return api.call("FitModel", degradation_paths=paths).model


def updated(api, model, unit, condition=None, **more):
    units = [{"readings": worn.readings(unit), "condition": condition}]
    return api.call("UpdatePosterior", model=model, units=units, **more).units[0]


def median(update):
    return update.remaining_life.quantiles[1].time


@pytest.mark.parametrize("inspection", [0, 0.01])
def test_the_promised_cost_holds_for_a_planner_who_inspects_when_told(api, model, inspection):
    costs = COSTS | {"inspection": inspection}
    problem = {"model": model, "costs": costs, "inspection_interval": 4}
    best = api.call("OptimizePolicy", problem=problem)
    cost, waits = worn.planned(api, model, best.policy, UNSEEN, costs)
    # Three standard errors of the two samples' mean lives, whose log has a deviation of 0.25.
    reach = 3 * 0.25 * np.sqrt(1 / 80 + 1 / len(UNSEEN))
    assert cost == pytest.approx(best.performance.cost_rate, rel=reach)
    assert cost < 0.8 * best.age_limit.performance.cost_rate
    healthy, worn_out = waits[waits[:, 1] < 0.3, 0], waits[waits[:, 1] > 0.85, 0]
    if inspection:
        assert healthy.mean() > 4 * worn_out.mean()
    else:
        assert set(waits[:, 0]) == {4}


def test_a_condition_stays_small_however_many_readings_it_has_seen(api, model):
    (unit,) = worn.signals(1, seed=2, step=0.1)
    unit = unit.until(0.8 * unit.life)
    update = updated(api, model, unit)
    assert unit.ages.size > 500
    assert update.condition.ByteSize() < 1000
    assert median(update) == pytest.approx(unit.life - unit.ages[-1], rel=0.1)


@pytest.mark.parametrize("error", [-0.5, 0.4, 30])
def test_an_outlier_is_doubted_and_then_forgotten(api, model, error):
    unit = UNSEEN[0].until(0.6 * UNSEEN[0].life)
    spiked = replace(unit, values=unit.values + error * (unit.ages == unit.ages[-2]))
    doubted = updated(api, model, spiked.until(unit.ages[-2]))
    assert doubted.condition.failed or "UNLIKELY_READINGS" in warning_codes(doubted)
    after = updated(api, model, spiked.where(unit.ages == unit.ages[-1]), doubted.condition)
    assert not after.condition.failed
    assert median(after) == pytest.approx(median(updated(api, model, unit)), rel=0.05)


@pytest.mark.parametrize("errors", [(3, 3), (-3, -3), (3, -3), (-3, 3)])
def test_two_outliers_in_a_row_are_forgotten_too(api, model, errors):
    unit = UNSEEN[0].until(0.6 * UNSEEN[0].life)
    spiked = replace(unit, values=unit.values.copy())
    spiked.values[-3:-1] += errors
    without = updated(api, model, unit.where(spiked.values == unit.values))
    assert median(updated(api, model, spiked)) == pytest.approx(median(without), rel=0.01)


def test_outliers_in_one_sensor_of_many_do_not_mislead_a_model_that_saw_none(api):
    model = api.call("FitModel", degradation_paths=worn.table(worn.machines(30))).model
    units = [unit.until(0.7 * unit.life) for unit in worn.machines(20, seed=1)]
    clean = worn.predicted(api, model, units)
    for unit in units:
        unit.values[[-3, -9], 0] += [40, -40]
    assert np.median(abs(worn.predicted(api, model, units) / clean - 1)) < 0.05


def test_an_alert_takes_the_remaining_life(api, model):
    def action(share):
        update = updated(api, model, UNSEEN[0].until(share * UNSEEN[0].life))
        alert = {"probability": 1, "planned_visit_in": 20}
        alert["remaining_life"] = update.remaining_life.distribution
        timing = {"time_to_visit": {"constant": {"value": 1}}}
        answer = api.call("EvaluateAlert", alerts=[alert], timing=timing, costs=ALERT_COSTS)
        return answer.decisions[0].action

    assert action(0.4) == v1.Action.ACTION_COMBINE
    assert action(0.92) == v1.Action.ACTION_DISPATCH


@pytest.mark.parametrize("skipping", [None, 0.002])
def test_a_long_forecast_costs_what_the_price_says(api, model, skipping):
    problem = {"model": model, "costs": COSTS | {"inspection": 0.01}}
    policy = {"risk_limit": {"risk": 0.02, "inspection_risk": skipping}, "inspection_interval": 4}
    price = api.call("EvaluatePolicy", problem=problem, policy=policy).performance.cost_rate
    units = [{"condition": updated(api, model, each.until(40)).condition} for each in UNSEEN[:10]]
    asked = {"problem": problem, "policy": policy, "units": units, "period": 1000, "periods": 2}
    later = api.call("ForecastFleet", **asked).forecast.spend.expected[1]
    assert later / (1000 * len(units)) == pytest.approx(price, rel=0.02)


@pytest.mark.parametrize(("volatility", "drift_sd"), [(0.05, 0.2), (0.15, 0)])
def test_true_wiener_wear_costs_hardly_more_than_under_the_wiener_kind(api, volatility, drift_sd):
    assert worn.cost_beside_wiener(api, volatility, drift_sd, count=60, unseen=1000) <= 1.03
