"""One group's units, from their model to the penalties and futures that a plan works with."""

import math
from dataclasses import dataclass

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, RefusalError, Within
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.plant.penalties import (
    CURVE_POINTS,
    Timeline,
    failed_by,
    renewal_penalties,
    shift_penalties,
)
from wearline_service.plant.workload import MONEY
from wearline_service.policies.repeats import Stop
from wearline_service.policies.tracking import States, Table
from wearline_service.rpc import fields, kinds
from wearline_service.rpc.plan import USER
from wearline_service.rpc.plan.plant import Plant
from wearline_service.rpc.protocol import Pricing, UnitKind
from wearline_service.rpc.trust import Trust
from wearline_service.rpc.units import Batch, Tracked, check_columns, new_units

_SAMPLES_AT_ONCE = 24_000
_CYCLES_SAMPLED = 4
_STEEP = 50
"""A job that readings call for cannot wait: a period's delay counts as this many failures."""


@dataclass(frozen=True)
class Sampled(Table):
    """A row for each unit, under one policy."""

    cycles: Array
    """By replicate: the times until the job is due, until a failure, and one if left alone."""
    repair_rates: Array
    """Under the policy, and if left alone."""
    job_cost: Array
    cost_rate: Array


class Regime:
    """A group under its best policy, if each job bears a set-up cost."""

    def __init__(self, kind: UnitKind, problem: v1.Problem, setups: Array) -> None:
        self._kind, self._bare, self._setups, self.problem = kind, problem, setups, v1.Problem()
        self.problem.CopyFrom(problem)
        costs = self.problem.costs
        for name in ("preventive", "overhaul"):
            if getattr(costs, name) > 0:
                setattr(costs, name, getattr(costs, name) + float(setups.mean()))
        optimum = kind.optimize(v1.OptimizePolicyRequest(problem=self.problem))
        self.warnings, self.has_jobs = (
            optimum.warnings,
            not optimum.policy.HasField("run_to_failure"),
        )
        self.pricing = kind.price(self.problem, optimum.policy)
        self.tracker, achieved = self.pricing.tracker, self.pricing.performance
        self.overhauls = bool(optimum.policy.overhauls.interval)
        self.bare_job = problem.costs.overhaul if self.overhauls else problem.costs.preventive
        self.job_cost, self.cycle = self.bare_job + setups, achieved.cycle_length
        jobs = achieved.preventive_probability / self.cycle
        self.cost_rate, self.inspection_rate = self.job_cost * jobs, 0.0
        if self.pricing.repeats:
            self.cycle = optimum.policy.overhauls.interval or self.cycle
            self.cost_rate = self.job_cost / self.cycle
        else:
            self.cost_rate += costs.corrective * achieved.failure_probability / self.cycle
            if costs.inspection:
                self.inspection_rate = max(achieved.cost_rate - self.cost_rate.mean(), 0.0)

    def bearing(self, setups: Array) -> "Regime":
        return self if (setups == self._setups).all() else Regime(self._kind, self._bare, setups)

    def due_in(self, states: States) -> Array:
        overhaul = self.tracker.overhaul_age(states)
        due = self.tracker.due_age(states)
        return (due if overhaul is None else np.minimum(due, overhaul)) - states.age

    def cycles(
        self, states: States, horizon: float, random: np.random.Generator, replicates: int
    ) -> Array:
        """The cycle of a unit that has failed ends now."""
        cycles, working = np.zeros((len(states), replicates, 3)), np.flatnonzero(~states.failed)
        cycles[states.failed, :, 0] = np.inf
        horizon += _CYCLES_SAMPLED * self.cycle if self.cycle < math.inf else 0
        for part in chunks(working.size, max(_SAMPLES_AT_ONCE // replicates, 1)):
            some = states[working[part]]
            due = self.due_in(some)[:, None]
            if self.pricing.repeats:
                cycles[working[part]] = np.inf
                cycles[working[part], :, 0] = due
                continue
            drawn = self.tracker.sample(some, horizon, random, replicates)
            time, failed, life = drawn.time, drawn.failed, drawn.life
            # A rule that acts on readings gives no date for a unit that fails first.
            foreseen = np.where(due > time, due, np.inf)
            due = np.where(failed, foreseen, np.where(time > 0, time, np.minimum(due, 0)))
            ends = np.where(failed, time, np.maximum(life, time * (1 + 1e-12)))
            cycles[working[part]] = np.stack([due, ends, life], axis=2)
        return cycles

    def sampled(
        self,
        states: States,
        rows: Indices,
        horizon: float,
        random: np.random.Generator,
        replicates: int,
    ) -> Sampled:
        rates = np.zeros((len(states), 2))
        if self.pricing.repeats:
            idle = self._kind.price(self.problem, v1.Policy(run_to_failure=v1.RunToFailure()))
            for at, pricing in enumerate((self.pricing, idle)):
                rates[:, at] = _repairs(pricing, states, horizon, random) / horizon
        cycles = self.cycles(states, horizon, random, replicates)
        return Sampled(cycles, rates, self.job_cost[rows], self.cost_rate[rows])

    def curve(self, new_cycles: Array, period: float) -> tuple[Array, tuple[float, float]]:
        """A job's penalty about its due time, with the first time and the spacing."""
        due, costs = new_cycles[:, 0], self.problem.costs
        extra = costs.corrective - (0 if self.pricing.repeats else costs.preventive)
        if (due == due[0]).all() and 0 < due[0] < math.inf:  # The rule goes by age alone.
            [life] = self.tracker.outlook(new_units(self.tracker, 1)).lives
            ages = np.linspace(0, 2 * due[0], CURVE_POINTS)
            return shift_penalties(life, due[0], ages, extra), (-due[0], ages[1])
        times = np.linspace(-period, period, CURVE_POINTS)
        curve = np.maximum(-times * self.cost_rate.mean(), times * _STEEP * extra / period)
        return curve, (-period, times[1] - times[0])


def _repairs(
    pricing: Pricing, states: States, horizon: float, random: np.random.Generator
) -> Array:
    """Each machine's mean number of failures."""
    assert pricing.repeats is not None
    replicates = max(_SAMPLES_AT_ONCE // len(states), 2)
    unit, counts = np.arange(len(states)).repeat(replicates), np.zeros(len(states))
    for events in pricing.repeats.events(states[unit], horizon, random):
        checkpoint()
        if events.stop is Stop.FAILURE:
            counts += np.bincount(unit[events.rows[events.time < horizon]], minlength=counts.size)
    return counts / replicates


def read_regime(problem: v1.Problem, setups: Array) -> Regime:
    with Within("problem"):
        takes = ("model", "costs", "inspection_interval", "time_unit", "currency")
        fields.allow_only(problem, takes, USER)
        with Within("costs"):
            takes_costs = ("preventive", "corrective", "inspection", "overhaul")
            fields.allow_only(problem.costs, takes_costs, USER)
    kind = kinds.of_model(problem.model, "problem.model").unit_kind("problem.model")
    return Regime(kind, problem, setups)


class Group:
    """Its tables have a row for each of `rows`, the units that have no error."""

    def __init__(self, asked: v1.PlanGroup, regime: Regime, site: Indices, plant: Plant) -> None:
        checks.non_negative("hours", asked.hours)
        self.asked, self.trust = asked, Trust.of_problem(asked.problem)
        self.shared = regime.bearing(plant.later_cost[site])
        self.alone = self.shared.bearing(plant.setup[site, MONEY])
        cycles, way_out = plant.period * plant.periods / self.shared.cycle, "Plan less far ahead."
        checks.at_most(
            "problem.model", round(cycles), limits.RENEWALS_PER_UNIT, "cycles in the plan", way_out
        )
        try:
            check_columns(asked.units, "age", "reading_counts")
            self.tracked = Tracked(self.shared.tracker, self.trust, Batch.of_columns(asked.units))
        except RefusalError as error:
            error.field = error.field.replace("columns", "units", 1)
            raise
        penalty, risk = self._penalties(plant)
        last = self._last_periods(plant, site)
        self.rows = np.flatnonzero(self.tracked.valid())
        self.penalty, self.risk, self.last_period = (
            penalty[self.rows],
            risk[self.rows],
            last[self.rows],
        )
        self.site, self.states = site[self.rows], self.tracked.states[self.rows]

    def _penalties(self, plant: Plant) -> tuple[Array, Array]:
        regime, states, failure = (
            self.shared,
            self.tracked.states,
            self.asked.problem.costs.corrective,
        )
        timeline = Timeline.of(plant.period, plant.in_sight, regime.cycle)
        penalty, risk = np.zeros((2, len(states), plant.in_sight + 1))
        starts = plant.period * np.arange(plant.in_sight + 1)
        for rows, outlook in self.tracked.outlooks():
            due = regime.due_in(states[rows]) if regime.pricing.repeats else None
            survival, failed = np.empty((2, rows.size, timeline.points.size))
            for at, life in enumerate(outlook.lives):
                checkpoint()
                survival[at] = life.survival(timeline.points)
                alarm = outlook.alarms[at] if outlook.alarms else None
                failed[at] = failed_by(life, alarm, survival[at], timeline.points)
                if due is not None and due[at] < math.inf:
                    best = max(due[at], 0.0)
                    own = shift_penalties(
                        life, best, np.append(starts[:-1], max(starts[-1], best)), failure
                    )
                    # A machine that is overdue already fails faster than its job is worth.
                    own += (best - due[at]) / regime.cycle * regime.cost_rate[rows[at]] * starts
                    penalty[rows[at]] = own - own.min()
                elif due is not None:
                    penalty[rows[at], :-1] = regime.job_cost[rows[at]]
            own, risk[rows] = renewal_penalties(
                timeline, survival, failed, regime.job_cost[rows], failure, regime.cost_rate[rows]
            )
            if due is None:
                penalty[rows] = own
        return penalty, risk

    def _last_periods(self, plant: Plant, site: Indices) -> Indices:
        deadline = np.array(self.asked.deadline or [np.nan] * site.size)
        for row in np.flatnonzero(deadline < 0).tolist():
            problem = f"is {deadline[row]:g}. Give 0 for a job that is overdue."
            self.tracked.errors[row] = InvalidInputError("deadline", problem)
        periods: Array = np.fmin(deadline / plant.period * (1 + 1e-9), 2**31)
        return periods.clip(0).astype(np.int64)
