"""Figures of a life, priors, rank regression and warranty charts, each against another method."""

import lifelines
import numpy as np
import pytest
import surpyval
from scipy import integrate, special, stats

import wearline
from tests.calibration.few_failures import excess_costs
from wearline import nevada_chart


def censored(size=80, seed=0):
    random = np.random.default_rng(seed)
    life, end = 1000 * random.weibull(2.5, size), random.uniform(200, 1800, size)
    return {"age": np.minimum(life, end), "failed": life <= end}


def test_figures_and_their_errors_agree_with_peers(client):
    data = censored()
    fit = client.fit_lifetimes(**data, family="weibull", at_age=600)
    peer = lifelines.WeibullFitter().fit(data["age"], data["failed"], timeline=[600])

    def figures(scale, shape):
        law = stats.weibull_min(shape, scale=scale)
        left = integrate.quad(law.sf, 600, 9000)[0] / law.sf(600)
        return np.array([law.mean(), *law.ppf([0.01, 0.1, 0.5]), law.sf(600), left])

    point, ours, (at,) = peer.params_.to_numpy(), fit.figures, fit.figures.at_ages
    found = [ours.mean_life, ours.b1, ours.b10, ours.b50, at.reliability, at.mean_remaining_life]
    assert [each.value for each in found] == pytest.approx(figures(*point), rel=1e-4)
    moves = np.diag(1e-4 * point)
    slopes = (
        np.array([figures(*point + it) - figures(*point - it) for it in moves]).T / 2e-4 / point
    )
    errors = np.sqrt(np.diag(slopes @ peer.variance_matrix_.to_numpy() @ slopes.T))
    assert [each.standard_error for each in found] == pytest.approx(errors, rel=1e-3)
    assert all(each.lower < each.value < each.upper for each in found)
    assert "mean life left at 600" in str(fit)


def test_each_cause_has_its_figures_and_all_together_theirs(client):
    data = censored()
    cause = np.where(data["failed"], ["seal", "shaft"] * 40, "")
    split = client.fit_lifetimes(**data, cause=cause, family="exponential")
    whole = client.fit_lifetimes(**data, family="exponential").figures.b10
    assert split.figures.b10.lower == pytest.approx(whole.lower, rel=1e-4)
    rates = [1 / each.figures.mean_life.value for each in split.causes.values()]
    assert split.figures.mean_life.value == pytest.approx(1 / sum(rates))


@pytest.mark.parametrize("life", ["b10", "mean_life"])
@pytest.mark.parametrize("outcome", ["survived", "failed", "failed_earlier"])
def test_the_posterior_is_that_of_importance_sampling(client, life, outcome):
    fit = client.fit_lifetimes(
        age=[400, 700, 900],
        outcome=[outcome, outcome, "survived"],
        last_seen_age=[0, 500 if outcome == "failed_earlier" else 0, 0],
        entry_age=[0, 0, 300],
        count=[1, 2, 8],
        prior_shape=(1.5, 4),
        **{f"prior_{life}": (300, 2000)},
        at_age=500,
    )
    normal = stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(2**16)).T / stats.norm.ppf(0.95)
    shape, stated = 6**0.5 * (4 / 1.5) ** (normal[0] / 2), 6e5**0.5 * (20 / 3) ** (normal[1] / 2)
    per_scale = special.gamma(1 + 1 / shape) if life == "mean_life" else 0.1053605 ** (1 / shape)
    law = stats.weibull_min(shape, scale=stated / per_scale)
    weight = (law.sf(900) / law.sf(300).clip(1e-300)) ** 8 * {
        "survived": law.sf(400) * law.sf(700) ** 2,
        "failed": law.pdf(400) * law.pdf(700) ** 2,
        "failed_earlier": law.cdf(400) * (law.sf(500) - law.sf(700)) ** 2,
    }[outcome]
    for ours, draws in (
        (fit.parameters["shape"], shape),
        (fit.figures.b10, law.ppf(0.1)),
        (fit.figures.at_ages[0].reliability, law.sf(500)),
    ):
        ends = np.quantile(draws, [0.025, 0.5, 0.975], weights=weight, method="inverted_cdf")
        assert [ours.lower, ours.value, ours.upper] == pytest.approx(ends, rel=0.015)
    table = fit.model.lifetime.tabulated
    for age in (100, 600, 2000):
        failed = 1 - np.interp(age, table.age, table.survival)
        assert failed == pytest.approx(np.average(law.cdf(age), weights=weight), rel=0.005)


def test_much_data_overrules_a_wrong_prior_and_says_so(client):
    data = censored(20_000)
    plain = client.fit_lifetimes(**data, family="weibull").figures.b10
    fit = client.fit_lifetimes(**data, prior_shape=(4, 8), prior_b10=(10, 100))
    assert fit.figures.b10.lower == pytest.approx(plain.lower, rel=0.002)
    assert [each.code for each in fit.warnings] == ["model_mismatch"] * 2
    with pytest.raises(wearline.FailedPreconditionError, match="range for B10"):
        client.fit_lifetimes(age=[5], failed=[False], prior_shape=(2, 4))


def test_a_prior_beats_plugging_in_three_failures(client):
    excess = excess_costs(client, failures=3, trials=40)
    assert excess["sound prior"].mean() < excess["plug-in"].mean() / 2
    # A prior that says next to nothing cannot save, but it must not run units to failure.
    assert np.median(excess["vague prior"]) < 0.1


@pytest.mark.parametrize("discount", [None, 0.002])
def test_the_policy_has_the_least_expected_cost_over_the_posterior(client, discount):
    data = {"age": [300, 420, 500, 500], "failed": [1, 1, 1, 0], "count": [1, 1, 1, 17]}
    fit = client.fit_lifetimes(**data, prior_shape=(0.5, 8))
    terms = {"preventive_cost": 1, "corrective_cost": 10, "discount_rate": discount}
    best = client.optimize_policy(fit, **terms)

    shape = np.geomspace(0.1, 20, 60)[:, None, None]
    hazard_by_500 = np.geomspace(1e-3, 2, 60)[:, None]
    law = stats.weibull_min(shape, scale=500 / hazard_by_500 ** (1 / shape))
    weight = law.pdf([300, 420, 500]).prod(axis=-1) * law.sf(500)[..., 0] ** 17
    weight *= (stats.norm(np.log(2), np.log(4) / 1.64485).pdf(np.log(shape)) / shape)[..., 0]

    def expected_cost(limit):
        age, rate = limit * np.linspace(0, 1, 61) ** 2, discount or 0
        alive = law.sf(age) * np.exp(-rate * age)
        uptime, planned = integrate.simpson(alive, x=age), alive[..., -1]
        cost = (planned + 10 * (1 - planned - rate * uptime)) / uptime / (discount or 1)
        return np.average(cost, weights=weight)

    sooner, at, later = (expected_cost(by * best.replacement_age) for by in (0.95, 1, 1.05))
    assert (best.discounted_cost or best.cost_rate) == pytest.approx(at, rel=0.002)
    assert at < min(sooner, later)
    simulated = client.evaluate_policy(fit, best, **terms, simulate=400_000).simulated
    assert simulated.cost_rate.value == pytest.approx(best.cost_rate, rel=0.01)


@pytest.mark.parametrize("on", ["x", "y"])
@pytest.mark.parametrize(("family", "name"), [("weibull", "Weibull"), ("lognormal", "LogNormal")])
def test_rank_regression_agrees_with_surpyval(client, on, family, name):
    data = censored()
    fit = client.fit_lifetimes(**data, family=family, method=f"rank_regression_{on}")
    peer = getattr(surpyval, name).fit(
        data["age"], c=1 - data["failed"], how="MPP", heuristic="Benard", rr=on
    )
    assert [fit.figures.b10.value, fit.figures.b50.value] == pytest.approx(peer.qf([0.1, 0.5]))


def test_ranks_follow_johnson_with_counts_and_ties(client):
    data = {"age": [10, 10, 20, 30], "failed": [1, 0, 1, 1], "count": [1, 2, 2, 1]}
    ranks = np.array([1, 2.5, 4, 5.5])
    bernard, exact = (
        client.fit_lifetimes(**data, method="rank_regression_x", exact_ranks=it).median_ranks
        for it in (False, True)
    )
    assert bernard.probability == pytest.approx((ranks - 0.3) / 6.4)
    assert exact.probability == pytest.approx(stats.beta(ranks, 7 - ranks).median())


def test_a_nevada_chart_becomes_intervals():
    shipped = [100, 140, 150]
    chart = nevada_chart(shipped=shipped, returns=[[3, 3, 5], [2, 4], [4]], period=30)
    assert chart["age"] == [30, 60, 90] * 2
    assert chart["last_seen_age"] == [0, 30, 60, 0, 0, 0]
    assert chart["count"] == [9, 7, 5, 146, 134, 89]
    square = [[None, 3, 3, 5], [None, np.nan, 2, 4], [None, 0, 0, 4]]
    assert nevada_chart(shipped=shipped, returns=square, period=30) == chart
    for returns, fault in (
        ([[3, 3, 5], [2, 4, None], [4, None, None]], r"returns\[1\]\[0\]: has returns before"),
        ([[3, None, 5], [2, 4], [4]], r"returns\[0\]\[1\]: is empty"),
        ([[3, 3, 95], [2, 4], [4]], r"shipped\[0\]: is 100, with 101"),
    ):
        with pytest.raises(wearline.InvalidArgumentError, match=fault):
            nevada_chart(shipped=shipped, returns=returns)
