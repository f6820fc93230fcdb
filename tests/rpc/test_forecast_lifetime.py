import math

import numpy as np
import pytest
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from relife.stochastic_processes import RenewalProcess
from scipy import integrate, optimize, stats

WEIBULL = {"weibull": {"shape": 3, "scale": 40}}
COSTS = {"preventive": 1, "corrective": 5}


def forecast(api, units, law=WEIBULL, costs=COSTS, problem=(), **options):
    problem = {"model": {"lifetime": law}, "costs": costs, **dict(problem)}
    return api.call("ForecastFleet", problem=problem, units=units, **options)


def fleet(size, oldest=14):
    random = np.random.default_rng(size)
    planned = random.uniform(1, 2, size)
    return random.uniform(0, oldest, size), planned, planned * random.uniform(3, 10, size)


def rows(ages, planned, failure):
    columns = zip(ages, planned, failure, strict=True)
    return [{"age": a, "preventive_cost": p, "corrective_cost": f} for a, p, f in columns]


def plain_simulation(life, ages, planned, failure, limits, period, periods, futures):
    """Failures, planned replacements and spend, by future and period, one unit at a time."""
    random = np.random.default_rng(1)
    table = np.zeros((3, futures, periods))
    for first_age, cheap, dear, limit in zip(ages, planned, failure, limits, strict=True):
        live, clock, age = np.arange(futures), np.zeros(futures), first_age
        while live.size:
            end = life.isf(random.random(live.size) * life.sf(age))
            failed = end <= limit
            clock = clock + (np.minimum(end, limit) - age).clip(0)
            inside = clock < period * periods
            live, clock, failed, age = live[inside], clock[inside], failed[inside], 0
            events = [failed, ~failed, np.where(failed, dear, cheap)]
            table[:, live, (clock // period).astype(int)] += events
    return table


def figures(needs):
    return needs.failures, needs.planned_replacements, needs.spend


def test_an_exponential_fleet_is_poisson(api):
    units = [{"age": age} for age in np.linspace(0, 300, 2000)]
    answer = forecast(api, units, {"exponential": {"rate": 0.01}}, period=2, service_level=0.9)
    needs, count = answer.forecast, stats.poisson(40)
    assert needs == answer.run_to_failure
    assert needs.failures.expected == pytest.approx([40] * 12, rel=1e-5)
    assert needs.spend.total.value == pytest.approx(5 * 480, rel=1e-5)
    assert needs.planned_replacements.total.upper == 0
    assert needs.failures.lower == pytest.approx([count.ppf(0.025)] * 12, abs=2)
    assert needs.failures.upper == pytest.approx([count.ppf(0.975)] * 12, abs=2)
    assert needs.spares == pytest.approx([count.ppf(0.9)] * 12, abs=1)
    assert needs.total_spares == pytest.approx(stats.poisson(480).ppf(0.9), abs=3)
    # Without ageing, replacing now can only lose.
    unit = answer.units[7]
    assert (unit.risk, unit.cost_saved) == pytest.approx([-math.expm1(-0.02), math.expm1(-0.02)])
    assert not unit.HasField("due_in")


@pytest.mark.parametrize(("size", "mean"), [(1, 2.3), (1, 0.01), (3, 0.6), (5000, 0.2)])
def test_few_failures_have_the_right_whole_numbers(api, size, mean):
    law = {"exponential": {"rate": mean / size}}
    needs = forecast(api, [{}] * size, law, period=1, periods=2, confidence=0.9).forecast
    lower, upper = stats.poisson(mean).ppf([0.05, 0.95])
    assert (needs.failures.lower, needs.failures.upper) == ([lower] * 2, [upper] * 2)
    assert (needs.spend.upper, needs.spares) == ([5 * upper] * 2, [upper] * 2)


@pytest.mark.filterwarnings("ignore")
def test_agrees_with_relife(api):
    ages, planned, failure = fleet(300)
    answer = forecast(api, rows(ages, planned, failure), period=1, periods=60)
    limits = ages + [unit.due_in for unit in answer.units]
    policy = AgeReplacementPolicy(Weibull(3, 1 / 40))
    # Its Newton iteration leaves a few units unconverged.
    gaps = np.abs(policy.compute_optimal_ar(cp=planned, cf=failure) / limits - 1)
    assert np.quantile(gaps, 0.95) < 1e-4
    failures = np.array(answer.forecast.failures.expected)
    replacements = failures + answer.forecast.planned_replacements.expected
    # Its annual figures come from a grid of whole years, which blurs single years but not totals.
    annual = policy.annual_number_of_failures, policy.annual_number_of_replacements
    for ours, count in zip((failures, replacements), annual, strict=True):
        assert ours.sum() == pytest.approx(count(60, ar=limits, a0=ages)[1].sum(), rel=0.01)
    process = RenewalProcess(Weibull(3, 1 / 40))
    finer = process.expected_number_of_events(60, 1201, a0=ages, ar=limits)[1][::20].sum(axis=1)
    assert failures == pytest.approx(np.diff(finer), rel=0.002)
    renewals = process.renewal_function(60, 601, a0=ages)[1]
    theirs = np.diff(renewals[::10].sum(axis=1))
    assert answer.run_to_failure.failures.expected == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "problem"),
    [
        (WEIBULL, {}),
        (WEIBULL, {"discount_rate": 0.05}),
        (WEIBULL, {"inspection_interval": 3}),
        ({"lognormal": {"mu": 3, "sigma": 0.6}}, {}),
        ({"poisson": {"mean": 30}}, {}),
        ({"constant": {"value": 12.5}}, {}),
    ],
)
def test_each_unit_has_the_age_limit_that_is_best_at_its_costs(api, law, problem):
    failure = [0, 1, 1.5, 2, 3.3, 8, 50, 4000]
    units = [{"corrective_cost": cost} for cost in failure]
    answer = forecast(api, units, law, problem=problem, period=1, periods=1)
    for cost, unit in zip(failure, answer.units, strict=True):
        own = {"model": {"lifetime": law}, "costs": {**COSTS, "corrective": cost}, **problem}
        policy = api.call("OptimizePolicy", problem=own).policy
        assert unit.HasField("due_in") == policy.HasField("age_limit")
        assert unit.due_in == pytest.approx(policy.age_limit.age, rel=1e-4)


@pytest.mark.parametrize(("size", "futures"), [(1, 100_000), (40, 20_000), (1500, 1000)])
def test_agrees_with_a_plain_simulation(api, size, futures):
    ages, planned, failure = fleet(size, oldest=45)
    units = rows(ages, planned, failure)
    answer = forecast(api, units, period=9, periods=8)
    new = forecast(api, rows(0 * ages, planned, failure), period=9, periods=1)
    limits, life = [unit.due_in for unit in new.units], stats.weibull_min(3, scale=40)
    for needs, own in ((answer.forecast, limits), (answer.run_to_failure, [math.inf] * size)):
        table = plain_simulation(life, ages, planned, failure, own, 9, 8, futures)
        table = np.concatenate([table, table.sum(axis=2, keepdims=True)], axis=2)
        for ours, values, grain in zip(figures(needs), table, (1, 1, 0), strict=True):
            spread = values.std(axis=0)
            error = np.abs([*ours.expected, ours.total.value] - values.mean(axis=0))
            assert (error <= 4 * spread / futures**0.5 + 1e-9).all()
            ends = [[*ours.lower, ours.total.lower], [*ours.upper, ours.total.upper]]
            least, most = (
                np.quantile(values, levels, axis=0, method="inverted_cdf")
                for levels in ([0.008, 0.95], [0.05, 0.992])
            )
            assert ((least - 1e-9 <= ends) & (ends <= most + 1e-9)).all()
            assert not grain or (np.round(ends) == ends).all()
        spares, used = np.array([*needs.spares, needs.total_spares]), table[0] + table[1]
        assert ((used <= spares).mean(axis=0) > 0.92).all()
        assert ((used < spares).mean(axis=0) < 0.975).all()


def test_planned_replacements_at_a_period_s_end_fall_in_the_next(api):
    law, policy = {"weibull": {"shape": 8, "scale": 3}}, {"age_limit": {"age": 0.3}}
    units = [{"age": 0.2}, {"age": 0.5}, {"condition": {"failed": True}}]
    answer = forecast(api, units, law, policy=policy, period=0.1, periods=8)
    planned, counts = answer.forecast.planned_replacements, [1, 1, 0, 2, 1, 0, 2, 1]
    assert planned.expected == pytest.approx(counts, abs=1e-5)
    assert planned.lower == planned.upper == counts
    assert answer.forecast.spares == [2, *counts[1:]]
    assert answer.forecast.spend.expected[0] == pytest.approx(6, abs=1e-5)
    assert [unit.due_in for unit in answer.units] == pytest.approx([0.1, 0, 0])
    assert (answer.units[2].risk, answer.units[2].cost_saved) == (1, 0)


def test_failures_at_exact_ages_fall_in_the_right_period(api):
    law, policy = {"constant": {"value": 3}}, {"run_to_failure": {}}
    answer = forecast(api, [{"age": 1}, {"age": 2.5}], law, policy=policy, period=1, periods=6)
    assert answer.forecast.failures.expected == [1, 0, 1, 1, 0, 1]


def test_many_renewals_reach_the_long_run_rate(api):
    answer = forecast(api, [{"age": 3}], period=1000, periods=5)
    best = api.call("OptimizePolicy", problem={"model": {"lifetime": WEIBULL}, "costs": COSTS})
    # Planned replacements still keep some of their rhythm, so a period can hold one more or less.
    assert sum(answer.forecast.spend.expected[1:]) / 4000 == pytest.approx(
        best.performance.cost_rate, rel=1e-3
    )
    rate = 5 / (40 * math.gamma(4 / 3))
    assert answer.run_to_failure.spend.expected[-1] / 1000 == pytest.approx(rate, rel=1e-6)


@pytest.mark.parametrize("period", [0.001, 2, 150])
def test_saving_is_the_extra_cost_of_failure_less_the_service_given_up(api, period):
    ages, life = [0, 10, 25, 70, 200], stats.weibull_min(3, scale=40)
    answer = forecast(api, [{"age": age} for age in ages], period=period, periods=1)
    rate = optimize.minimize_scalar(
        lambda age: (1 + 4 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0], bounds=(5, 50)
    ).fun
    for age, unit in zip(ages, answer.units, strict=True):

        def works(time, age=age):
            return math.exp(life.logsf(age + time) - life.logsf(age))

        service = integrate.quad(works, 0, period, points=[period / 50])[0]
        assert unit.cost_saved == pytest.approx(4 * (1 - works(period)) - rate * service, rel=1e-5)
    assert [unit.rank for unit in answer.units] == [5, 4, 3, 2, 1]


@pytest.mark.parametrize(("time", "money"), [(3.6e9, 1e-6), (1e-7, 1e8)])
def test_units_of_time_and_money_change_nothing(api, time, money):
    ages, planned, failure = fleet(200, oldest=45)

    def scaled(time, money):
        units = rows(ages * time, planned * money, failure * money)
        law = {"weibull": {"shape": 3, "scale": 40 * time}}
        return forecast(api, units, law, period=3 * time, budget=30 * money)

    first, second = scaled(1, 1), scaled(time, money)
    for one, other, factor in zip(
        figures(first.forecast), figures(second.forecast), (1, 1, money), strict=True
    ):
        for name in ("expected", "lower", "upper"):
            assert np.divide(getattr(other, name), factor) == pytest.approx(getattr(one, name))
    assert first.forecast.spares == second.forecast.spares
    for one, other in zip(first.units, second.units, strict=True):
        assert (one.rank, one.in_budget) == (other.rank, other.in_budget)
        assert other.due_in / time == pytest.approx(one.due_in)
