"""Forecasts for units of known condition, against remaining lives and exact costs."""

from functools import cache

import numpy as np
import pytest

from tests.support.api import plain
from wearline import v1
from wearline_service.rpc import kinds
from wearline_service.rpc.trust import Trust
from wearline_service.rpc.units import Batch, Tracked

COSTS = {"preventive": 1, "corrective": 6}
DRIFT = {"drift": {"mean": 1, "sd": 0.15}}
BOTH = {"drift_and_variance": {"mean": 1, "weight": 40, "shape": 5, "scale": 5}}
JUMP_PRIOR = {
    "waits": {"mean": 1, "weight": 2, "shape": 2, "scale": 0.3},
    "sizes": {"alpha": 3, "beta": 7},
}


def hazards(**more):
    process = {
        "interval": 5,
        "states": [{"values": [value]} for value in (0, 1.5, 4)],
        "initial": [0.9, 0.1, 0],
        "periods": [{"probabilities": [0.85, 0.14, 0.01, 0.05, 0.75, 0.2, 0, 0, 1]}],
    }
    covariates = [{"name": "vibration", "coefficient": 0.9}]
    fields = {"shape": 4, "scale": 120, "covariates": covariates, "process": process}
    return {"proportional_hazards": fields | more}


def wiener(**more):
    return {"wiener_degradation": {"drift": 1, "volatility": 1, "failure_level": 60} | more}


def usage():
    modes = [
        {"name": name, "wear_rate": pace} for name, pace in (("off", 0), ("on", 1), ("hard", 4))
    ]
    rates = [-0.25, 0.2, 0.05, 0.05, -0.15, 0.1, 0.15, 0.15, -0.3]
    capacity = {"weibull": {"shape": 5, "scale": 100}}
    return {"usage_wear": {"modes": modes, "rates": rates, "capacity": capacity}}


def jumps(**more):
    fields = {
        "interarrival": {"lognormal": {"mu": 1, "sigma": 0.5}},
        "jump_size": {"geometric": {"p": 0.3}},
        "failure_level": {"weibull": {"shape": 6, "scale": 70}},
        "failure_age": {"weibull": {"shape": 4, "scale": 130}},
    }
    return {"jump_degradation": fields | more}


def vibration(age, value):
    return {"age": [age], "covariates": [{"name": "vibration", "values": [value]}]}


SIGNAL = {"age": [20, 41], "level": [24, 47]}
JUMPED = {"age": [5, 9, 20, 38, 39, 40], "level": [20, 30, 40, 50, 51, 52]}
# A model, its inspection interval, and a worn unit as UpdatePosterior takes it.
WORN = {
    "hazards": (hazards(), 10, {"readings": vibration(62, 2.2), "age": 65}),
    "wiener": (wiener(), 5, {"readings": SIGNAL}),
    "learning": (wiener(prior=BOTH), 5, {"readings": SIGNAL, "age": 44}),
    "usage": (usage(), None, {"readings": {"age": [0, 50], "mode": ["on", "hard"]}, "age": 57}),
    "jumps": (jumps(), None, {"readings": JUMPED, "age": 42}),
}
UNUSUAL = {
    "hazards by age alone": (hazards(), 10, {"age": 73}),
    "hazards, long unread": (hazards(), 10, {"readings": vibration(12, 0.3), "age": 88}),
    "wiener by age alone": (wiener(prior=DRIFT), 5, {"age": 52}),
    "wiener, far too old": (wiener(), 5, {"age": 400}),
    "learning, far too old": (wiener(prior=BOTH), 5, {"readings": SIGNAL, "age": 90}),
    "wiener, all but failed": (wiener(), 5, {"readings": {"age": [9], "level": [59.5]}, "age": 14}),
    "wiener, falling": (
        wiener(drift=-0.02, volatility=0.03, initial_level=200, log_scale=True),
        5,
        {"readings": {"age": [30], "level": [90]}, "age": 33},
    ),
    "usage, idle": (usage(), None, {"readings": {"age": [0, 30], "mode": ["hard", "off"]}}),
    "jumps, learnt": (jumps(prior=JUMP_PRIOR), None, {"readings": JUMPED, "age": 42}),
    "jumps, not begun": (
        jumps(first_interarrival={"uniform": {"high": 40}}, alarm_age={"uniform": {"high": 300}}),
        None,
        {"age": 25},
    ),
}


def problem_of(model, interval):
    costs = COSTS | ({"inspection": 0.02} if interval else {})
    return {"model": model, "costs": costs, "inspection_interval": interval}


@cache
def best(api, case):
    return api.call("OptimizePolicy", problem=problem_of(*WORN[case][:2]))


def updated(api, model, unit, **options):
    answer = api.call("UpdatePosterior", model=model, units=[unit], **options).units[0]
    assert not answer.HasField("error"), answer.error
    return answer


def remainders(problem, policy, unit, replicates=40_000):
    """The kind's own draws, which a response shows only mixed with those of later cycles."""
    problem = v1.Problem(**plain(problem))
    with np.errstate(all="ignore"):
        tracker = kinds.of_model(problem.model, "").unit_kind("").price(problem, policy).tracker
        states = Tracked(
            tracker, Trust.of_problem(problem), Batch.of_rows([v1.Unit(**unit)] * 2)
        ).states
        return tracker.sample(states, 12_000.0, np.random.default_rng(0), replicates // 2)


@pytest.mark.parametrize("case", WORN | UNUSUAL)
def test_the_current_life_follows_the_remaining_life_law(api, case):
    model, interval, unit = (WORN | UNUSUAL)[case]
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    law = updated(api, model, unit, quantiles=shares).remaining_life
    drawn = remainders(problem_of(model, interval), v1.Policy(run_to_failure={}), unit)
    for times in (drawn.life, drawn.time):
        ended = [(times <= quantile.time).mean() for quantile in law.quantiles]
        assert ended == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize("case", WORN)
def test_an_age_limit_cuts_the_remaining_life_short(api, case):
    model, interval, unit = WORN[case]
    answer = updated(api, model, unit)
    left = answer.remaining_life.median
    policy = v1.Policy(age_limit={"age": unit.get("age", answer.condition.age) + left})
    drawn = remainders(problem_of(model, interval), policy, unit)
    assert drawn.failed.mean() == pytest.approx(0.5, abs=0.01)
    assert drawn.time[~drawn.failed] == pytest.approx(left)


def test_a_signal_is_next_read_at_a_multiple_of_the_interval():
    random, step, size = np.random.default_rng(1), 0.02, 20_000
    level, end, failed = np.full(size, 52.0), np.full(size, np.inf), np.zeros(size, dtype=bool)
    # Fine steps miss crossings, which this much nearer a failure level makes up for.
    fatal = 60 - 0.5826 * np.sqrt(step)
    for tick in range(round(38 / step) + 1, round(55 / step) + 1):
        level += random.normal(step, np.sqrt(step), size)
        inspected = tick * step > 43 and tick % round(5 / step) == 0
        ends = (end == np.inf) & ((level >= fatal) | (inspected & (level >= 57)))
        end[ends], failed[ends] = tick * step - 43, level[ends] >= fatal
    policy = v1.Policy(level_limit={"level": 57}, inspection_interval=5)
    unit = {"readings": {"age": [38], "level": [52]}, "age": 43}
    drawn, working = remainders(problem_of(wiener(), 5), policy, unit), end > 0
    assert drawn.next_inspection == pytest.approx(2)
    assert drawn.failed.mean() == pytest.approx(failed[working].mean(), abs=0.015)
    assert drawn.time.mean() == pytest.approx(end[working].clip(0, 12).mean(), rel=0.02)


def test_inspections_keep_time_from_the_last_reading():
    policy = v1.Policy(
        replacement_windows={"state": [2], "from_age": [1], "until_age": [1e6]},
        inspection_interval=10,
    )
    drawn = remainders(problem_of(hazards(), 10), policy, WORN["hazards"][2])
    assert drawn.next_inspection == pytest.approx(7)
    assert np.unique(drawn.time[~drawn.failed])[:3] == pytest.approx([7, 17, 27])


@pytest.mark.parametrize("case", WORN)
def test_first_failures_in_a_forecast_follow_the_remaining_life(api, case):
    model, interval, unit = WORN[case]
    answer = updated(api, model, unit, quantiles=[0.4])
    # So soon, hardly any successor fails.
    period = answer.remaining_life.quantiles[0].time
    units = [{"condition": answer.condition, "age": unit.get("age")}] * 50
    terms = {"problem": problem_of(model, interval), "policy": best(api, case).policy}
    fleet = api.call("ForecastFleet", units=units, period=period, periods=1, **terms)
    assert fleet.run_to_failure.failures.total.value / 50 == pytest.approx(0.4, abs=0.012)
    assert fleet.units[0].risk == pytest.approx(0.4, abs=0.001)


@pytest.mark.parametrize("case", WORN)
def test_new_units_settle_at_the_exact_cost_rate(api, case):
    problem = problem_of(*WORN[case][:2])
    policy = best(api, case).policy
    exact = api.call("EvaluatePolicy", problem=problem, policy=policy).performance
    period = 5 * exact.cycle_length
    fleet = api.call(
        "ForecastFleet",
        problem=problem,
        policy=policy,
        units=[{"age": 0}] * 20,
        period=period,
        periods=8,
    ).forecast
    rate = np.mean(fleet.spend.expected[2:]) / (20 * period)
    assert rate == pytest.approx(exact.cost_rate, rel=0.02)


@pytest.mark.parametrize("case", WORN)
def test_worn_units_need_replacing_sooner(api, case):
    model, interval, unit = WORN[case]
    problem = problem_of(model, interval)
    optimum = best(api, case)
    worn = {"condition": updated(api, model, unit).condition, "age": unit.get("age")}
    terms = {"problem": problem, "policy": optimum.policy, "periods": 1}
    period = optimum.performance.cycle_length / 2

    def replacements(unit):
        fleet = api.call("ForecastFleet", units=[unit], period=period, **terms).forecast
        return fleet.failures.total.value + fleet.planned_replacements.total.value

    assert replacements(worn) > 0.9
    assert replacements({"age": 0}) < 0.3


@pytest.mark.parametrize(
    ("case", "policy"),
    [
        ("hazards", {"hazard_limit": {"hazard": 0.01}}),
        ("wiener", {"level_limit": {"level": 45}}),
        ("learning", {"learning_limits": {"age": [10, 100], "level": [40, 50]}}),
        ("usage", {"wear_limits": {"wear": [70, 70, 70]}}),
        ("jumps", {"rectangle": {"level": 45}}),
    ],
)
def test_due_and_failed_units_are_replaced_now(api, case, policy):
    model, interval, unit = WORN[case]
    due = {"condition": updated(api, model, unit).condition, "age": unit.get("age")}
    units = [due, due, {"condition": {"failed": True}}]
    problem = problem_of(model, interval)
    fleet = api.call(
        "ForecastFleet", problem=problem, policy=policy, units=units, period=1e-3, periods=1
    ).forecast
    assert fleet.planned_replacements.total.value == pytest.approx(2, abs=1e-3)
    assert fleet.failures.total.value == pytest.approx(1, abs=1e-3)


def test_failures_that_only_inspections_find_fall_on_them(api):
    problem = problem_of(wiener(fails_only_at_inspection=True), 5)
    unit = {"condition": {"age": 41, "level": 56}}
    fleet = api.call(
        "ForecastFleet",
        problem=problem,
        policy={"run_to_failure": {}},
        units=[unit] * 20,
        period=3,
        periods=3,
    ).forecast
    # The next is at age 45, when the signal is as likely to be past 60 as not.
    assert np.array(fleet.failures.expected) / 20 == pytest.approx([0, 0.5, 0], abs=0.01)


def test_an_alarm_is_no_failure(api):
    model = jumps(
        failure_age={"exponential": {"rate": 0.01}}, alarm_age={"exponential": {"rate": 0.04}}
    )
    del model["jump_degradation"]["failure_level"]
    answer = api.call(
        "ForecastFleet",
        problem={"model": model, "costs": COSTS},
        policy={"rectangle": {"age": 1000}},
        units=[{"age": 30}] * 50,
        period=10,
        periods=1,
    )
    assert answer.units[0].risk == pytest.approx(-0.2 * np.expm1(-0.5), rel=2e-3)
    for forecast in (answer.forecast, answer.run_to_failure):
        assert forecast.failures.expected[0] == pytest.approx(50 * 10 * 0.01, rel=0.03)
