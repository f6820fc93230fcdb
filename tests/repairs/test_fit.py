"""Fits to logs of repairs, against SciPy, SurPyval and the truth."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from tests.support.api import warning_codes
from tests.support.repaired_fleet import (
    EFFECTS,
    END,
    FAILURE,
    OVERHAUL,
    START,
    after,
    machine_model,
    repair_log,
)
from wearline_service.repairs import fit
from wearline_service.repairs.log import checked_log
from wearline_service.repairs.trend import trend_tests


def log_likelihood(log, effect, shape, scale, q, overhaul_q):
    """Of a log in order, one row at a time."""
    total, machine = 0.0, None
    for unit, age, event in zip(*(column.tolist() for column in log.values()), strict=True):
        if unit != machine:
            machine, virtual, last = unit, 0.0, 0.0
        reached = (virtual + age - last) / scale
        total -= reached**shape - (virtual / scale) ** shape
        if event == FAILURE:
            total += math.log(shape / scale) + (shape - 1) * math.log(reached)
        virtual, last = after(event, virtual, age - last, effect, q, overhaul_q), age
    return total


def best_by_scipy(log, effect, starts=6, q=None):
    def loss(at):
        return -log_likelihood(log, effect, *map(math.exp, at[:2]), *at[2:].tolist())

    bounds = [(-2, 3), (-1, 5), (0, 1) if q is None else (q, q), (0, 1)]
    points = np.random.default_rng(0).uniform([-0.5, 1, 0, 0], [1.5, 3, 1, 1], (starts, 4))
    return -min(optimize.minimize(loss, point, bounds=bounds).fun for point in points)


def estimates(fitted):
    return {each.name: each for each in fitted.parameters}


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize(
    "truth",
    [
        machine_model(),
        machine_model("kijima2", 0.9, 0.0),
        machine_model("kijima1", 0.02, 0.9, shape=1.6),
        machine_model("minimal", shape=0.7, scale=3),
    ],
    ids=["usual", "renewing", "nearly new", "improving"],
)
def test_no_start_of_scipy_finds_a_higher_likelihood(api, truth, effect):
    log = repair_log(truth, 8)
    fitted = api.call("FitModel", repair_log=log | {"effect": EFFECTS[effect]})
    model = fitted.model.repairs
    own = log_likelihood(log, model.effect, model.shape, model.scale, model.q, model.overhaul_q)
    assert fitted.log_likelihood == pytest.approx(own, abs=1e-7)
    assert own > best_by_scipy(log, model.effect) - 1e-5


def test_a_shares_bounds_are_where_its_profile_has_fallen(api):
    log = repair_log(machine_model(), 12)
    fitted = api.call("FitModel", repair_log=log | {"effect": 2})
    for bound in (estimates(fitted)["q"].lower, estimates(fitted)["q"].upper):
        fall = fitted.log_likelihood - best_by_scipy(log, 2, starts=2, q=bound)
        assert 2 * fall == pytest.approx(stats.chi2(1).ppf(0.95), abs=0.02)


@pytest.mark.parametrize("effect", EFFECTS)
def test_the_true_effect_is_chosen_and_its_parameters_are_bounded(api, effect):
    truth = machine_model(effect, 0.6)
    fitted = api.call("FitModel", repair_log=repair_log(truth, 120), confidence=0.999)
    assert fitted.model.repairs.effect == truth["effect"]
    assert estimates(fitted).keys() == truth.keys() - {"effect"}
    for name, found in estimates(fitted).items():
        assert found.lower < truth[name] < found.upper < found.lower + truth[name]


@pytest.mark.parametrize("effect", EFFECTS)
def test_a_search_that_starts_on_a_sample_ends_at_the_same_maximum(monkeypatch, effect):
    log = checked_log(**repair_log(machine_model("kijima2", 0.97, 0.05), 80))
    whole = fit.fit_effect(log, effect, None)
    monkeypatch.setattr(fit, "_SAMPLED_ROWS", 60)
    assert log.sample(60).age.size < log.age.size / 5
    sampled = fit.fit_effect(log, effect, None)
    assert sampled.log_likelihood == pytest.approx(whole.log_likelihood, abs=1e-5)


def test_ties_late_entry_idle_machines_and_any_order_match_surpyval(api):
    from surpyval.recurrent import CrowAMSAA, NonParametricCounting, laplace

    log = repair_log(machine_model("minimal", shape=1.5), 40, ends=(4, 30), intervals=None)
    unit, event, entry = log["unit"], log["event"], 3.0 * (np.arange(40) % 3 == 0)
    age = np.ceil(log["age"]) + (event == END) / 2
    unit, age, event = (it[age > entry[unit]] for it in (unit, age, event))
    assert np.bincount(unit).min() == 1
    assert len({*zip(unit, age, strict=True)}) < age.size
    columns = np.r_[unit, :40], np.r_[age, entry], np.r_[event, [START] * 40]
    order = np.random.default_rng(0).permutation(age.size + 40)
    table = {name: it[order] for name, it in zip(log, columns, strict=True)}
    fitted = api.call("FitModel", repair_log=table | {"effect": 1})

    theirs = {"x": age, "i": unit, "c": (event == END).astype(int), "tl": entry[unit]}
    model, curve = fitted.model.repairs, fitted.repairs.mean_cumulative
    assert [model.scale, model.shape] == pytest.approx(CrowAMSAA.fit(**theirs).params, rel=1e-4)
    counted, ages = NonParametricCounting.fit(**theirs), np.array(curve.age)
    assert curve.failures == pytest.approx(counted.mcf(ages))
    assert np.c_[curve.lower, curve.upper] == pytest.approx(np.sort(counted.mcf_cb(ages)))
    assert fitted.repairs.trend_tests[0].statistic == pytest.approx(laplace(**theirs).statistic)


@pytest.mark.parametrize(("effect", "kijima"), [(2, "i"), (3, "ii")])
def test_mettas_and_zhaos_machines_give_surpyvals_maximum(api, effect, kijima):
    from surpyval.datasets import load_mettas_and_zhao
    from surpyval.recurrent import GeneralizedRenewal

    age, unit, ends = (load_mettas_and_zhao()[name].to_numpy() for name in "xic")
    log = {"unit": unit, "age": age, "event": np.where(ends, END, FAILURE)}
    fitted = api.call("FitModel", repair_log=log | {"effect": effect})
    theirs = GeneralizedRenewal.fit(age, unit, ends, kijima=kijima)
    scale, shape = theirs.model.params
    assert fitted.log_likelihood > log_likelihood(log, effect, shape, scale, theirs.q, 1) - 1e-6
    model = fitted.model.repairs
    assert [model.shape, model.scale, model.q] == pytest.approx([shape, scale, theirs.q], rel=0.01)


def test_one_machine_has_the_textbooks_estimates_and_tests(api):
    age = np.random.default_rng(0).exponential(size=40).cumsum() ** 0.6
    log = {"unit": [0] * 40, "age": age, "event": [FAILURE] * 40, "effect": 1}
    fitted, shape = api.call("FitModel", repair_log=log), 40 / np.log(age[-1] / age).sum()
    assert fitted.model.repairs.shape == pytest.approx(shape)
    assert fitted.model.repairs.scale == pytest.approx(age[-1] / 40 ** (1 / shape))
    assert estimates(fitted)["shape"].standard_error == pytest.approx(shape / 40**0.5, rel=1e-4)
    laplace = (age[:-1].mean() / age[-1] - 0.5) * math.sqrt(12 * 39)
    variation = stats.variation(np.diff(age, prepend=0), ddof=1)
    found = [test.statistic for test in fitted.repairs.trend_tests]
    assert found == pytest.approx([laplace, laplace / variation])


@pytest.mark.parametrize(
    ("shape", "machines", "ends"),
    [(1, 40, (5, 15)), (0.6, 3, (600, 900))],
    ids=["short", "bunched"],
)
def test_lewis_robinson_sees_a_trend_as_seldom_as_it_should(shape, machines, ends):
    renewed = machine_model("kijima2", 0, shape=shape)
    logs = (repair_log(renewed, machines, seed, ends, None) for seed in range(400))
    alarms = [trend_tests(checked_log(**log))[1].p_value < 0.05 for log in logs]
    assert 0.02 < np.mean(alarms) < 0.08


def test_a_known_overhaul_is_held_and_an_unseen_one_is_left_unknown(api):
    log = repair_log(machine_model(), 8)
    held = api.call("FitModel", repair_log=log | {"overhaul_q": 0.25})
    assert held.model.repairs.overhaul_q == 0.25
    assert "overhaul_q" not in estimates(held)
    unseen = api.call("FitModel", repair_log=repair_log(machine_model(), 8, intervals=None))
    assert not unseen.model.repairs.HasField("overhaul_q")


def test_late_entry_under_imperfect_repair_is_approximate_and_says_so(api):
    log = repair_log(machine_model("kijima2", 0.7), 150, ends=(70, 90), intervals=None)
    late = {name: column[log["age"] > 40] for name, column in log.items()}
    starts = {"unit": np.arange(150), "age": [40] * 150, "event": [START] * 150}
    table = {name: np.r_[late[name], starts[name]] for name in log}
    fitted = api.call("FitModel", repair_log=table | {"effect": 3})
    assert "FILLED_GAP" in warning_codes(fitted)
    assert estimates(fitted)["q"].lower < 0.7 < estimates(fitted)["q"].upper


@pytest.mark.parametrize(
    ("age", "event", "status", "words"),
    [
        ([1, 2, 3], [FAILURE, END, FAILURE], "INVALID_ARGUMENT", "age[2]: is after"),
        ([1, 2, 3], [FAILURE, START, END], "INVALID_ARGUMENT", "event[1]: is a start after"),
        ([2, 0, 3], [FAILURE] * 3, "INVALID_ARGUMENT", "age[1]: is a failure at the very start"),
        ([1, -2, 3], [FAILURE] * 3, "INVALID_ARGUMENT", "age[1]:"),
        ([1, 2, 3], [FAILURE, 0, END], "INVALID_ARGUMENT", "event[1]: is unspecified"),
        ([1, 2, 3], [OVERHAUL, OVERHAUL, END], "FAILED_PRECONDITION", "event: has too few"),
        ([1000, 1001, 1002], [FAILURE] * 3, "FAILED_PRECONDITION", "age: under minimal repair"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused_by_name(api, age, event, status, words):
    log = {"unit": [7] * 3, "age": age, "event": event, "effect": 1}
    assert api.refusal("FitModel", status, repair_log=log).startswith(f"repair_log.{words}")
