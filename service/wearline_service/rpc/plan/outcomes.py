"""What a plan comes to by simulation, beside acting alone and running to failure."""

from collections.abc import Sequence

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline import v1
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.plant.rolling import (
    FAILURES,
    JOBS,
    VISITS,
    Futures,
    Outcome,
    Sites,
    acting_alone,
    following,
)
from wearline_service.plant.solver import Plan
from wearline_service.plant.workload import HOURS, MONEY
from wearline_service.rpc.plan.fleet import Fleet
from wearline_service.rpc.plan.groups import Regime
from wearline_service.rpc.units import new_units

_UNIT_PERIODS, _FEWEST, _MOST = 2_000_000, 12, 400
_NEW_CYCLES, _FEWEST_NEW, _MOST_NEW = 500_000, 250, 24_000
_ENOUGH_FOR_QUANTILES = 200


def write_outcomes(
    fleet: Fleet, plan: Plan, confidence: float, seed: int, response: v1.PlanWorkResponse
) -> Array:
    """Gives each group's expected failures under the plan."""
    plant, groups, random = fleet.plant, fleet.groups, np.random.default_rng(seed)
    calendar = plant.period, plant.periods, random
    shared = [it.shared for it in groups]
    futures, _, new = _futures(fleet, shared, seed)
    curves, axes = zip(
        *(it.curve(own, plant.period) for it, own in zip(shared, new, strict=True)), strict=True
    )
    sites = Sites(
        *(fleet.work.starts, plant.setup[fleet.sites], fleet.is_still, fleet.needs_shutdown),
        *(fleet.last_period, fleet.later_cost, np.array(curves), np.array(axes)),
    )
    outcome = following(futures, sites, fleet.work, plan, *calendar)
    _write(fleet, outcome, shared, confidence, response.plan)
    for period, tally in zip(response.periods, outcome.tallies.mean(axis=0).T, strict=True):
        period.expected_jobs, period.expected_failures = tally[JOBS], tally[FAILURES]
        period.expected_hours, period.expected_spend = tally[HOURS], tally[MONEY]
    alone = [it.alone for it in groups]
    futures, idle, _ = _futures(fleet, alone, seed)
    _write(
        fleet,
        acting_alone(futures, fleet.work.job, True, *calendar),
        alone,
        confidence,
        response.alone,
    )
    _write(
        fleet,
        acting_alone(idle, fleet.work.job, False, *calendar),
        [],
        confidence,
        response.run_to_failure,
    )
    return outcome.group_failures


def _futures(
    fleet: Fleet, regimes: Sequence[Regime], seed: int
) -> tuple[Futures, Futures, list[Array]]:
    """Under these policies, and if nothing is done; and each group's new cycles."""
    plant, units, sampled, new = fleet.plant, fleet.group.size, [], []
    horizon = plant.period * plant.periods
    replicates = int(np.clip(_UNIT_PERIODS // (units * max(plant.periods, 8)), _FEWEST, _MOST))
    for at, (group, regime) in enumerate(zip(fleet.groups, regimes, strict=True)):
        checkpoint()
        random = np.random.default_rng([seed, 2, at])
        sampled.append(regime.sampled(group.states, group.rows, horizon, random, replicates))
        size = int(np.clip(_NEW_CYCLES * group.rows.size // units, _FEWEST_NEW, _MOST_NEW))
        new.append(regime.cycles(new_units(regime.tracker, 1), horizon, random, size)[0])
    cycles, rates, job_cost, cost_rate = map(
        fleet.joined, zip(*(vars(it).values() for it in sampled), strict=True)
    )
    starts, pool = np.cumsum([0, *map(len, new)]), np.vstack(new)
    failure = np.array([it.problem.costs.corrective for it in regimes])[fleet.group]
    places = np.random.default_rng([seed, 1]).integers(2**40, size=(replicates, units))
    acting, idle = (
        Futures(
            np.ascontiguousarray(np.dstack([cycles[:, :, 0].T, cycles[:, :, life].T, places])),
            np.ascontiguousarray(pool[:, [0, life]]),
            *(starts, fleet.group, failure, rates[:, life - 1].copy(), job_cost, cost_rate),
        )
        for life in (1, 2)
    )
    return acting, idle, new


def _write(
    fleet: Fleet,
    outcome: Outcome,
    inspected: Sequence[Regime],
    confidence: float,
    into: v1.PlanOutcome,
) -> None:
    for group, regime in zip(fleet.groups, inspected, strict=False):
        if regime.inspection_rate:
            outcome.tallies[:, MONEY] += (
                regime.inspection_rate * fleet.plant.period * group.rows.size
            )
    totals, tail = outcome.tallies.sum(axis=2), (1 - confidence) / 2
    spends, mean = totals[:, MONEY], totals.mean(axis=0)
    if spends.size >= _ENOUGH_FOR_QUANTILES:
        lower, upper = np.quantile(spends, [tail, 1 - tail])
    else:  # Few futures are drawn only for many units, whose total is near normal.
        reach = -scipy.special.stdtrit(spends.size - 1, tail) * np.sqrt(1 + 1 / spends.size)
        lower, upper = mean[MONEY] + np.array([-1, 1]) * reach * spends.std(ddof=1)
    into.spend.CopyFrom(
        v1.Estimate(name="spend", value=mean[MONEY], lower=max(lower, 0), upper=upper)
    )
    into.cost = mean[MONEY] + outcome.worn
    into.failures, into.jobs, into.visits = mean[FAILURES], mean[JOBS], mean[VISITS]
