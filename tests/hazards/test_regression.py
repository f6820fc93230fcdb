"""The regression against a likelihood written out plainly, and its tests against simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from tests.support.inspected_fleet import histories_of, inspected_fleet
from wearline_service.hazards.fitting import residuals
from wearline_service.hazards.fitting.fit import fit_regression


def plain_log_likelihood(histories, references, parameters):
    shape, scale, *coefficients = parameters
    score = coefficients @ (histories.readings - references[:, None])
    start, end = histories.start_age / scale, histories.end_age / scale
    log_hazard = np.log(shape / scale) + (shape - 1) * np.log(end) + score
    return log_hazard[histories.failed].sum() - np.exp(score) @ (end**shape - start**shape)


@pytest.mark.parametrize(("units", "ridge"), [(150, 0), (150, 20), (8000, 0)])
def test_estimates_and_errors_match_numerical_derivatives(units, ridge):
    columns = inspected_fleet(1, units)
    watched = np.random.default_rng(0).random(columns["unit"].size) > 0.2  # Late starts and gaps.
    histories = histories_of({name: values[..., watched] for name, values in columns.items()})
    fit = fit_regression(histories, ridge)
    time = histories.end_age - histories.start_age
    variances = np.cov(histories.readings, aweights=time, bias=True).diagonal()
    point, errors = np.array([(e.value, e.standard_error) for e in fit.estimates(0.95)]).T

    def penalised(moves):
        moved = point + errors * moves
        plain = plain_log_likelihood(histories, fit.regression.references, moved)
        return plain - ridge / 2 * variances @ moved[2:] ** 2

    def gradient(moves):
        return np.array([penalised(moves + h) - penalised(moves - h) for h in np.eye(4) / 100]) * 50

    plain = plain_log_likelihood(histories, fit.regression.references, point)
    assert fit.maximum.log_likelihood == pytest.approx(plain, rel=1e-10)
    assert gradient(np.zeros(4)) == pytest.approx(0, abs=1e-4)
    information = -optimize.approx_fprime(np.zeros(4), gradient, 1e-3)
    assert np.linalg.inv(information).diagonal() == pytest.approx(1, rel=2e-3)


def test_likelihood_ratio_is_against_age_alone():
    histories = histories_of(inspected_fleet(2, 100))
    bare = replace(histories, readings=histories.readings[:0], names=())
    alone = optimize.minimize(
        lambda logs: -plain_log_likelihood(bare, np.empty(0), np.exp(logs)), [0.5, 4.5]
    )
    fit = fit_regression(histories)
    assert fit.likelihood_ratio.statistic == pytest.approx(
        2 * (fit.maximum.log_likelihood + alone.fun)
    )


def rejections(histories_at, replicates):
    """The share of fleets in which each test rejects at 5%."""
    p_values = {}
    for seed in range(replicates):
        histories = histories_at(seed)
        fit = fit_regression(histories)
        tests = residuals.residual_tests(fit, residuals.residuals_of(fit, histories), seed)
        tests += [*residuals.proportionality_tests(fit), fit.likelihood_ratio]
        tests.append(replace(fit.wald_tests()[-1], name="wald"))
        for test in tests:
            p_values.setdefault(test.name, []).append(test.p_value)
    return {name: np.mean(np.array(values) < 0.05) for name, values in p_values.items()}


@pytest.mark.parametrize("effects", [(0.0, 0.0), (0.7, 0.0)])
def test_each_test_has_its_stated_size(effects):
    replicates = 400
    shares = rejections(lambda seed: histories_of(inspected_fleet(seed, 100, effects)), replicates)
    if effects[0]:
        assert shares.pop("likelihood_ratio") > 0.9
    assert {"z", "kolmogorov_smirnov", "proportionality", "x0", "x1", "wald"} <= set(shares)
    error = np.sqrt(0.05 * 0.95 / replicates)
    assert shares == pytest.approx(dict.fromkeys(shares, 0.05), abs=3 * error)


def test_a_fading_effect_fails_proportionality():
    shares = rejections(lambda s: histories_of(inspected_fleet(s, 300, (1.5, 0), fading=1.5)), 20)
    assert min(shares["proportionality"], shares["x0"]) > 0.9 > 0.3 > shares["x1"]


def test_a_bathtub_hazard_fails_the_residual_tests():
    def bathtub(seed):
        random = np.random.default_rng(seed)
        life = np.minimum(300 * random.weibull(0.6, 200), 100 * random.weibull(6, 200))
        columns = {"unit": np.arange(200), "start_age": 0 * life, "end_age": life}
        return histories_of(columns | {"failed": life > 0, "readings": random.random((1, 200))})

    shares = rejections(bathtub, 20)
    assert min(shares["z"], shares["kolmogorov_smirnov"]) > 0.9


def test_one_wild_reading_is_not_taken_for_separation():
    columns = inspected_fleet(3, 300)
    clean = fit_regression(histories_of(columns))
    columns["readings"][1, np.argmin(columns["failed"])] = 99_999
    wild = fit_regression(histories_of(columns))
    assert wild.regression.coefficients == pytest.approx(clean.regression.coefficients, rel=0.01)
    assert not wild.notices
