"""Usage wear policies and updates, against closed forms and simulation."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support.api import outcomes, warning_codes

WEIBULL = {"weibull": {"shape": 3, "scale": 400}}
COSTS = {"preventive": 1, "corrective": 6}
SLOW_COSTS = COSTS | {"preventive_duration": 2, "corrective_duration": 15}
SWITCHES = np.array([-0.02, 0.02, 0.06, -0.06])


def usage(paces, rates, capacity=WEIBULL):
    modes = [{"name": "abc"[at], "wear_rate": pace} for at, pace in enumerate(paces)]
    return {"usage_wear": {"modes": modes, "rates": rates, "capacity": capacity}}


DUTY = usage([1, 4], SWITCHES)
IDLE = usage([0, 1, 4], [-0.05, 0.04, 0.01, 0.01, -0.03, 0.02, 0.03, 0.03, -0.06])


def optimize(api, model, costs=COSTS, **terms):
    return api.call("OptimizePolicy", problem={"model": model, "costs": costs, **terms})


@pytest.mark.parametrize(("time", "wear"), [(1, 1), (3600, 1e-6)])
def test_light_and_heavy_duty_in_any_units(api, time, wear):
    capacity = {"weibull": {"shape": 3, "scale": 400 * wear}}
    best = optimize(api, usage([wear / time, 4 * wear / time], SWITCHES / time, capacity))
    assert best.performance.cost_rate * time == pytest.approx(0.0122366088, rel=5e-4)
    assert np.array(best.policy.wear_limits.wear) / wear == pytest.approx(
        [228.45, 153.65], rel=2e-3
    )
    assert 0 < best.age_limit.saving < best.run_to_failure.saving


@pytest.mark.parametrize(
    ("paces", "haste"), [([1.75, 1.75], 1), ([1.75, 1.75], 1e7), ([1, 4], 1e7), ([1, 4], 1e10)]
)
def test_equal_rates_and_fast_switching_give_the_age_limit(api, paces, haste):
    best = optimize(api, usage(paces, SWITCHES * haste))
    plain = optimize(api, {"lifetime": {"weibull": {"shape": 3, "scale": 400 / 1.75}}})
    assert best.performance.cost_rate == pytest.approx(plain.performance.cost_rate, rel=1e-4)
    assert best.age_limit.saving == pytest.approx(0, abs=1e-4)
    # The light mode is kept until its own hazard is that of the mixture at the age limit.
    heavy = 1.75 * plain.policy.age_limit.age
    light = heavy * math.sqrt(1.75 / paces[0])
    assert best.policy.wear_limits.wear == pytest.approx([light, heavy], rel=1e-4)


@pytest.mark.parametrize("pace", [3.9, 1, 0.01, 1e-3, 1e-6, 1e-12])
def test_the_slowest_mode_stops_where_its_risk_equals_the_cost_rate(api, pace):
    capacity = {"weibull": {"shape": 2.5, "scale": 100}}
    model = usage([pace, 4], [-0.02, 0.02, 0.05, -0.05], capacity)
    best = optimize(api, model, {"preventive": 1, "corrective": 10})
    hazard = 2.5 / 100 * (best.policy.wear_limits.wear[0] / 100) ** 1.5
    assert pace * hazard * 9 == pytest.approx(best.performance.cost_rate, rel=2e-4)


@pytest.mark.parametrize("paces", [[0.01, 0.02, 4], [0.05, 1, 4], [4, 0.02, 0.3]])
def test_every_limit_is_that_of_the_free_boundary_equations(api, paces):
    rates, paces = np.reshape(IDLE["usage_wear"]["rates"], (3, 3)), np.array(paces)
    capacity = {"weibull": {"shape": 2.5, "scale": 100}}
    best = optimize(api, usage(paces, rates.ravel(), capacity), {"preventive": 1, "corrective": 10})

    def slope(wear, excess):
        """Of the cost of going on over that of stopping, which stays 0 while a mode is due."""
        hazard = 2.5 / 100 * (wear / 100) ** 1.5
        delay = paces * hazard * (9 - excess) - best.performance.cost_rate + rates @ excess
        return -np.where(excess < 0, delay, delay.clip(max=0)) / paces

    events = [lambda _, excess, mode=mode: excess[mode] + 1e-9 for mode in range(3)]
    path = solve_ivp(slope, (600, 0), np.zeros(3), events=events, rtol=1e-8, atol=1e-12)
    assert best.policy.wear_limits.wear == pytest.approx(np.concatenate(path.t_events), rel=1e-3)
    assert path.y[0, -1] == pytest.approx(-1, rel=1e-3)  # A new unit is worth its price.


def test_a_mode_whose_risk_never_reaches_the_cost_rate_has_no_limit(api):
    model = usage([0.01, 4], SWITCHES, {"lognormal": {"mu": 4, "sigma": 0.5}})
    light, heavy = optimize(api, model).policy.wear_limits.wear
    assert light == 1e50
    assert heavy < math.exp(4)


@pytest.mark.parametrize("capacity", [WEIBULL, {"uniform": {"low": 200, "high": 300}}])
@pytest.mark.parametrize(
    "policy",
    [
        {"run_to_failure": {}},
        {"age_limit": {"age": 170}},
        {"wear_limits": {"wear": [90, 260, 220]}},
    ],
)
def test_simulation_confirms_the_costs(api, policy, capacity):
    model = {"usage_wear": IDLE["usage_wear"] | {"capacity": capacity}}
    problem = {"model": model, "costs": SLOW_COSTS, "discount_rate": 0.004}
    answer = api.call("EvaluatePolicy", problem=problem, policy=policy, simulation={})
    for name in ("cost_rate", "discounted_cost", "availability", "failure_probability"):
        sampled = getattr(answer.simulated, name)
        error = 4 * sampled.standard_error + 1e-8
        assert getattr(answer.performance, name) == pytest.approx(sampled.value, abs=error)


@pytest.mark.parametrize("terms", [{}, {"discount_rate": 0.01}, {"objective": 2}])
def test_nudging_a_limit_costs_more(api, terms):
    best = optimize(api, IDLE, SLOW_COSTS, **terms)
    wear = np.array(best.policy.wear_limits.wear)
    assert wear[0] == 1e50
    problem = {"model": IDLE, "costs": SLOW_COSTS, **terms}
    for nudge in ([1, 1.03, 1], [1, 0.97, 1], [1, 1, 1.03], [1, 1, 0.97]):
        policy = {"wear_limits": {"wear": wear * nudge}}
        other = api.call("EvaluatePolicy", problem=problem, policy=policy)
        assert other.run_to_failure.saving < best.run_to_failure.saving


def test_a_unit_that_can_idle_for_ever_may_never_fail(api):
    model = usage([1, 0], [-0.01, 0.01, 0, 0], {"weibull": {"shape": 1, "scale": 100}})
    best = optimize(api, model)
    assert "MAY_NEVER_FAIL" in warning_codes(best)
    assert best.life.tabulated.never_fails_probability == pytest.approx(0.5, abs=2e-3)


def test_events_advance_the_wear_once(api):
    unit = {"readings": {"age": [100, 0], "mode": ["b", "a"]}, "age": 110}
    request = {"model": DUTY, "policy": {"wear_limits": {"wear": [228, 152]}}}
    first = api.call("UpdatePosterior", units=[unit], **request).units[0]
    assert (first.condition.usage.wear, first.decision.due_in) == (140, 3)
    assert first.remaining_life.hazard == pytest.approx(4 * 3 * 140**2 / 400**3)
    units = [unit | {"condition": first.condition}, {"readings": {"age": [1], "mode": ["z"]}}]
    again, wrong = api.call("UpdatePosterior", units=units, **request).units
    assert again.condition == first.condition
    assert warning_codes(again) == {"SKIPPED_READINGS"}
    assert wrong.error.field == "units[1].readings.mode[0]"

    random, size = np.random.default_rng(1), 200_000
    left = 400 * ((140 / 400) ** 3 + random.exponential(size=size)) ** (1 / 3) - 140
    life = np.zeros(size)
    for pace, stay in [(4, 1 / 0.06), (1, 1 / 0.02)] * 30:
        spent = np.minimum(random.exponential(stay, size), left / pace)
        life, left = life + spent, left - pace * spent
    for quantile in first.remaining_life.quantiles:
        error = 4 * math.sqrt(0.25 / size)
        assert (life < quantile.time).mean() == pytest.approx(quantile.probability, abs=error)


def test_backtest_matches_modes_by_name(api):
    log = {
        "unit": [1, 1, 1, 2, 2],
        "age": [0, 100, 200, 0, 30],
        "mode": [1, 0, 0, 0, 0],
        "outcome": outcomes([False, False, True, False, True]),
        "mode_names": ["b", "a"],
    }
    answer = api.call(
        "EvaluatePolicy",
        problem={"model": DUTY, "costs": COSTS},
        policy={"wear_limits": {"wear": [228, 152]}},
        backtest={"usage_log": log},
    )
    assert answer.backtest.cost_rate.value == pytest.approx((1 + 6) / (113 + 30))
