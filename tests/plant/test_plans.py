"""PlanWork over a socket: its penalties by quadrature, and its promise by redoing the plan."""

import sys

import numpy as np
import pytest
from scipy import integrate, stats

import wearline
from tests.hardening.drawn import REPEATING, WEARING, draw
from wearline import v1
from wearline_service.errors import AbandonedError
from wearline_service.numerics.cancellation import cancellable
from wearline_service.rpc.methods import METHODS

LAW = stats.weibull_min(3, scale=100)


def group(ages, name="seals", scale=100, preventive=1, corrective=20, **others):
    model = {"lifetime": {"weibull": {"shape": 3, "scale": scale}}}
    problem = {"model": model, "costs": {"preventive": preventive, "corrective": corrective}}
    units = {"id": [f"{name}-{at}" for at in range(len(ages))], "age": ages}
    return {"name": name, "problem": problem, "units": units | others.pop("units", {}), **others}


def plan(client, *groups, period=5, **terms):
    return client.call(v1.PlanWorkRequest(groups=groups, period=period, **terms))


def moves(response):
    reason = lambda job: v1.JobReason.Name(job.reason).removeprefix("JOB_REASON_").lower()  # noqa: E731
    return [(job.period, reason(job)) for job in sorted(response.jobs, key=lambda job: job.unit)]


def test_a_penalty_is_the_expected_cost_less_the_worth_of_the_time_gained(client):
    problem = group([])["problem"]
    rate = client.call(v1.OptimizePolicyRequest(problem=problem)).performance.cost_rate

    def cost(wait):
        alive = LAW.sf(10 + wait) / LAW.sf(10)
        return (
            alive + 20 * (1 - alive) - rate * integrate.quad(LAW.sf, 10, 10 + wait)[0] / LAW.sf(10)
        )

    [job] = plan(client, group([10], deadline=[7])).jobs
    assert (job.period, job.best_period) == (2, 5)  # The best age is 29.8.
    assert job.penalty == pytest.approx(cost(5) - cost(20), rel=1e-5)
    assert job.risk == pytest.approx(1 - LAW.sf(15) / LAW.sf(10))


@pytest.mark.parametrize(
    ("own", "terms", "expected"),
    [
        ({}, {}, [(1, "due"), (3, "due")]),
        ({"hours": 4, "units": {"age": [40, 30]}}, {"crew_hours": [7]}, [(1, "due"), (2, "crew")]),
        ({"units": {"age": [40, 30]}}, {"period_budget": [1]}, [(1, "due"), (2, "budget")]),
        ({}, {"budget": 1}, [(1, "due"), (0, "budget")]),
        ({"needs_shutdown": True}, {"shutdown_periods": [2]}, [(2, "shutdown")] * 2),
        ({"deadline": [np.nan, 0]}, {}, [(1, "due"), (1, "deadline")]),
    ],
)
def test_each_limit_holds_and_is_given_as_the_reason(client, own, terms, expected):
    assert moves(plan(client, group([35, 20], **own), **terms)) == expected


def test_work_joins_a_visit_a_shutdown_or_a_stop(client):
    pair = group([40, 25], site=["pump", "pump"])
    [(first, _), (second, _)] = found = moves(plan(client, pair, setup_cost=3))
    assert first == second
    assert "shared_visit" in dict(map(reversed, found))
    assert moves(plan(client, pair, setup_cost=3, shutdown_periods=[2]))[1] == (2, "shutdown")
    stopped = plan(client, pair, setup_cost=3, sites=[{"name": "pump", "stopped": True}])
    assert moves(stopped)[1] == (1, "unplanned_stop")
    pair["units"]["conditions"] = {"age": [40, 25], "failed": [True, False]}
    assert moves(plan(client, pair, setup_cost=3)) == [(1, "failed"), (1, "unplanned_stop")]


@pytest.mark.parametrize(
    ("own", "terms", "field"),
    [
        ({"hours": 4}, {"crew_hours": [5, 3, 99], "periods": 3}, "crew_hours[1]"),
        ({}, {"budget": 1.5}, "budget"),
        ({"needs_shutdown": True}, {"shutdown_periods": [3]}, "groups[0].deadline[0]"),
    ],
)
def test_a_plan_that_cannot_be_met_names_the_constraint(client, own, terms, field):
    with pytest.raises(wearline.FailedPreconditionError) as refused:
        plan(client, group([1, 2], deadline=[5, 5], **own), **terms)
    assert refused.value.field == field


def test_a_bad_unit_or_group_is_left_out_and_named(client):
    found = plan(client, group([35, -1]), group([35], "belts", corrective=-1))
    assert [job.unit for job in found.jobs] == ["seals-0"]
    fields = ["groups[0].units[1].age", "groups[1].problem.costs.corrective"]
    assert [error.field for error in found.errors] == fields
    assert found.warnings[0].code == v1.WarningCode.WARNING_CODE_NOT_COMPUTED
    with pytest.raises(wearline.InvalidArgumentError, match=r"sites\[0\].name"):
        plan(client, group([35]), sites=[{"name": "nowhere"}])


def test_no_job_counts_on_sharing_with_units_that_run_to_failure(client):
    idle = group([5] * 9, "fuses", corrective=1, site=["pump"] * 9)
    found = plan(client, group([60], corrective=8, site=["pump"]), idle, setup_cost=9)
    assert not found.jobs
    assert found.alone == found.run_to_failure
    assert found.plan.cost == pytest.approx(found.alone.cost)


def test_no_answer_depends_on_the_time_unit_or_the_currency(client):
    def jobs(time, money):
        ages = np.random.default_rng(0).uniform(0, 40, 6) * time
        own = group(ages, "a", 100 * time, money, 20 * money, site=[*"xy"] * 3, hours=1)
        found = plan(client, own, period=5 * time, setup_cost=2 * money, crew_hours=[3])
        return moves(found), pytest.approx(found.objective / money)

    assert jobs(1, 1) == jobs(3600, 1e-4)


def test_spares_cover_the_failures_and_the_listed_jobs(client):
    spares = {"lead_time": 2, "holding_cost": 20, "shortage_cost": 150, "order_cost": 100}
    random_failures = group([0] * 150, spares=spares)
    random_failures["problem"]["model"] = {"lifetime": {"exponential": {"rate": 0.01}}}
    seals = group([35, 20, 20], "b", spares={"lead_time": 5, "service_level": 0.9})
    found = plan(client, random_failures, seals)
    stock, listed = found.spares
    assert (stock.reorder_point, stock.order_quantity) == (3, 5)
    assert stock.demand_rate == pytest.approx(1.5, rel=0.03)
    assert (listed.jobs_without_parts, listed.orders[1]) == (1, 2)


@pytest.mark.parametrize("kind", WEARING + REPEATING)
def test_each_kind_acting_alone_costs_what_its_forecast_does_and_shares_visits(client, kind):
    problem, units = draw(kind).problem, {"id": [*map(str, range(20))]}
    best = client.call(v1.OptimizePolicyRequest(problem=problem))
    cycle = best.policy.overhauls.interval or best.performance.cycle_length
    calendar = {"period": cycle / 8, "periods": 21}
    forecast = client.call(v1.ForecastFleetRequest(problem=problem, columns=units, **calendar))
    own = {"problem": problem, "units": units, "site": [*"ab"] * 10}
    found = plan(client, own, **calendar)
    assert found.alone.spend.value == pytest.approx(forecast.forecast.spend.total.value, rel=0.06)
    found = plan(client, own, setup_cost=problem["costs"]["preventive"], **calendar)
    assert found.plan.visits < found.plan.jobs
    assert found.plan.cost < found.alone.cost


def test_redone_in_each_period_it_costs_what_was_promised_and_less_than_acting_alone(client):
    random, period, periods, setup = np.random.default_rng(3), 8, 10, 3
    scales, site = np.array([[100], [160]]), np.arange(400) // 4
    ages = random.uniform(0, 0.45, (2, site.size)) * scales

    def life_beyond(age):
        return scales * ((age / scales) ** 3 + random.exponential(size=age.shape)) ** (1 / 3)

    def replanned(stopped):
        own = {"site": site.astype(str).tolist(), "hours": 1}
        groups = [group(ages[at], str(at), scales.item(at), **own) for at in range(2)]
        sites = [{"name": str(each), "stopped": True} for each in stopped]
        terms = {"setup_cost": setup, "sites": sites, "crew_hours": [170]}
        return plan(
            client, *groups, period=period, periods=periods if first is None else 1, **terms
        )

    first, lives, spent, stopped = None, life_beyond(ages), 0.0, set()
    for _ in range(periods):
        found = replanned(stopped)
        first = first or found
        now = [tuple(map(int, job.unit.split("-"))) for job in found.jobs if job.period == 1]
        assert len(now) <= 170
        spent += len(now) + setup * len({site[unit] for _, unit in now} - stopped)
        for place in now:
            ages[place], lives[place] = 0, life_beyond(np.zeros_like(ages))[place]
        ages += period
        failed = ages > lives
        ages[failed] -= lives[failed]
        lives[failed] = life_beyond(ages)[failed]
        spent, stopped = spent + 20 * failed.sum(), set(site[failed.any(axis=0)])
    assert first.plan.spend.lower < spent < first.plan.spend.upper
    assert spent < first.alone.spend.lower
    assert first.plan.cost < first.alone.cost < first.run_to_failure.cost


def test_a_solve_can_be_cancelled_while_highs_runs():
    class InHighs:
        def is_set(self):
            return sys._getframe(2).f_code.co_name == "highs"

    ages = np.random.default_rng(0).uniform(0, 50, 200)
    own = group(ages, site=[str(at % 20) for at in range(200)], hours=1.3)
    request = v1.PlanWorkRequest(groups=[own], period=5, setup_cost=3, crew_hours=[17])
    with cancellable(InHighs()), pytest.raises(AbandonedError):
        METHODS["PlanWork"].handle(request)
