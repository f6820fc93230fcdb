import numpy as np
import pytest
from scipy import stats

from tests.support.api import outcomes, warning_codes
from wearline import v1

AGES = 100 * np.random.default_rng(0).weibull(2.5, 3000)


def request(age, failed=True, families=("FAMILY_WEIBULL",), **fields):
    outcome = outcomes(np.broadcast_to(failed, len(age)))
    return {"age": age, "outcome": outcome, "families": families, "diagnostics": {}} | fields


def diagnose(api, *data, **fields):
    response = api.call("FitModel", lifetimes=request(*data, **fields))
    return response.lifetime.diagnostics, " ".join(each.message for each in response.warnings)


def test_complete_data_gets_every_diagnostic(api):
    families = ["FAMILY_EXPONENTIAL", "FAMILY_WEIBULL"]
    found, _ = diagnose(api, AGES, families=families, diagnostics={"replicates": 99})
    assert len(found.survival.age) == len(found.cumulative_hazard.age) == 200
    assert [fit.family for fit in found.fits] == ["weibull", "exponential"]
    empirical = stats.ecdf(AGES).sf.evaluate(AGES)
    error = np.mean((empirical - np.exp(-AGES / AGES.mean())) ** 2)
    assert found.fits[1].mean_squared_error == pytest.approx(error)
    plot = found.fits[0].probability_plot
    assert plot.fitted_age[20:-20] == pytest.approx(plot.age[20:-20], rel=0.05)
    age, hazard = np.array(found.hazard.age), np.array(found.hazard.value)
    middle = (age > 50) & (age < 130)
    assert hazard[middle] == pytest.approx(0.025 * (age[middle] / 100) ** 1.5, rel=0.15)
    assert (len(found.goodness_of_fit), found.replicates) == (3, 99)
    assert found.sample_shape.skewness == pytest.approx(stats.skew(AGES))
    assert found.sample_shape.excess_kurtosis == pytest.approx(stats.kurtosis(AGES))
    assert found.sample_shape.shapiro_wilk.statistic == pytest.approx(stats.shapiro(AGES)[0])
    assert found.ageing.trend == v1.HazardTrend.HAZARD_TREND_WEAR_OUT
    assert "shows wear-out" in found.ageing.summary


def test_no_test_depends_on_the_unit_of_time(api):
    hours, seconds = (
        diagnose(api, AGES[:80].clip(max=110) * unit, AGES[:80] < 110)[0] for unit in (1, 3600)
    )
    assert [test.p_value for test in hours.goodness_of_fit] == [
        test.p_value for test in seconds.goodness_of_fit
    ]
    assert hours.ageing.test.statistic == pytest.approx(seconds.ageing.test.statistic)


def test_censoring_leaves_out_the_sample_shape_and_says_why(api):
    found, said = diagnose(api, AGES[:50].clip(max=100), AGES[:50] < 100)
    assert not found.HasField("sample_shape")
    assert "sample_shape is absent: it needs every unit" in said


def test_uneven_intervals_get_turnbull_and_no_bootstrap(api):
    age = AGES[:100]
    found, said = diagnose(
        api, age * 1.2, outcome=["OUTCOME_FAILED_EARLIER"] * 100, last_seen_age=age * 0.8
    )
    assert found.survival.estimator == v1.SurvivalEstimator.SURVIVAL_ESTIMATOR_TURNBULL
    assert found.ageing.trend == v1.HazardTrend.HAZARD_TREND_WEAR_OUT
    assert "not all inspected at the same ages" in said


def test_a_wrong_family_gets_a_warning(api):
    response = api.call("FitModel", lifetimes=request(AGES[:100], families=["FAMILY_EXPONENTIAL"]))
    assert "MODEL_MISMATCH" in warning_codes(response)


def test_no_failures_give_no_curves(api):
    found, said = diagnose(api, AGES[:9], False, fixed={"shape": 2})
    assert found.ageing.trend == v1.HazardTrend.HAZARD_TREND_NOT_SHOWN
    assert "no unit failed" in said


def test_a_tabulated_law_has_curves_but_no_test(api):
    found, said = diagnose(api, AGES[:30], families=["FAMILY_TABULATED"])
    assert len(found.survival.age) == 30
    assert "the data's own curve" in said


@pytest.mark.parametrize(
    ("field", "value"), [("curve_points", 1), ("replicates", 10_001), ("replicates", 4000)]
)
def test_limits_are_refused_by_name(api, field, value):
    message = api.refusal("FitModel", lifetimes=request(AGES, diagnostics={field: value}))
    assert message.startswith(f"lifetimes.diagnostics.{field}: is {value // 1000 or value}")
