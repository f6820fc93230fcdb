"""Simulates a plant under a plan that is redone in each period, and with its units acting alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel
from wearline_service.plant.solver import Plan
from wearline_service.plant.visits import best_visits
from wearline_service.plant.workload import HOURS, MONEY, Workload

# The rows of a tally, which has a column for each period. Hours and money come first.
JOBS, VISITS, FAILURES = 2, 3, 4
DUE, LIFE, NEXT = range(3)
LOOKAHEAD = 12
_NODES = 4
_NEVER, _LAST_RESORT = 2**31, 1e150


class Futures(NamedTuple):
    """Sampled cycles, each as the time until its job is due and until it would fail.

    A failure that the unit's policy does not foresee has no due time.
    """

    current: Array
    """By replicate and unit, each with the place in `new` from which its successors come.

    Every way of working thus meets the same successors, so that chance does not tell them apart.
    """
    new: Array
    """Of new units, in order of group."""
    new_starts: Indices
    group: Indices
    failure_cost: Array
    repair_rate: Array
    """Of the failures that leave a unit in service."""
    job_cost: Array
    """With the set-up, or the share of one, that the policy reckons with."""
    cost_rate: Array


class Sites(NamedTuple):
    """What planning again needs, beside the workload."""

    starts: Indices
    setup: Array
    """The usual hours and money of a visit to each."""
    is_shut: Mask
    """By site and period."""
    needs_shutdown: Mask
    last_period: Indices
    """Of each unit's current cycle."""
    later_cost: Array
    curves: Array
    """For each group, the penalty of a job at evenly spaced times about its due time."""
    curve_axes: Array
    """The first of those times, and their spacing."""


@dataclass(frozen=True)
class Outcome:
    tallies: Array
    """For each replicate."""
    group_failures: Array
    worn: float
    """The worth of the life that the units have lost, on average."""


@kernel
def _renew(futures: Futures, ends: Array, unit: int, now: float) -> None:
    group = futures.group[unit]
    first, end = futures.new_starts[group], futures.new_starts[group + 1]
    pick = first + int(ends[unit, NEXT]) % (end - first)
    ends[unit, DUE], ends[unit, LIFE] = now + futures.new[pick, DUE], now + futures.new[pick, LIFE]
    ends[unit, NEXT] += 1


@kernel
def _run_until(
    futures: Futures, ends: Array, unit: int, end: float, period: float, random: np.random.Generator
) -> int:
    """Gives the number of failures, in the period that ends then."""
    failures, wait = 0, futures.repair_rate[unit] * period
    while wait > 0:
        wait += np.log(1 - random.random())
        failures += wait > 0
    while ends[unit, LIFE] < end:
        failures += 1
        _renew(futures, ends, unit, ends[unit, LIFE])
    return failures


@kernel
def _alone(
    futures: Futures, ends: Array, job: Array, acts: bool, period: float, tally: Array,
    random: np.random.Generator,
) -> None:  # fmt: skip
    for step in range(len(ends) * tally.shape[1]):
        unit, k = step // tally.shape[1], step % tally.shape[1]
        end, failures = (k + 1) * period, 0
        while acts and min(ends[unit, DUE], ends[unit, LIFE]) < end:
            now = max(min(ends[unit, DUE], ends[unit, LIFE]), 0.0)
            if ends[unit, LIFE] <= now and ends[unit, DUE] > ends[unit, LIFE]:
                failures += 1
            else:
                tally[JOBS, k] += 1
                tally[VISITS, k] += 1
                tally[HOURS, k] += job[unit, HOURS]
                tally[MONEY, k] += futures.job_cost[unit]
            _renew(futures, ends, unit, now)
        failures += _run_until(futures, ends, unit, end, period, random)
        tally[FAILURES, k] += failures
        tally[MONEY, k] += failures * futures.failure_cost[unit]


@kernel
def _penalty(sites: Sites, group: int, late_by: float) -> float:
    curve, place = (
        sites.curves[group],
        (late_by - sites.curve_axes[group, 0]) / sites.curve_axes[group, 1],
    )
    at = int(min(max(place, 0), curve.size - 2))
    return max(float(curve[at] + (place - at) * (curve[at + 1] - curve[at])), 0.0)


@kernel
def _replan(
    futures: Futures, sites: Sites, ends: Array, job: Array, prices: Array, is_stopped: Mask,
    k: int, period: float, urgency: Array,
) -> None:  # fmt: skip
    """Fills in what a period's wait would cost each unit whose job is wanted now, or else -1."""
    costs, setup = np.empty((len(ends), LOOKAHEAD + 1)), np.zeros(LOOKAHEAD + 1)
    choice = np.empty(len(ends), np.int64)
    for site in range(len(sites.setup)):
        first, end = sites.starts[site], sites.starts[site + 1]
        is_pressed = is_stopped[site] or sites.is_shut[site, k]
        for unit in range(first, end):
            is_pressed |= ends[unit, DUE] < (k + 1) * period or sites.last_period[unit] <= k
            urgency[unit] = -1.0
        is_pressed |= (
            prices[HOURS, k] < prices[HOURS, k + 1] or prices[MONEY, k] < prices[MONEY, k + 1]
        )
        if not is_pressed:  # Everything could wait a period, at no loss.
            continue
        for step in range(LOOKAHEAD):
            is_still = sites.is_shut[site, k + step] or (is_stopped[site] and not step)
            hour, coin = prices[HOURS, k + step], prices[MONEY, k + step]
            usual = hour * sites.setup[site, HOURS] + (1 + coin) * sites.setup[site, MONEY]
            setup[step] = 0.0 if is_still else usual
            for unit in range(first, end):
                last, late_by = sites.last_period[unit], (k + step) * period - ends[unit, DUE]
                if (sites.needs_shutdown[unit] and not is_still) or k + step > max(last, k):
                    costs[unit, step] = np.inf
                elif late_by == -np.inf:
                    costs[unit, step] = 0.0 if last < k + LOOKAHEAD else np.inf
                else:
                    bought = hour * job[unit, HOURS] + coin * job[unit, MONEY]
                    costs[unit, step] = _penalty(sites, futures.group[unit], late_by) + bought
        for unit in range(first, end):
            late_by = max((k + LOOKAHEAD) * period - ends[unit, DUE], 0.0)
            later = _penalty(sites, futures.group[unit], late_by) + sites.later_cost[unit]
            later += prices[HOURS, k + LOOKAHEAD] * job[unit, HOURS]
            later += prices[MONEY, k + LOOKAHEAD] * job[unit, MONEY]
            costs[unit, LOOKAHEAD] = later + _LAST_RESORT * (
                sites.last_period[unit] < k + LOOKAHEAD
            )
        best_visits(costs[first:end], setup, _NODES, choice[first:end])
        for unit in range(first, end):
            if choice[unit] == 0:
                urgency[unit] = max(min(costs[unit, 1], costs[unit, LOOKAHEAD]) - costs[unit, 0], 0)


@kernel
def _work(
    futures: Futures, sites: Sites, ends: Array, job: Array, order: Indices, urgency: Array,
    is_stopped: Mask, room: Array, k: int, period: float, tally: Array, group_failures: Array,
    random: np.random.Generator,
) -> None:  # fmt: skip
    """Does the wanted jobs that there is room for, site by site, and then lets a period pass."""
    for site in order:
        pays, is_visited = not (is_stopped[site] or sites.is_shut[site, k]), False
        is_stopped[site] = False
        for unit in range(sites.starts[site], sites.starts[site + 1]):
            hours = job[unit, HOURS] + pays * sites.setup[site, HOURS]
            money = job[unit, MONEY] + pays * sites.setup[site, MONEY]
            fits = hours <= room[HOURS] and money <= room[MONEY]
            if urgency[unit] >= 0 and (fits or sites.last_period[unit] <= k):
                room[HOURS], room[MONEY] = room[HOURS] - hours, room[MONEY] - money
                tally[HOURS, k] += hours
                tally[MONEY, k] += money
                tally[JOBS, k] += 1
                tally[VISITS, k] += not is_visited
                pays, is_visited, sites.last_period[unit] = False, True, _NEVER
                _renew(futures, ends, unit, k * period)
            had_failed = ends[unit, LIFE] <= 0
            failures = _run_until(futures, ends, unit, (k + 1) * period, period, random)
            if failures:
                tally[FAILURES, k] += failures
                tally[MONEY, k] += failures * futures.failure_cost[unit]
                group_failures[futures.group[unit]] += failures - had_failed
                is_stopped[site] |= failures > had_failed
                sites.last_period[unit] = _NEVER


def _worth_lost(futures: Futures, ends: Array, now: float) -> float:
    """What the current cycles will cost, beyond the long-run rate for the time that they last."""
    fails, left = ends[:, LIFE] < ends[:, DUE], (ends[:, :NEXT].min(axis=1) - now).clip(0)
    cost = np.where(fails, futures.failure_cost, futures.job_cost) - futures.cost_rate * left
    return float(cost[left < np.inf].sum())


def acting_alone(
    futures: Futures,
    job: Array,
    acts: bool,
    period: float,
    periods: int,
    random: np.random.Generator,
) -> Outcome:
    """Each unit follows its policy, or runs to failure."""
    tallies, worn = np.zeros((len(futures.current), FAILURES + 1, periods)), 0.0
    for start, tally in zip(futures.current, tallies, strict=True):
        ends = start.copy()
        checkpoint()
        _alone(futures, ends, job, acts, period, tally, random)
        worn += _worth_lost(futures, ends, period * periods) - _worth_lost(futures, start, 0)
    return Outcome(tallies, np.zeros(0), worn / len(tallies))


def following(
    futures: Futures, sites: Sites, work: Workload, plan: Plan, period: float, periods: int,
    random: np.random.Generator,
) -> Outcome:  # fmt: skip
    """The first period follows the plan. Later ones plan each site again at the plan's prices."""
    tallies, worn = np.zeros((len(futures.current), FAILURES + 1, periods)), 0.0
    group_failures, job = np.zeros(len(sites.curves)), work.job
    prices = np.pad(plan.prices, ((0, 0), (0, LOOKAHEAD + 1)), mode="edge")
    in_order, is_limited = np.arange(len(sites.setup)), bool(work.limits.most.size)
    for start, tally in zip(futures.current, tallies, strict=True):
        ends, own = start.copy(), sites._replace(last_period=sites.last_period.copy())
        is_stopped, left = np.zeros(in_order.size, dtype=bool), work.limits.most * (1 + 1e-9)
        urgency, order, room = np.where(plan.choice == 0, 0.0, -1.0), in_order, np.full(2, np.inf)
        for k in range(periods):
            checkpoint()
            if k:
                _replan(futures, own, ends, job, prices, is_stopped, k, period, urgency)
            if is_limited:
                counts = work.limits.counts[:, :, k]
                room = np.where(counts > 0, left[:, None], np.inf).min(axis=0)
                wanted = np.bincount(work.site, urgency >= 0) + 1
                order = np.argsort(-np.bincount(work.site, urgency.clip(0)) / wanted, kind="stable")
            taken = room.copy()
            _work(
                futures,
                own,
                ends,
                job,
                order,
                urgency,
                is_stopped,
                room,
                k,
                period,
                tally,
                group_failures,
                random,
            )
            if is_limited:
                left = left - counts @ np.nan_to_num(taken - room)
        worn += _worth_lost(futures, ends, period * periods) - _worth_lost(futures, start, 0)
    return Outcome(tallies, group_failures / len(tallies), worn / len(tallies))
