import math

import numpy as np
import pytest
from relife.datasets import load_power_transformer
from scipy import optimize, stats
from surpyval.datasets import load_meeker_lfp

from tests.support.api import outcomes, warning_codes


def fit(api, age, failed, **columns):
    table = {"age": age, "outcome": outcomes(failed), "families": ["FAMILY_WEIBULL"], **columns}
    return api.call("FitModel", lifetimes=table)


def fleet(seed, size=300):
    random = np.random.default_rng(seed)
    shape = math.exp(random.uniform(-1.2, 2.5))
    life, watched = 50 * random.weibull(shape, size), 70 * random.weibull(shape, size)
    return np.minimum(life, watched), life <= watched


def log_likelihood(shape, scale, age, failed):
    law = stats.weibull_min(shape, scale=scale)
    return law.logpdf(age[failed]).sum() + law.logsf(age[~failed]).sum()


def test_left_truncated_transformers(api):
    data = load_power_transformer()
    answer = fit(api, data["time"], data["event"], entry_age=data["entry"])
    assert answer.model.lifetime.weibull.shape == pytest.approx(3.46597213, rel=1e-5)
    assert answer.model.lifetime.weibull.scale == pytest.approx(81.443236, rel=1e-4)
    assert answer.log_likelihood == pytest.approx(-1698.24275, rel=1e-7)


def test_early_failures_reach_the_true_maximum_and_warn(api):
    data = load_meeker_lfp()
    answer = fit(api, data["x"].to_numpy(), data["c"] == 0, count=data["n"].to_numpy())
    assert answer.log_likelihood == pytest.approx(-303.031625, rel=1e-7)
    assert answer.model.lifetime.weibull.shape == pytest.approx(0.200165967, rel=1e-5)
    assert "EXTRAPOLATION" in warning_codes(answer)


@pytest.mark.parametrize("seed", range(8))
def test_maximum_and_standard_errors_match_a_numerical_likelihood(api, seed):
    age, failed = fleet(seed)
    answer = fit(api, age, failed)
    best = np.array([estimate.value for estimate in answer.parameters])

    def at(steps):
        return log_likelihood(*(best * (1 + 1e-4 * np.array(steps))), age, failed)

    assert answer.log_likelihood == pytest.approx(at([0, 0]), rel=1e-12)
    assert all(at(step) < at([0, 0]) for step in ([1, 0], [-1, 0], [0, 1], [0, -1]))
    axes = np.eye(2)
    hessian = [[at(i + j) - at(i - j) - at(j - i) + at(-i - j) for i in axes] for j in axes]
    errors = best * np.sqrt(np.diag(np.linalg.inv(-np.array(hessian) / 4e-8)))
    assert [e.standard_error for e in answer.parameters] == pytest.approx(errors, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-9, 3600.0, 1e12])
def test_the_time_unit_changes_only_the_scale(api, unit):
    age, failed = fleet(1)
    plain, scaled = (fit(api, age * k, failed).model.lifetime.weibull for k in (1, unit))
    assert (scaled.shape, scaled.scale) == pytest.approx((plain.shape, plain.scale * unit))


def test_counts_equal_repeated_rows(api):
    age, failed = fleet(2, 40)
    count = np.arange(40) % 4
    grouped = fit(api, age, failed, count=count)
    repeated = fit(api, age.repeat(count), failed.repeat(count))
    assert grouped.log_likelihood == pytest.approx(repeated.log_likelihood)
    assert grouped.parameters[0].upper == pytest.approx(repeated.parameters[0].upper)


def test_few_failures_keep_bounds_in_range_and_warn(api):
    answer = fit(api, [20, 90, 150, 300, 410, 500], [1, 1, 1, 1, 1, 0], count=[1] * 5 + [5000])
    assert all(0 < e.lower < e.value < e.upper for e in answer.parameters)
    assert "FEW_FAILURES" in warning_codes(answer)


def test_one_failure_at_the_greatest_age_needs_a_fixed_shape(api):
    age, failed = np.array([7798, 7928, 12011, 13467, 13760.0]), [0, 0, 0, 0, 1]
    table = {"age": age, "outcome": outcomes(failed), "families": ["FAMILY_WEIBULL"]}
    assert "fixed.shape" in api.refusal("FitModel", "FAILED_PRECONDITION", lifetimes=table)
    answer = fit(api, age, failed, fixed={"shape": 2})
    assert answer.model.lifetime.weibull.scale == pytest.approx(np.linalg.norm(age))
    assert not answer.parameters[0].HasField("standard_error")


def test_no_failures_with_a_fixed_shape_bound_the_scale(api):
    age = np.array([5.0, 8, 9])
    answer = fit(api, age, [0, 0, 0], fixed={"shape": 2})
    all_survive = stats.weibull_min(2, scale=answer.parameters[1].lower).sf(age).prod()
    assert all_survive == pytest.approx(0.05)
    assert warning_codes(answer) == {"BOUND_ONLY"}


def test_a_fixed_scale(api):
    age, failed = fleet(3)
    best = optimize.minimize_scalar(lambda k: -log_likelihood(k, 60, age, failed), bounds=(0.1, 20))
    answer = fit(api, age, failed, fixed={"scale": 60})
    assert answer.model.lifetime.weibull.shape == pytest.approx(best.x, rel=1e-4)
    assert answer.model.lifetime.weibull.scale == 60


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"age": []}, "age"),
        ({"age": [1, math.nan, 3]}, "age[1]"),
        ({"age": [1, 2, math.inf]}, "age[2]"),
        ({"age": [-1, 2, 3]}, "age[0]"),
        ({"outcome": [1, 1]}, "outcome"),
        ({"outcome": [1, 0, 1]}, "outcome[1]"),
        ({"outcome": [1, 1, 77]}, "outcome[2]"),
        ({"entry_age": [0, 2, 0]}, "age[1]"),
        ({"entry_age": [0, 0, 4]}, "entry_age[2]"),
        ({"entry_age": [0]}, "entry_age"),
        ({"count": [1, 0.5, 1]}, "count[1]"),
        ({"count": [-1, 1, 1]}, "count[0]"),
        ({"families": [0]}, "families[0]"),
        ({"fixed": {"shape": 0}, "families": ["FAMILY_WEIBULL"]}, "fixed.shape"),
    ],
)
def test_a_bad_table_is_refused_by_field_and_row(api, change, place):
    table = {"age": [1, 2, 3], "outcome": [1, 1, 2]} | change
    assert api.refusal("FitModel", lifetimes=table).startswith(f"lifetimes.{place}: ")


def test_a_request_without_data_lists_the_kinds(api):
    assert "lifetimes" in api.refusal("FitModel")
