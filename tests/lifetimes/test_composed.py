"""Thresholds, mixtures and limited failure against SciPy, and the laws that they give in use."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import wearline
from tests.support.alert_history import COSTS as ALERT_COSTS
from wearline import v1

PEERS = {
    "weibull": lambda shape, scale: (stats.weibull_min, (shape, 0, scale)),
    "lognormal": lambda shape, scale: (stats.lognorm, (1 / shape, 0, scale)),
    "log_logistic": lambda shape, scale: (stats.fisk, (shape, 0, scale)),
    "gamma": lambda shape, scale: (stats.gamma, (shape**2, 0, scale / shape**2)),
    "exponential": lambda shape, scale: (stats.expon, (0, scale)),
}
OPTIONS = {"threshold": True, "mixture": 2, "limited_failure": True}
TRUTH = {
    "threshold": [1.0, 4.6, 0.0],
    "mixture": [0.5, 2.5, 1.4, 4.8, -0.8],
    "limited_failure": [0.7, 3.6, -0.3],
}
WEIBULL = {"weibull": {"shape": 3, "scale": 100}}


def peer(option, family, point, first):
    """Survival and density, written with SciPy's laws."""

    def part(method, at, age):
        law, arguments = PEERS[family](*np.exp(point[at : at + 2]))
        return getattr(law, method)(age, *arguments)

    share = special.expit(point[-1])

    def curve(method, age):
        if option == "threshold":
            return part(method, 0, age - first * share)
        rest = part(method, 2, age) if option == "mixture" else float(method == "sf")
        return share * part(method, 0, age) + (1 - share) * rest

    return curve


def generated(option, family, seed, size=250, mixed=True):
    """With `mixed`: survivors, intervals, units found failed, late entry and counts."""
    random = np.random.default_rng(seed)
    ages = np.geomspace(0.01, 1e4, 20_000)
    failed_by = 1 - peer(option, family, TRUTH[option], 100)("sf", ages)
    life = np.interp(random.random(size), failed_by, ages)
    entry = random.uniform(0, 70, size) * (random.random(size) < 0.3 * mixed)
    life, entry = life[life > entry], entry[life > entry]
    end = random.uniform(90, 400, life.size)
    kind = np.where(life > end, 0, random.choice([1, 2, 3], life.size, p=[0.7, 0.25, 0.05]))
    kind = kind if mixed else kind.clip(0, 1)
    return {
        "age": np.choose(kind, [end, life, 15 * np.ceil(life / 15), end]),
        "outcome": np.array(["survived", "failed", "failed_earlier", "failed_earlier"])[kind],
        "last_seen_age": np.where(kind == 2, np.maximum(15 * np.floor(life / 15), entry), 0),
        "entry_age": entry,
        "count": random.integers(1, 2 + mixed, life.size),
    }


def scipy_maximum(option, family, data, starts, seed=0):
    age, outcome, entry = data["age"], data["outcome"], data["entry_age"]
    first, seen = age[outcome != "survived"].min(), np.maximum(data["last_seen_age"], entry)

    def loss(point):
        curve = peer(option, family, point, first)
        alive, before, entered = curve("sf", np.array([age, seen, entry]))
        terms = np.where(outcome == "survived", alive, before - alive)
        terms = np.where(outcome == "failed", curve("pdf", age), terms)
        return -np.log(np.fmax(terms / entered.clip(1e-300), 1e-300)) @ data["count"]

    random, truth = np.random.default_rng(seed), np.array(TRUTH[option])
    bounds = [(-2, 3.5), (-3, 12)] * (truth.size // 2) + [(-14, 14)]
    with np.errstate(all="ignore"):
        found = [
            optimize.minimize(loss, truth + random.normal(0, 0.5, truth.size), bounds=bounds)
            for _ in range(starts)
        ]
    return -min(each.fun for each in found)


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("family", PEERS)
def test_the_maximum_is_scipys(client, option, family):
    data = generated(option, family, seed=1)
    fit = client.fit_lifetimes(**data, family=family, **{option: OPTIONS[option]})
    assert fit.log_likelihood == pytest.approx(scipy_maximum(option, family, data, 2), abs=2e-3)


@pytest.mark.parametrize("option", OPTIONS)
def test_binning_does_not_change_the_answer(client, option):
    data, asked = generated(option, "weibull", seed=2), {option: OPTIONS[option]}
    merged = client.fit_lifetimes(**data | {"count": 30 * data["count"]}, **asked)
    apart = client.fit_lifetimes(**{name: np.tile(it, 30) for name, it in data.items()}, **asked)
    for name, estimate in merged.parameters.items():
        assert apart.parameters[name].value == pytest.approx(estimate.value, rel=1e-5)
        assert apart.parameters[name].lower == pytest.approx(estimate.lower, rel=1e-3)


@pytest.mark.parametrize("option", OPTIONS)
def test_wald_and_profile_bounds_agree_on_much_data(client, option):
    data, asked = generated(option, "weibull", seed=3), {option: OPTIONS[option]}
    data["count"] = 1000 * data["count"]
    wald, profile = (client.fit_lifetimes(**data, **asked, bounds=it) for it in ("wald", "profile"))
    for name, one in wald.parameters.items():
        other = profile.parameters[name]
        assert one.upper - one.lower == pytest.approx(other.upper - other.lower, rel=0.01)
    assert wald.figures.b10.lower < wald.figures.b10.value < wald.figures.b10.upper
    assert client.optimize_policy(wald, preventive_cost=1, corrective_cost=5).model_id


def test_a_fit_without_a_maximum_says_why(client):
    quantiles = (np.arange(60) + 0.5) / 60
    early = 100 + stats.weibull_min(0.6, scale=50).ppf(quantiles)
    with pytest.raises(wearline.FailedPreconditionError, match="threshold nears the first failure"):
        client.fit_lifetimes(age=early, failed=[True] * 60, threshold=True)
    narrow = stats.weibull_min(4).ppf(quantiles)
    with pytest.raises(wearline.FailedPreconditionError, match="no second exponential"):
        client.fit_lifetimes(age=narrow, failed=[True] * 60, mixture=2, family="exponential")
    whole = client.fit_lifetimes(age=narrow, failed=[True] * 60, limited_failure=True)
    assert whole.parameters["failing_share"].value == pytest.approx(1)
    assert "parameter_at_bound" in [each.code for each in whole.warnings]


@pytest.mark.parametrize(
    "law",
    [
        {"shifted": {"life": WEIBULL, "threshold": 40}},
        {"mixture": {"laws": [{"exponential": {"rate": 0.05}}, WEIBULL], "shares": [0.15]}},
        {"limited_failure": {"life": WEIBULL, "share": 0.7}},
    ],
    ids=OPTIONS,
)
def test_policies_updates_alerts_and_forecasts_take_the_law(api, stub, law):
    random, size = np.random.default_rng(0), (200_000, 12)
    life, chance = 100 * random.weibull(3, size), random.random(size)
    lives = {
        "shifted": 40 + life,
        "mixture": np.where(chance < 0.15, random.exponential(20, size), life),
        "limited_failure": np.where(chance < 0.7, life, np.inf),
    }[next(iter(law))]
    problem = {"model": {"lifetime": law}, "costs": {"preventive": 1, "corrective": 5}}
    limit = {"age_limit": {"age": 90}}
    priced = stub.EvaluatePolicy(v1.EvaluatePolicyRequest(problem=problem, policy=limit))
    rate = np.where(lives <= 90, 5, 1).mean() / lives.clip(max=90).mean()
    assert priced.performance.cost_rate == pytest.approx(rate, rel=0.005)

    request = v1.UpdatePosteriorRequest(
        model=problem["model"], units=[{"age": 30}], risk_horizon=50
    )
    left = stub.UpdatePosterior(request).units[0].remaining_life
    risk = (lives[lives > 30] <= 80).mean()
    assert left.risk == pytest.approx(risk, rel=0.02)

    forecast = stub.ForecastFleet(
        v1.ForecastFleetRequest(
            problem=problem, policy={"run_to_failure": {}}, units=[{}], period=200, periods=1
        )
    )
    failures = (lives.cumsum(axis=1) <= 200).sum(axis=1).mean()
    assert forecast.forecast.failures.expected[0] == pytest.approx(failures, rel=0.01)

    timing = {"remaining_life": left.distribution, "time_to_visit": {"constant": {"value": 50}}}
    alerts = [{"probability": 1, "planned_visit_in": 50}]
    alert = stub.EvaluateAlert(
        v1.EvaluateAlertRequest(timing=timing, costs=ALERT_COSTS, alerts=alerts)
    )
    waiting = risk * ALERT_COSTS["corrective"] + (1 - risk) * ALERT_COSTS["combined"]
    assert alert.decisions[0].combine.cost == pytest.approx(waiting, rel=0.02)


def warns(client, life, random, **options):
    end = random.uniform(0, 3, life.size) * np.quantile(life, 0.7)
    fit = client.fit_lifetimes(age=np.minimum(life, end), failed=life <= end, **options)
    return any("dog-leg" in each.message for each in fit.warnings)


def test_a_dog_leg_is_warned_of_and_a_straight_line_seldom(client):
    random = np.random.default_rng(0)
    sizes = [50, 200, 1000, 10_000] * 100
    false = [warns(client, random.weibull(2, size), random, family="weibull") for size in sizes]
    assert np.mean(false) < 0.05
    for size in [200, 20_000] * 10:
        early = random.random(size) < 0.25
        life = np.where(early, 0.1 * random.weibull(1.2, size), random.weibull(4, size))
        assert warns(client, life, random)
