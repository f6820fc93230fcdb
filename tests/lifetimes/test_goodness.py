import numpy as np
import pytest
from scipy import stats

from wearline_service.distributions.classic import Exponential, Gamma, Lognormal, Normal, Weibull
from wearline_service.distributions.counts import Poisson
from wearline_service.lifetimes.diagnostics.ageing import Trend, judge_ageing
from wearline_service.lifetimes.diagnostics.batch_fits import batch_residuals
from wearline_service.lifetimes.diagnostics.distances import residual_distances
from wearline_service.lifetimes.diagnostics.goodness import goodness_of_fit
from wearline_service.lifetimes.diagnostics.resampling import Study
from wearline_service.lifetimes.empirical import risk_table
from wearline_service.lifetimes.fitting.fit import fit_family
from wearline_service.lifetimes.records import Records

LAWS = {
    "exponential": Exponential(0.1),
    "weibull": Weibull(2, 10),
    "lognormal": Lognormal(2, 0.6),
    "normal": Normal(9, 5),
    "gamma": Gamma(3, 0.3),
}
WATCHES = ("complete", "censored", "truncated")


@pytest.fixture(autouse=True)
def _as_in_a_handler():
    with np.errstate(all="ignore"):
        yield


def observe(life, watch, random, units=60):
    entry = random.uniform(0, 6, units) if watch == "truncated" else None
    unseen = 0 if entry is None else life.cumulative_hazard(entry)
    age = life.age_at_hazard(unseen + random.standard_exponential(units))
    if watch == "complete":
        return Records(age, age >= 0)
    if watch == "inspected":
        found = np.ceil(age / 3) * 3
        return Records(found.clip(max=15), age < 0, None, None, age <= 15, found.clip(max=15) - 3)
    end = random.uniform(0, 25, units) + (0 if entry is None else entry)
    return Records(np.minimum(age, end), age <= end, entry)


def p_values(family, records, replicates, seed=0):
    life = fit_family(family, records).life
    goodness = goodness_of_fit(family, life, records, replicates=replicates, seed=seed)
    return np.array([test.p_value for test in goodness.tests])


def rejection_rates(family, life, watch, studies, replicates):
    random = np.random.default_rng(4)
    found = [p_values(family, observe(life, watch, random), replicates, i) for i in range(studies)]
    return np.mean(np.array(found) <= 0.05, axis=0)


def sampling_error(studies):
    """Three standard errors of a rate of 5%."""
    return 3 * np.sqrt(0.05 * 0.95 / studies)


@pytest.mark.parametrize("watch", WATCHES)
@pytest.mark.parametrize("family", LAWS)
def test_batched_fits_equal_single_fits(family, watch):
    random = np.random.default_rng(0)
    study = Study(observe(LAWS[family], watch, random))
    samples = study.draw(LAWS[family], random, 4)
    for row, residuals in enumerate(batch_residuals(LAWS[family], samples)):
        records = study.records(samples, row)
        life = fit_family(family, records).life
        unseen = 0 if records.entry_age is None else life.cumulative_hazard(records.entry_age)
        assert residuals == pytest.approx(life.cumulative_hazard(records.age) - unseen, rel=1e-4)


def test_statistics_and_p_values_agree_with_scipy():
    records = observe(Gamma(1.3, 1), "complete", np.random.default_rng(1))
    life = fit_family("exponential", records).life
    tests = goodness_of_fit("exponential", life, records, replicates=10_000).tests
    for test, name in zip(tests, ("ks", "ad", "cvm"), strict=True):
        peer = stats.goodness_of_fit(
            stats.expon, records.age, known_params={"loc": 0}, statistic=name, rng=0
        )
        assert test.statistic == pytest.approx(peer.statistic)
        assert test.p_value == pytest.approx(peer.pvalue, abs=0.02)


def test_censored_statistics_are_their_integrals():
    records = observe(Exponential(0.05), "censored", np.random.default_rng(2))
    assert not records.failed[records.age.argmax()]
    edges = np.linspace(0, 1 - np.exp(-0.05 * records.oldest_age), 400_001)
    u = (edges[1:] + edges[:-1]) / 2
    curve = stats.ecdf(stats.CensoredData.right_censored(records.age, ~records.failed)).cdf
    gap = curve.evaluate(-np.log1p(-u) / 0.05) - u
    squared = 60 * gap**2 * edges[1]
    expected = [np.abs(gap).max(), (squared / (u * (1 - u))).sum(), squared.sum()]
    found = residual_distances(0.05 * records.age[None], records.failed[None])[0]
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("watch", WATCHES)
def test_a_true_family_is_rejected_one_time_in_twenty(watch):
    rates = rejection_rates("weibull", LAWS["weibull"], watch, 600, 39)
    assert rates == pytest.approx(0.05, abs=sampling_error(600))


@pytest.mark.parametrize("watch", [*WATCHES, "inspected"])
def test_a_wrong_family_is_rejected(watch):
    records = observe(Weibull(3, 10), watch, np.random.default_rng(5), 200)
    assert p_values("exponential", records, 39).max() == 1 / 40


def test_counts_are_tested_on_their_own_values():
    records = observe(Poisson(12), "complete", np.random.default_rng(6), 150)
    assert p_values("poisson", records, 39).min() > 0.05
    assert p_values("geometric", records, 39).max() == 1 / 40


def trend_of(records):
    return judge_ageing(records, risk_table(records), 0.95).trend


@pytest.mark.parametrize("watch", WATCHES)
def test_a_constant_hazard_shows_a_trend_one_time_in_twenty(watch):
    random = np.random.default_rng(7)
    trends = [trend_of(observe(Exponential(0.1), watch, random)) for _ in range(2000)]
    rate = 1 - trends.count(Trend.NOT_SHOWN) / 2000
    assert rate == pytest.approx(0.05, abs=sampling_error(2000))


@pytest.mark.parametrize("watch", [*WATCHES, "inspected"])
@pytest.mark.parametrize(("shape", "trend"), [(2, Trend.WEAR_OUT), (0.6, Trend.EARLY_FAILURES)])
def test_the_trend_follows_the_weibull_shape(watch, shape, trend):
    assert trend_of(observe(Weibull(shape, 10), watch, np.random.default_rng(8), 500)) == trend


def test_a_bathtub_is_recognised():
    random = np.random.default_rng(9)
    age = np.minimum(50 * random.weibull(0.5, 400), 10 * random.weibull(6, 400))
    assert trend_of(Records(age, age > 0)) == Trend.BATHTUB
