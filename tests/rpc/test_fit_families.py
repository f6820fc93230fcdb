import warnings

import lifelines
import numpy as np
import pytest
import surpyval
from lifelines.datasets import load_diabetes, load_waltons
from relife import lifetime_models
from relife.datasets import load_power_transformer
from scipy import stats
from surpyval.datasets import load_bofors_steel

from tests.support.api import outcomes, warning_codes
from wearline import v1

FAILED, SURVIVED, EARLIER = 1, 2, 3
AGES = 50 * np.random.default_rng(0).weibull(3, 300)


def named(*families):
    return [f"FAMILY_{family.upper()}" for family in families]


def fit(api, age, *families, **table):
    table = {"age": age, "outcome": [FAILED] * len(age), "families": named(*families)} | table
    return api.call("FitModel", lifetimes=table)


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        ("exponential", lifelines.ExponentialFitter),
        ("weibull", lifelines.WeibullFitter),
        ("lognormal", lifelines.LogNormalFitter),
        ("log_logistic", lifelines.LogLogisticFitter),
    ],
)
def test_agreement_with_lifelines(api, family, peer):
    flies, visits = load_waltons(), load_diabetes().query("left < right")
    with warnings.catch_warnings(action="ignore"):
        exact = peer().fit(flies["T"], flies["E"])
        intervals = peer().fit_interval_censoring(visits["left"], visits["right"])
    answer = fit(api, flies["T"].to_numpy(), family, outcome=outcomes(flies["E"]))
    assert answer.log_likelihood == pytest.approx(exact.log_likelihood_, abs=1e-4)
    columns = {"outcome": [EARLIER] * len(visits), "last_seen_age": visits["left"].to_numpy()}
    answer = fit(api, visits["right"].to_numpy(), family, **columns)
    assert answer.log_likelihood == pytest.approx(intervals.log_likelihood_, abs=1e-4)


@pytest.mark.parametrize("name", ["Weibull", "Normal", "LogNormal", "Gamma", "LogLogistic"])
def test_agreement_with_surpyval(api, name):
    steel = load_bofors_steel()
    age, count = steel["x"].to_numpy(), steel["n"].to_numpy()
    with warnings.catch_warnings(action="ignore"):
        peer = getattr(surpyval, name).fit(age, n=count)
    answer = fit(api, age, name.replace("LogLog", "log_log"), count=count)
    assert -1e-6 < answer.log_likelihood + peer.neg_ll() < 1e-3


@pytest.mark.parametrize("name", ["Exponential", "Gamma", "Gompertz", "LogLogistic"])
def test_agreement_with_relife(api, name):
    data = load_power_transformer()
    age, failed, entry = data["time"], data["event"], data["entry"]
    with warnings.catch_warnings(action="ignore"):
        peer = getattr(lifetime_models, name)().fit(age, failed, entry)
        theirs = np.log(peer.hf(age[failed])).sum() - peer.chf(age).sum() + peer.chf(entry).sum()
    family = name.replace("LogLog", "log_log")
    answer = fit(api, age, family, outcome=outcomes(failed), entry_age=entry)
    assert -1e-6 < answer.log_likelihood - theirs < 1e-2


def test_with_no_family_the_common_ones_are_ranked(api):
    answer = fit(api, AGES)
    ranking = answer.lifetime.ranking
    assert answer.lifetime.family == v1.Family.FAMILY_WEIBULL
    assert len(ranking) == 5
    assert [each.aicc for each in ranking] == sorted(each.aicc for each in ranking)
    assert ranking[0].aicc == pytest.approx(4 - 2 * answer.log_likelihood + 12 / 297)
    evidence = answer.model.evidence
    assert evidence.parameters == ["weibull.shape", "weibull.scale"]
    errors = [each.standard_error for each in answer.parameters]
    assert np.sqrt(evidence.covariance[::3]) == pytest.approx(errors)


def test_a_family_that_fails_is_reported_and_the_others_are_ranked(api):
    answer = fit(api, AGES, "beta", "gamma", "normal")
    assert "fixed.upper" in answer.lifetime.ranking[2].error
    assert answer.model.lifetime.normal.sd == pytest.approx(AGES.std())
    assert "CANDIDATE_FAILED" in warning_codes(answer)


def test_a_normal_with_weight_below_zero_warns(api):
    assert "TRUNCATED_AT_ZERO" in warning_codes(fit(api, AGES**4, "normal"))


def test_fixed_parameters_match_scipy(api):
    gamma = fit(api, AGES, "gamma", fixed={"shape": 4}).model.lifetime.gamma
    assert (gamma.shape, gamma.rate) == pytest.approx((4, 4 / AGES.mean()))
    beta = fit(api, AGES, "beta", fixed={"upper": 200}).model.lifetime.beta
    assert (beta.alpha, beta.beta) == pytest.approx(stats.beta.fit(AGES, floc=0, fscale=200)[:2])


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", lambda shape, scale: stats.weibull_min(shape, scale=scale)),
        ("lognormal", lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
        ("gamma", lambda shape, rate: stats.gamma(shape, scale=1 / rate)),
        ("log_logistic", lambda shape, scale: stats.fisk(shape, scale=scale)),
        ("beta", lambda alpha, beta, upper: stats.beta(alpha, beta, scale=upper)),
    ],
)
def test_moment_estimates_have_the_moments_of_the_data(api, family, law):
    answer = fit(api, AGES / 200, family, method="FIT_METHOD_MOMENTS")
    fitted = law(*(each.value for each in answer.parameters))
    assert (200 * fitted.mean(), 200 * fitted.std()) == pytest.approx((AGES.mean(), AGES.std()))


def test_counts_may_be_zero(api):
    assert fit(api, [0, 0, 1, 3], "poisson").model.lifetime.poisson.mean == pytest.approx(1)


def test_each_cause_treats_the_others_as_survivors(api):
    shock = np.random.default_rng(1).exponential(90, AGES.size)
    age, worn, count = np.minimum(AGES, shock), shock > AGES, np.arange(AGES.size) % 3
    answer = fit(api, age, "weibull", cause=np.where(worn, "wear", "shock"), count=count)
    alone = [fit(api, age, "weibull", outcome=outcomes(own), count=count) for own in (~worn, worn)]
    assert [each.cause for each in answer.lifetime.causes] == ["shock", "wear"]
    assert list(answer.model.lifetime.earliest.laws) == [each.model.lifetime for each in alone]
    assert answer.log_likelihood == pytest.approx(sum(each.log_likelihood for each in alone))
    assert answer.model.evidence.parameters[2] == "earliest.laws[1].weibull.shape"


def test_phase_type_and_tabulated_laws(api):
    answer = fit(api, AGES, "exponential", "phase_type", phases=2)
    erlang = stats.gamma(2, scale=AGES.mean() / 2)
    assert answer.log_likelihood == pytest.approx(erlang.logpdf(AGES).sum(), abs=0.05)
    assert fit(api, AGES, "tabulated").model.lifetime.HasField("tabulated")


@pytest.mark.parametrize("families", [(), ("lognormal",), ("gamma",), ("uniform",), ("gompertz",)])
@pytest.mark.parametrize(
    "outcome", [[SURVIVED] * 5, [EARLIER] * 5, [SURVIVED] * 4 + [FAILED]], ids=str
)
def test_data_without_a_finite_estimate_suggest_a_fixed_parameter(api, families, outcome):
    age = [7798, 7928, 12011, 13467, 13760]
    table = {"age": age, "outcome": outcome, "families": named(*families)}
    assert "fixed." in api.refusal("FitModel", "FAILED_PRECONDITION", lifetimes=table)


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"last_seen_age": [0, 2, 0]}, "last_seen_age[1]"),
        ({"last_seen_age": [0.5, 0, 0]}, "last_seen_age[0]"),
        ({"last_seen_age": [0, 1, 0], "entry_age": [0, 1.5, 0]}, "last_seen_age[1]"),
        ({"cause": ["a", "", ""]}, "cause[1]"),
        ({"cause": ["a", "b", "c"]}, "cause[2]"),
        ({"families": named("poisson", "weibull")}, "families"),
        ({"families": named("gamma", "gamma")}, "families[1]"),
        ({"families": named("poisson"), "age": [1, 2, 3.5]}, "age[2]"),
        ({"families": named("geometric"), "age": [0, 2, 3]}, "age[0]"),
        ({"families": named("gamma"), "fixed": {"scale": 1}}, "fixed.scale"),
        ({"families": named("lognormal"), "fixed": {"sigma": -1}}, "fixed.sigma"),
        ({"method": "FIT_METHOD_MOMENTS"}, "method"),
        ({"phases": 2}, "phases"),
    ],
)
def test_bad_options_are_refused_by_name(api, change, place):
    table = {"age": [1, 2, 3], "outcome": [FAILED, EARLIER, SURVIVED]} | change
    assert api.refusal("FitModel", lifetimes=table).startswith(f"lifetimes.{place}: ")
