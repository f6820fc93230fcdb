"""Each short cut in the fits and the bootstrap, beside the plain way to the same figure."""

import numpy as np
import pytest
from scipy import optimize, stats

from wearline_service.distributions.classic import Gamma, Lognormal, Normal
from wearline_service.distributions.counts import Geometric, Poisson
from wearline_service.lifetimes.diagnostics.batch_fits import normal_cumulative_hazard
from wearline_service.lifetimes.diagnostics.gamma_series import gamma_cumulative_hazard
from wearline_service.lifetimes.diagnostics.resampling import Study
from wearline_service.lifetimes.fitting.families import FAMILIES
from wearline_service.lifetimes.fitting.fit import fit_family
from wearline_service.lifetimes.fitting.likelihood import Ages
from wearline_service.lifetimes.fitting.weibull import WeibullLikelihood
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.derivatives import differenced

pytestmark = pytest.mark.filterwarnings("ignore:divide by zero")


@pytest.mark.parametrize("table", ["plain", "late entry", "sample misleads", "sample survives"])
@pytest.mark.parametrize("shape", [0.3, 2.5, 40])
def test_a_large_weibull_fit_is_the_root_of_its_score(shape, table):
    random = np.random.default_rng(0)
    age, failed = random.weibull(shape, 20_000), random.random(20_000) < 0.7
    entry = age * random.random(age.size) * (table == "late entry")
    if table == "sample misleads":
        age[::5] = 1 + 1e-4 * random.random(4000)
    if table == "sample survives":
        failed[::5] = False
    records, late = Records(age, failed, entry if entry.any() else None), entry[entry > 0]

    def score(k):
        levered = age**k @ np.log(age) - late**k @ np.log(late)
        return 1 / k + np.log(age[failed]).mean() - levered / (age**k - entry**k).sum()

    found = WeibullLikelihood(records).maximum()
    summed = WeibullLikelihood(records).at(optimize.brentq(score, 0.05, 50, xtol=1e-14))
    assert found.shape == pytest.approx(summed.shape, rel=1e-9)
    assert found.log_scale == pytest.approx(summed.log_scale, abs=1e-9)
    assert found.log_likelihood == pytest.approx(summed.log_likelihood, rel=1e-11)
    assert found.information == pytest.approx(summed.information, rel=1e-7)


@pytest.mark.parametrize(
    ("family", "life"),
    [("geometric", Geometric(0.1)), ("poisson", Poisson(0.5)), ("poisson", Poisson(40))],
)
def test_count_formulas_are_the_derivatives_of_their_laws(family, life):
    formulas, counts = FAMILIES[family], np.arange(1.0, 90)
    (parameter,), ages = formulas.parameters, Ages(counts, np.log(counts), np.ones(counts.size))
    point = np.array([parameter.coordinate(getattr(life, parameter.name), 1.0)])

    def law(at):
        return formulas.law(parameter.value(at[0], 1.0))

    cumulative = differenced(lambda at: law(at).cumulative_hazard(counts), point)
    density = differenced(lambda at: law(at).log_density(counts), point)
    assert formulas.cumulative(point, ages) == pytest.approx(cumulative, rel=1e-4, abs=1e-5)
    assert formulas.density(point, ages) == pytest.approx(density, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("mean", [30, 1e6])
def test_a_censored_poisson_fit_has_scipys_likelihood_and_maximum(mean):
    random = np.random.default_rng(1)
    age, failed = random.poisson(mean, 300).astype(float), random.random(300) < 0.6

    def likelihood(at):
        law = stats.poisson(at)
        return law.logpmf(age[failed]).sum() + law.logsf(age[~failed]).sum()

    best = fit_family("poisson", Records(age, failed))
    assert best.log_likelihood == pytest.approx(likelihood(best.life.mean), rel=1e-8)
    for nudge in (-0.005 * mean**0.5, 0.005 * mean**0.5):
        assert likelihood(best.life.mean + nudge) < likelihood(best.life.mean)


@pytest.mark.parametrize("shapes", [(0.05, 0.7, 3, 25, 99), (3, 5000)])
def test_the_gamma_series_is_the_law(shapes):
    laws = [Gamma(shape, 1) for shape in shapes]
    stages = np.array([law.age_at_hazard(np.append(0, np.geomspace(1e-9, 30, 60))) for law in laws])
    expected = np.array([law.cumulative_hazard(row) for law, row in zip(laws, stages, strict=True)])
    found = gamma_cumulative_hazard(np.array(shapes, dtype=float)[:, None], stages)
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_normal_hazard_keeps_its_digits_in_both_tails():
    score = np.linspace(-30, 60, 901)
    assert normal_cumulative_hazard(score) == pytest.approx(
        -stats.norm.logsf(score), rel=1e-11, abs=0
    )


@pytest.mark.parametrize("life", [Lognormal(1, 0.6), Normal(10, 1), Normal(-1, 2)])
def test_replicates_follow_their_law(life):
    study = Study(Records(np.arange(1.0, 101), np.ones(100, dtype=bool)))
    ages = study.draw(life, np.random.default_rng(2), 300).age.ravel()
    assert stats.kstest(ages, life.failure_probability).pvalue > 0.01
