import math
from dataclasses import astuple

import numpy as np
import pytest

from wearline_service.policies.cycle import Costs
from wearline_service.policies.sampling import Endings
from wearline_service.policies.terms import Terms
from wearline_service.wiener.control.walk import Walk, best_gap, cycle_of, is_coarse, value_function


def simulated(walk, limit, units=100_000):
    random = np.random.default_rng(1)
    age, failed = np.zeros(units), np.zeros(units, bool)
    running, gap = np.arange(units), np.full(units, float(walk.gap))
    variance = walk.volatility**2 * walk.interval
    while running.size:
        end = gap - random.normal(walk.drift * walk.interval, variance**0.5, gap.size)
        fails, share = end <= 0, np.ones(gap.size)
        if not walk.fails_only_at_inspection:
            fails = random.exponential(size=gap.size) > 2 * gap * end / variance
            odds = random.wald(gap[fails] / abs(end[fails]), gap[fails] ** 2 / variance)
            share[fails] = odds / (1 + odds)
        age[running] += share * walk.interval
        failed[running] = fails
        goes_on = ~fails & (end > limit)
        running, gap = running[goes_on], end[goes_on]
    return Endings(age, failed, walk.interval)


def random_problems(count):
    random = np.random.default_rng(2)
    for index in range(count):
        volatility, interval = 10 ** random.uniform([-5, -4], [1, 1])
        costs = Costs(1, 10 ** random.uniform(-0.2, 3), *random.uniform(0, 0.05, 3) * (index % 2))
        discount_rate = random.choice([0, 1e-6, 0.1, 2])
        drift = random.choice([1, 1, 1, 0, -0.3]) if discount_rate else 1
        yield Walk(1, drift, volatility, index % 3 == 0, interval), Terms(costs, discount_rate)


@pytest.mark.parametrize(
    ("corrective", "level", "cost"), [(1.2, 948.378562, 2.1632589), (5, 905.307772, 2.26777852)]
)
def test_reference_optima(corrective, level, cost):
    walk, terms = Walk(1000, 25, 30, True, 1), Terms(Costs(1, corrective), 0.01)
    gap = best_gap(walk, terms)
    assert 1000 - gap == pytest.approx(level, rel=1e-4)
    assert terms.value(cycle_of(walk, gap, 0.01)) == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize("only_at_inspection", [False, True])
@pytest.mark.parametrize(
    ("gap", "drift", "limit"), [(20, 1, 2), (2, 0.4, 3), (60, 3, 4), (60, 7, 8), (500, 90, 45)]
)
def test_cycle_matches_simulation(gap, drift, limit, only_at_inspection):
    walk = Walk(gap, drift, 1, only_at_inspection, 2)
    endings = simulated(walk, limit)
    for discount_rate in (0, 0.05):
        exact = astuple(cycle_of(walk, limit, discount_rate))[:4]
        for figure, sample in zip(exact, astuple(endings(discount_rate)), strict=False):
            assert abs(figure - sample.mean()) < 4 * sample.std() / sample.size**0.5 + 1e-5


@pytest.mark.parametrize("interval", [1e-6, 1e-2, 0.3, 1e3])
@pytest.mark.parametrize("volatility", [1e-5, 0.02, 0.12, 1, 30])
def test_running_to_failure_is_the_first_passage(volatility, interval):
    walk = Walk(3, 1, volatility, False, interval)
    cycle = cycle_of(walk, 0, 0)
    assert (cycle.preventive, cycle.corrective, cycle.uptime) == pytest.approx((0, 1, 3), rel=1e-5)
    factor = math.exp(-3 * 0.2 / (1 + math.sqrt(1 + 0.2 * volatility**2)))
    cycle = cycle_of(walk, 0, 0.1)
    assert (cycle.corrective, cycle.uptime) == pytest.approx((factor, 10 - 10 * factor), rel=1e-5)


def test_a_signal_that_drifts_away_may_never_fail():
    walk = Walk(2, -0.5, 1, False, 1)
    cycle = cycle_of(walk, 0, 0)
    assert (cycle.corrective, cycle.uptime) == pytest.approx((math.exp(-2), math.inf))
    assert best_gap(walk, Terms(Costs(1, 5))) == 0


def test_a_noiseless_signal_is_replaced_at_the_last_inspection():
    walk = Walk(10.5, 1, 1e-200, False, 1)
    assert is_coarse(walk)
    cycle = cycle_of(walk, best_gap(walk, Terms(Costs(1, 5))), 0)
    assert (cycle.preventive, cycle.uptime) == pytest.approx((1, 10), rel=1e-5)


def test_no_other_limit_is_cheaper():
    for walk, terms in random_problems(200):
        best = best_gap(walk, terms)
        others = [0, best / 2, best * 0.99, best * 1.01, best + walk.noise, 0.5, 3]
        least, *costs = (
            terms.value(cycle_of(walk, gap, terms.discount_rate)) for gap in [best, *others]
        )
        assert least <= min(costs) * (1 + 1e-5) + 1e-12, (walk, terms)


@pytest.mark.parametrize("discount_rate", [0, 0.02])
def test_value_function_matches_simulated_foresight_and_failure(discount_rate):
    walk, terms = Walk(10, 1, 1, False, 1), Terms(Costs(1, 5, inspection=0.01), discount_rate)
    limit = best_gap(walk, terms)
    rate = terms.prices.rate(cycle_of(walk, limit, discount_rate))
    new_unit = rate / discount_rate if discount_rate else 0
    value, lower, upper = value_function(walk, limit, terms, np.array([10, limit / 2, 0]))
    assert value - new_unit == pytest.approx([0, 1, 5], abs=1e-9)
    failures = simulated(walk, 0)
    foreseen = Endings(np.floor(failures.age), ~failures.failed, 1)
    for bound, endings in ((lower, foreseen), (upper, failures)):
        cycles = endings(discount_rate)
        excess = terms.prices.of(cycles) - rate * cycles.uptime
        assert bound[0] - new_unit == pytest.approx(excess.mean(), abs=0.01)
