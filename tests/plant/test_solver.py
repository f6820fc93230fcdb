"""Plans against enumeration, and stock against known answers and a simulation."""

from itertools import product

import numpy as np
import pytest

from wearline_service.errors import UnidentifiableError
from wearline_service.plant import solver
from wearline_service.plant.spares import Stock, StockTerms, best_stock, orders
from wearline_service.plant.visits import best_visits
from wearline_service.plant.workload import Limits, Workload


def drawn(random, units, periods, sites, deadlines=0.15):
    penalty = random.exponential(3, (units, periods + 1))
    penalty[:, -1] += random.exponential(8, units)
    penalty[random.random(units) < deadlines, 2:] = np.inf
    site = np.sort(np.append(np.arange(sites), random.integers(sites, size=units - sites)))
    setup = random.uniform(0, [[2], [6]], (sites, 2, periods)) * (
        random.random((sites, 1, periods)) < 0.8
    )
    counts = np.eye(2 * periods).reshape(2, periods, 2, periods)
    counts = np.array([*counts[0], counts[1].sum(axis=0)])
    most = np.append(
        random.uniform(0.1, 2.5, periods) * units / periods, random.uniform(1, 6) * units
    )
    names = [f"crew_hours in period {k + 1}" for k in range(periods)] + ["budget in all"]
    return Workload(
        penalty, site, random.uniform(0.5, [2, 5], (units, 2)), setup, Limits(names, counts, most)
    )


def by_enumeration(work):
    units, periods = len(work.penalty), work.periods
    plans = np.array([*product(range(periods + 1), repeat=units)])
    cost = work.penalty[np.arange(units), plans].sum(axis=1)
    hours, money = np.zeros((2, periods, len(plans)))
    for k in range(periods):
        hours[k], money[k] = ((plans == k) @ work.job).T
        for site, setup in enumerate(work.setup):
            visits = (plans[:, work.site == site] == k).any(axis=1)
            hours[k] += visits * setup[0, k]
            money[k] += visits * setup[1, k]
            cost += visits * setup[1, k]
    fits = (work.limits.most >= np.vstack([hours, money.sum(axis=0)]).T).all(axis=1)
    return cost[fits].min(initial=np.inf)


@pytest.mark.parametrize("seed", range(40))
def test_a_small_plan_is_the_optimum_or_names_the_limit_that_forbids_any(seed):
    work = drawn(np.random.default_rng(seed), units=6, periods=4, sites=1 + seed % 3)
    if (best := by_enumeration(work)) == np.inf:
        with pytest.raises(UnidentifiableError, match=r"^(crew_hours|budget): is too little"):
            solver.solve(work)
        return
    plan = solver.solve(work)
    assert plan.objective == pytest.approx(best, rel=1e-6)
    assert plan.gap == 0
    assert work.limits.allow(work.by_site(plan.choice)[1].sum(axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_the_decomposition_alone_brackets_the_optimum(seed, monkeypatch):
    work = drawn(np.random.default_rng(seed), units=40, periods=5, sites=10, deadlines=0)
    best = solver.solve(work)
    monkeypatch.setattr(solver, "_FEW_CHOICES", 0)
    monkeypatch.setattr(solver, "_SOME_CHOICES", 0)
    plan = solver.solve(work)
    assert plan.bound <= best.objective * (1 + 1e-6) <= plan.objective * (1 + 3e-6)
    assert plan.bound > 0.9 * best.objective


def test_one_sites_visits_equal_the_best_subset_and_a_short_search_still_bounds_it():
    random = np.random.default_rng(0)
    subsets = np.array([(*each, 1) for each in product([0, 1], repeat=7)], dtype=bool)
    for _ in range(300):
        cost, setup = random.exponential(3, (9, 8)).round(), np.append(random.uniform(0, 6, 7), 0)
        cost[:, :-1][random.random((9, 7)) < 0.2] = np.inf
        best = (
            np.where(subsets[:, None], cost, np.inf).min(axis=2).sum(axis=1) + subsets @ setup
        ).min()
        choice = np.empty(9, dtype=np.int64)
        assert best_visits(cost, setup, 1, choice) <= best + 1e-9
        assert best_visits(cost, setup, 1000, choice) == pytest.approx(best)
        assert cost[range(9), choice].sum() + setup[np.unique(choice)].sum() == pytest.approx(best)


def test_the_textbook_stock():
    stock = best_stock(1.5, StockTerms(2, None, 20, 150, 100))
    assert (stock.reorder_point, stock.order_quantity) == (3, 5)
    assert stock.cost_rate == pytest.approx(107.9236, abs=1e-4)


@pytest.mark.parametrize(("rate", "order_cost"), [(0.05, 0), (1.5, 100), (40, 30)])
def test_a_service_level_is_just_met_in_a_simulation(rate, order_cost):
    stock = best_stock(rate, StockTerms(2, 0.95, 20, None, order_cost))
    times = np.random.default_rng(1).exponential(1 / rate, 400_000).cumsum()

    def filled(point):
        arrivals = times[stock.order_quantity - 1 :: stock.order_quantity] + 2
        received = point + stock.order_quantity * (1 + arrivals.searchsorted(times))
        return np.mean(received > np.arange(times.size))

    assert filled(stock.reorder_point) == pytest.approx(stock.service_level, abs=0.005)
    assert filled(stock.reorder_point - 1) < 0.95 <= stock.service_level


@pytest.mark.parametrize(
    ("on_hand", "placed", "without"),
    [(0, [6, 4, 0, 0], 2), (5, [1, 4, 0, 0], 0), (8, [0, 2, 0, 0], 0)],
)
def test_orders_come_a_lead_time_before_their_jobs(on_hand, placed, without):
    found = orders(Stock(2, 5, 1, 0, None), np.array([2, 0, 1, 4]), 2, on_hand)
    assert (found[0].tolist(), found[1]) == (placed, without)
