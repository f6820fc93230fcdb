import numpy as np
import pytest
from scipy import stats

import wearline
from tests.support import usage_fleet
from tests.support.api import warning_codes
from tests.support.usage_fleet import fleet
from wearline import requests, v1

SMALL = {
    "unit": [1, 1, 1, 2, 2, 2, 3, 3],
    "age": [0, 2, 5, 0, 4, 6, 0, 3],
    "mode": [0, 1, 0, 0, 1, 0, 0, 0],
    "outcome": [2, 2, 1, 2, 2, 1, 2, 1],
    "mode_names": ["a", "b"],
}


def fit(api, log, **options):
    message = requests.fit_usage_log(**log, **options).usage_log
    return wearline.UsageFit(api.call("FitModel", usage_log=message))


def messages(result):
    return " ".join(warning.message for warning in result.warnings)


def test_recovers_a_simulated_fleet(api):
    result = fit(api, fleet(1500), wear_rates={"light": 1})
    truth = {
        "modes[0].wear_rate": 3,
        "capacity.shape": usage_fleet.SHAPE,
        "capacity.scale": usage_fleet.SCALE,
    }
    for name, value in truth.items():
        estimate = result.parameters[name]
        assert abs(estimate.value - value) < 3 * estimate.standard_error < 0.2 * value
    assert result.wear_rates["off"] < 0.1
    modes = result.modes.values()
    assert [m.mean_holding_time for m in modes] == pytest.approx(usage_fleet.MEAN_STAYS, rel=0.05)
    jumps = [list(m.jump_probabilities.values()) for m in modes]
    np.testing.assert_allclose(jumps, usage_fleet.JUMPS, atol=0.03)
    rates = np.reshape(result.model.usage_wear.rates, (3, 3))
    np.testing.assert_allclose([m.stationary_probability for m in modes] @ rates, 0, atol=1e-12)
    assert "MODEL_MISMATCH" not in warning_codes(result.message)
    assert result.equal_rates_test.p_value < 1e-6


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", lambda shape, scale: stats.weibull_min(shape, scale=scale)),
        ("lognormal", lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
        ("log_logistic", lambda shape, scale: stats.fisk(shape, scale=scale)),
        ("exponential", lambda rate: stats.expon(scale=1 / rate)),
    ],
)
def test_maximum_and_errors_match_a_likelihood_written_with_scipy(api, family, law):
    log = fleet(80, seed=1)
    result = fit(api, log, wear_rates={"light": 1, "off": 0}, capacity_family=family)
    unit, age, mode, failed = map(np.array, log.values())
    stay = np.where(mode == "", 0, np.diff(age, append=0))
    heavy, light = (np.bincount(unit, stay * (mode == name)) for name in ("heavy", "light"))
    ended = failed[mode == ""]
    in_heavy = (mode[np.flatnonzero(failed) - 1] == "heavy").sum()

    def value(point):
        wear, capacity = point[0] * heavy + light, law(*point[1:])
        terms = np.where(ended, capacity.logpdf(wear), capacity.logsf(wear))
        return terms.sum() + in_heavy * np.log(point[0])

    free = [each for each in result.parameters.values() if each.standard_error]
    best, errors = np.array([(each.value, each.standard_error) for each in free]).T
    steps = np.diag(errors / 1000)
    assert max(abs(value(best + step) - value(best - step)) for step in steps) < 1e-6
    bends = [
        [
            sum(i * j * value(best + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4e-6
            for a in steps
        ]
        for b in steps
    ]
    np.testing.assert_allclose(np.diag(np.linalg.inv(bends)), -1, rtol=1e-3)


def test_stays_that_are_not_exponential_are_flagged(api):
    assert "do not look exponential" in messages(fit(api, fleet(60, stay_shape=2)))


def test_says_when_rates_cannot_be_told_apart(api):
    assert "cannot tell" in messages(fit(api, fleet(60, wear_rates=(1, 1, 1))))


def test_a_mode_never_left_gives_a_valid_chain(api):
    result = wearline.UsageFit(api.call("FitModel", usage_log=SMALL))
    assert result.model.usage_wear.rates == pytest.approx([-2 / 9, 2 / 9, 0, 0])
    assert result.modes["b"].mean_holding_time is None
    assert result.modes["b"].stationary_probability == pytest.approx(1)
    assert "ever left mode 'b'" in messages(result)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_neither_the_order_of_rows_nor_the_unit_of_time_matters(api, scale):
    log = fleet(40)
    other = {name: column[::-1] for name, column in log.items()}
    other["age"] = np.multiply(other["age"], scale)
    assert fit(api, other).wear_rates == pytest.approx(fit(api, log).wear_rates, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"age": [1, 2, 5, 0, 4, 6, 0, 3]}, "age[0]"),
        ({"age": [0, np.nan, 5, 0, 4, 6, 0, 3]}, "age[1]"),
        ({"outcome": [2, 1, 1, 2, 2, 1, 2, 1]}, "outcome[1]"),
        ({"mode": [0, 2, 0, 0, 1, 0, 0, 0]}, "mode[1]"),
        ({"mode_names": ["a", "a"]}, "mode_names[1]"),
        ({"known_modes": [{"name": "c"}]}, "known_modes[0].name"),
        ({"known_modes": [{"name": "b"}]}, "known_modes[0].wear_rate"),
        ({"capacity_family": v1.Family.FAMILY_BETA}, "capacity_family"),
    ],
)
def test_refusals_name_the_field(api, change, field):
    assert api.refusal("FitModel", usage_log=SMALL | change).startswith(f"usage_log.{field}:")


def test_a_unit_older_than_the_log_is_warned_of(api):
    log = fleet(80, seed=1)
    model, oldest = fit(api, log).model, max(log["age"])
    assert model.evidence.oldest_age == oldest
    readings = {"age": [0], "mode": ["light"]}
    units = [{"readings": readings, "age": share * oldest} for share in (0.9, 1.1)]
    within, beyond = api.call("UpdatePosterior", model=model, units=units).units
    assert (warning_codes(within), warning_codes(beyond)) == (set(), {"EXTRAPOLATION"})
