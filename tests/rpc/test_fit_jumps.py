"""FitModel for raw readings of a level that rises in jumps."""

import numpy as np
import pytest
from scipy import stats

from tests.support.api import warning_codes
from tests.support.jump_fleet import TRUTH, jump_fleet
from wearline import v1
from wearline_service.jumps.envelope import Envelope

WEIBULL_ENDS = {
    f"{law}_families": ["FAMILY_WEIBULL"] for law in ("failure_age", "failure_level", "alarm_age")
}
SMALL = {
    "unit": [1, 1, 1, 1, 2, 2, 2, 2],
    "age": [1, 3, 4, 9, 2, 3, 7, 8],
    "level": [1, 2, 5, 5, 2, 3, 4, 6],
    "outcome": [2, 2, 2, 1, 2, 2, 2, 1],
    "envelope": {"rank": 1},
}


@pytest.fixture(scope="module")
def fleet():
    return jump_fleet(600, seed=1)


def fit(api, table, **options):
    return api.call("FitModel", jump_paths=table | options)


def values(fitted):
    return {each.name: each.value for each in fitted.parameters}


def laws(fitted):
    return {law.name: law for law in fitted.jump_degradation.laws}


def assert_recovers(fitted):
    assert values(fitted).keys() == TRUTH.keys()
    for each in fitted.parameters:
        assert abs(each.value - TRUTH[each.name]) < 3 * each.standard_error, each
        assert each.standard_error < 0.12 * each.value, each


@pytest.mark.parametrize("rank", [1, 2, 3, 7])
def test_the_level_is_the_kth_extreme_so_far(rank):
    random = np.random.default_rng(rank)
    unit, readings = np.sort(random.integers(0, 12, 150)), random.integers(-9, 9, 150) * 1.0
    expected = []
    for row in range(unit.size):
        seen = sorted(readings[: row + 1][unit[: row + 1] == unit[row]])
        expected.append(max(2 - seen[rank - 1], 0) if len(seen) >= rank else 0)
    assert Envelope(rank, 2.0, falling=True).levels(readings, unit).tolist() == expected


def test_recorded_causes_recover_the_fleet(api, fleet):
    fitted = fit(api, fleet.table, **WEIBULL_ENDS)
    assert_recovers(fitted)
    report = fitted.jump_degradation
    assert list(report.units.jumps) == fleet.jumps.tolist()
    assert list(report.units.level) == fleet.level.tolist()
    assert report.alarms == np.sum(fleet.cause == v1.JumpCause.JUMP_CAUSE_ALARM)
    assert not fitted.warnings
    assert not fitted.model.jump_degradation.HasField("prior")

    censored = fleet.cause != v1.JumpCause.JUMP_CAUSE_AGE
    ages = stats.CensoredData.right_censored(report.units.age, censored)
    shape, _, scale = stats.weibull_min.fit(ages, 1.5, floc=0, scale=5000)
    law = fitted.model.jump_degradation.failure_age.weibull
    assert (law.shape, law.scale) == pytest.approx((shape, scale), rel=1e-4)


@pytest.mark.parametrize("lost", [1.0, 0.5])
def test_unrecorded_causes_recover_the_fleet(api, lost):
    fleet = jump_fleet(600, seed=2)
    fitted = fit(api, fleet.without_causes(lost), **WEIBULL_ENDS)
    assert_recovers(fitted)
    of_level = np.sum(fleet.cause == v1.JumpCause.JUMP_CAUSE_LEVEL)
    assert laws(fitted)["failure_level"].events == pytest.approx(of_level, rel=0.15)
    assert warning_codes(fitted) == {"FILLED_GAP"}


def test_a_cause_that_the_data_do_not_need_is_left_out(api, fleet):
    table = fleet.without_causes()
    only_age = np.where(fleet.table["cause"] == v1.JumpCause.JUMP_CAUSE_LEVEL, 2, table["outcome"])
    model = fit(api, table, outcome=only_age).model.jump_degradation
    assert model.HasField("failure_age")
    assert not model.HasField("failure_level")


@pytest.mark.parametrize("fatal_jump_shows", [True, False])
def test_the_default_fit_goes_straight_into_the_other_calls(api, fatal_jump_shows):
    fleet = jump_fleet(600, seed=2, fatal_jump_shows=fatal_jump_shows)
    model = fit(api, fleet.without_causes()).model
    true = v1.Model()
    for name, value in TRUTH.items():
        law, family, parameter = name.split(".")
        setattr(getattr(getattr(true.jump_degradation, law), family), parameter, value)
    costs = {"preventive": 1, "corrective": 5}
    policy = api.call("OptimizePolicy", problem={"model": model, "costs": costs}).policy
    problem = {"model": true, "costs": costs}
    least = api.call("OptimizePolicy", problem=problem).performance.cost_rate
    paid = api.call("EvaluatePolicy", problem=problem, policy=policy).performance.cost_rate
    assert paid == pytest.approx(least, rel=0.02)

    rows = fleet.table["unit"] == 0
    readings = {name: fleet.table[name][rows] for name in ("age", "level")}
    update = api.call("UpdatePosterior", model=model, policy=policy, units=[{"readings": readings}])
    assert update.units[0].condition.level == fleet.level[0]
    assert update.units[0].decision.action


def test_units_that_differ_give_a_prior(api):
    fitted = fit(api, jump_fleet(400, seed=3, spread=0.4).table, jump_size_families=[15])
    prior = fitted.model.jump_degradation.prior
    variance = prior.waits.scale / prior.waits.shape
    assert variance == pytest.approx(1.1**2, rel=0.08)
    assert np.sqrt(variance / prior.waits.weight) == pytest.approx(0.4, rel=0.15)
    assert (prior.sizes.alpha, prior.sizes.beta) == pytest.approx((12, 8), rel=0.3)
    units = [{"readings": {"age": [1, 2, 3, 9], "level": [349, 348, 347, 345]}}]
    update = api.call("UpdatePosterior", model=fitted.model, units=units, confidence=0.9)
    assert update.units[0].parameters[0].value < prior.waits.mean


def test_the_first_wait_may_have_its_own_law(api):
    table = jump_fleet(seed=4, first_wait=8).table
    found = values(fit(api, table, separate_first_wait=True, interarrival_families=[3]))
    assert found["first_interarrival.lognormal.mu"] == pytest.approx(4.2 + np.log(8), abs=0.2)
    assert found["interarrival.lognormal.mu"] == pytest.approx(4.2, abs=0.05)


def test_bootstrap_tests_tell_the_right_family_from_a_wrong_one(api):
    table = jump_fleet(30, seed=5).table | {"replicates": 39, "jump_size_families": [15]}
    waits = laws(fit(api, table, per_unit=True, interarrival_families=[2, 3]))["interarrival"]
    right, wrong = waits.per_unit
    assert right.family == waits.family == v1.Family.FAMILY_LOGNORMAL
    assert right.best_share > 0.6
    assert right.pass_share > 0.85 > wrong.pass_share
    assert min(test.p_value for test in waits.goodness_of_fit) > 0.05
    assert "MODEL_MISMATCH" in warning_codes(fit(api, table, interarrival_families=[2]))


def test_assumption_checks_notice_a_trend(api):
    sound = fit(api, jump_fleet(60, seed=6).table, check_assumptions=True)
    assert len(sound.jump_degradation.checks) == 7
    assert min(check.pass_share for check in sound.jump_degradation.checks) > 0.85
    assert "MODEL_MISMATCH" not in warning_codes(sound)
    hastening = fit(api, jump_fleet(60, seed=6, slowing=0.9).table, check_assumptions=True)
    assert any("ljung_box test of waits" in each.message for each in hastening.warnings)


def test_neither_the_time_unit_nor_the_order_of_rows_matters(api):
    table = jump_fleet(150, seed=7, spread=0.3).without_causes() | WEIBULL_ENDS
    size = table["unit"].size
    rows = np.random.default_rng(0).permutation(np.arange(size + 500) % size)
    moved = {name: table[name][rows] for name in ("unit", "age", "level", "outcome", "cause")}
    hours, seconds = fit(api, table), fit(api, table | moved, age=moved["age"] * 3600)
    for name, value in values(hours).items():
        expected = value * 3600 if name.endswith("age.weibull.scale") else value
        expected += np.log(3600) * name.endswith("mu")
        assert values(seconds)[name] == pytest.approx(expected, rel=1e-4)


def test_sizes_that_are_not_whole_get_a_continuous_law(api, fleet):
    scaled = {"level": fleet.table["level"] * 0.3, "envelope": {"base_level": 105, "falling": True}}
    fitted = fit(api, fleet.table | scaled, greatest_level=45)
    assert laws(fitted)["jump_size"].family < v1.Family.FAMILY_GEOMETRIC
    assert v1.Family.FAMILY_BETA in [each.family for each in laws(fitted)["failure_level"].ranking]


def test_equal_jumps_are_a_constant_and_little_data_is_flagged(api):
    fitted = fit(api, SMALL, level=[1, 2, 3, 3, 1, 2, 3, 4])
    assert fitted.model.jump_degradation.jump_size.constant.value == 1
    assert {"FEW_FAILURES", "SPARSE_DATA"} <= warning_codes(fitted)


def test_a_wrong_base_level_is_flagged(api, fleet):
    fitted = fit(api, fleet.table, envelope={"base_level": 400, "falling": True})
    assert any("base_level" in each.message for each in fitted.warnings)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"outcome": [2, 1, 2, 2, 2, 2, 2, 1]}, "outcome[1]"),
        ({"outcome": [2, 0, 2, 2, 2, 2, 2, 1]}, "outcome[1]"),
        ({"outcome": [2] * 8, "cause": [0, 0, 0, 2, 0, 0, 0, 0]}, "cause[3]"),
        ({"cause": [3, 0, 0, 0, 0, 0, 0, 0]}, "cause[0]"),
        ({"cause": [0, 0, 0, 9, 0, 0, 0, 0]}, "cause[3]"),
        ({"cause": [0]}, "cause"),
        ({"level": [1, np.nan, 5, 5, 2, 3, 4, 6]}, "level[1]"),
        ({"envelope": {"rank": 0}}, "envelope.rank"),
        ({"interarrival_families": [15]}, "interarrival_families[0]"),
        ({"jump_size_families": [15, 1]}, "jump_size_families[1]"),
        ({"jump_size_families": [15], "level": np.arange(8) * 0.7}, "jump_size_families"),
        ({"failure_level_families": [9]}, "greatest_level"),
        ({"greatest_level": 4.5}, "greatest_level"),
        ({"replicates": 10**6}, "replicates"),
    ],
)
def test_bad_input_is_refused_by_field(api, change, field):
    assert api.refusal("FitModel", jump_paths=SMALL | change).startswith(f"jump_paths.{field}:")


@pytest.mark.parametrize(
    ("change", "field"), [({"outcome": [2] * 8}, "outcome"), ({"level": [0] * 8}, "level")]
)
def test_data_that_cannot_identify_the_model_is_refused(api, change, field):
    message = api.refusal("FitModel", "FAILED_PRECONDITION", jump_paths=SMALL | change)
    assert message.startswith(f"jump_paths.{field}:")
