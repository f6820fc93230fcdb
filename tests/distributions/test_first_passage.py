import math

import numpy as np
import pytest
from scipy import integrate, stats

from wearline_service.distributions.first_passage import FirstPassage


def reflection_formula(age, gap, drift, volatility):
    spread = volatility * math.sqrt(age)
    mirrored = 2 * drift * gap / volatility**2 + stats.norm.logcdf((-drift * age - gap) / spread)
    return stats.norm.cdf((drift * age - gap) / spread) + math.exp(mirrored)


@pytest.mark.parametrize("drift", [-0.3, 0.0, 0.8])
@pytest.mark.parametrize("age", [2.0, 15.0, 400.0])
def test_a_belief_is_the_average_over_drifts(drift, age):
    expected, _ = integrate.quad(
        lambda z: stats.norm.pdf(z) * reflection_formula(age, 5, drift + 0.4 * z, 1.5), -9, 9
    )
    found = FirstPassage(5, drift, 1.5, 0.4).failure_probability(np.array([age]))
    assert found == pytest.approx(expected, rel=1e-7)


def test_a_signal_that_drifts_away_may_never_fail():
    law = FirstPassage(5, -0.3, 1.5)
    assert law.never_fails() == pytest.approx(1 - math.exp(-2 * 0.3 * 5 / 1.5**2))
    assert law.quantile(np.array([0.5])) == np.inf
    assert law.expectation() == np.inf


def test_a_quiet_signal_does_not_overflow():
    found = FirstPassage(1000, 1, 1e-4).quantile(np.array([0.5, stats.norm.cdf(1)]))
    assert found - 1000 == pytest.approx([0, 1e-4 * math.sqrt(1000)], abs=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_quantiles_invert_the_law_at_any_scale(seed):
    random = np.random.default_rng(seed)
    gap, speed, volatility, doubt = 10 ** random.uniform(-3, 3, 4)
    law = FirstPassage(gap, speed * random.choice([-1, 0, 1, 1]), volatility, doubt * (seed % 3))
    wanted = np.array([1e-9, 0.05, 0.5, 0.99]) * (1 - law.never_fails())
    assert law.failure_probability(law.quantile(wanted)) == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("shape", [1, 2.5, 4, 40, 1e4])
@pytest.mark.parametrize(
    "law", [(10, 1, 0.8, 0.3), (10, 1, 0.05, 0), (3, -0.4, 1, 0.1), (3, -0.4, 1, 0), (1, 0, 2, 0)]
)
def test_an_unknown_variance_is_the_average_over_variances(law, shape):
    gap, drift, volatility, drift_sd = law
    ages = np.array([0.5, 3, 9, 10, 12, 40, 1000])
    precision = stats.gamma(shape, scale=1 / shape)
    logs = np.linspace(*np.log([precision.ppf(1e-25), precision.isf(1e-25)]), 600)
    weights = precision.pdf(np.exp(logs)) * np.exp(logs)
    given = [FirstPassage(gap, drift, volatility * x, drift_sd * x) for x in np.exp(-logs / 2)]
    mixed = FirstPassage(*law, shape)
    for name in ("failure_probability", "survival", "density"):
        expected = np.average([getattr(one, name)(ages) for one in given], 0, weights)
        assert getattr(mixed, name)(ages) == pytest.approx(expected, rel=1e-7, abs=1e-22)
    never = np.average([one.never_fails() for one in given], weights=weights)
    assert mixed.never_fails() == pytest.approx(never, rel=1e-7, abs=1e-22)
    probabilities = (1 - never) * np.array([1e-9, 0.05, 0.5, 0.999])
    assert mixed.failure_probability(mixed.quantile(probabilities)) == pytest.approx(probabilities)
