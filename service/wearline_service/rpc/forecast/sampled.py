"""A fleet whose future is simulated, from each unit's state and then from new."""

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError, Within
from wearline_service.fleet.model import Calendar, Fleet, Regime, Units
from wearline_service.fleet.ranking import alarm_first, first_period
from wearline_service.fleet.repeating_paths import mean_stops, repeating_follower
from wearline_service.fleet.sampled_paths import Renewal, sampled_follower
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import chunks
from wearline_service.policies.tracking import Remainders, States
from wearline_service.rpc.protocol import Outlook, Pricing, UnitKind
from wearline_service.rpc.units import count_units

# New units draw their cycles from a pool, since a simulator is slow to call for a few.
_POOL, _BATCH = 96_000, 8000
_REPLICATES_TO_RANK = 50


class SampledForecaster:
    """Follows the request's policy, or else the kind's cheapest."""

    def __init__(self, kind: UnitKind, request: v1.ForecastFleetRequest) -> None:
        way_out = "Split them over several calls."
        checks.at_most("units", count_units(request), limits.WATCHED_UNITS, "units", way_out)
        self._kind, self._request = kind, request
        self._policy, self._notices = request.policy, list[Notice]()
        if not request.HasField("policy"):
            optimum = kind.optimize(v1.OptimizePolicyRequest(problem=request.problem))
            self._policy, self._notices = optimum.policy, [*map(_notice, optimum.warnings)]
        if request.HasField("budget") and self._policy.HasField("overhauls"):
            problem = "buys replacements, but this policy overhauls. Leave it out, and go by rank."
            raise InvalidInputError("budget", problem)
        self._pricing = kind.price(request.problem, self._policy)
        self.tracker = self._pricing.tracker
        self._first_periods = list[tuple[float, float]]()

    def note_outlook(self, outlook: Outlook, calendar: Calendar) -> None:
        """Keeps each unit's risk of failure in the first period, and the time that it works."""
        period = calendar.period
        for row, life in enumerate(outlook.lives):
            risk, worked = first_period(life, np.zeros(1), period)
            alarm = alarm_first(life, outlook.alarms[row], period) if outlook.alarms else 0.0
            self._first_periods.append((max(risk.item() - alarm, 0.0), worked.item()))

    def fleet(self, units: Units, states: States, calendar: Calendar) -> Fleet:
        request, pricing, works = self._request, self._pricing, ~states.failed
        due_in, service, risk = np.zeros(works.size), np.zeros(works.size), np.ones(works.size)
        if works.any():
            due = self.tracker.due_age(states[works])
            if (overhaul := self.tracker.overhaul_age(states[works])) is not None:
                due = np.minimum(due, overhaul)
            due_in[works] = (due - states.age[works]).clip(0)
            risk[works], service[works] = np.array(self._first_periods).T
        achieved, shared = pricing.performance, request.problem.costs
        extra = (units.preventive - shared.preventive) * achieved.preventive_probability
        extra += (units.corrective - shared.corrective) * achieved.failures_per_cycle
        cost_rate = achieved.cost_rate + extra / achieved.cycle_length

        # A stream of its own, apart from the one that the futures use.
        random = np.random.default_rng([request.seed, 1])
        pricings, saving = [pricing], None
        if replaces := not self._policy.HasField("run_to_failure"):
            interval = self._policy.inspection_interval or None
            idle = v1.Policy(run_to_failure=v1.RunToFailure(), inspection_interval=interval)
            pricings.append(self._kind.price(request.problem, idle))

        def remainders(rows: Indices, random: np.random.Generator, replicates: int) -> Remainders:
            return self._remainders(states[rows], calendar.horizon, random, replicates)

        if repeats := [each.repeats for each in pricings if each.repeats]:
            stops = [mean_stops(each, states, calendar.horizon, 2, random) for each in repeats]
            regimes = [
                Regime(np.full(works.size, calendar.horizon / (1 + it.mean()))) for it in stops
            ]
            follow = repeating_follower(units, states, repeats, shared.overhaul, calendar)
            # A policy whose cost has no bound is charged its mean over the horizon.
            in_sight = units.corrective * stops[0].mean() / calendar.horizon
            cost_rate = np.where(np.isfinite(cost_rate), cost_rate, in_sight)
            replicates = max(_REPLICATES_TO_RANK, _POOL // works.size)
            failures = mean_stops(repeats[-1], states, calendar.period, replicates, random)
            saving = units.corrective * failures - cost_rate * calendar.period
        else:
            pairs = [_regime(each, calendar, works.size, random) for each in pricings]
            regimes = [regime for regime, _ in pairs]
            follow = sampled_follower(units, remainders, [it for _, it in pairs], calendar)
        return Fleet(
            *(units, due_in, risk, service, cost_rate, follow, regimes[0], regimes[-1]),
            notices=[*self._notices, *pricing.notices],
            best_left=np.full(works.size, not replaces and not request.HasField("policy")),
            saving=saving,
        )

    def _remainders(
        self, states: States, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        """The cycle of a unit that has failed ends now."""
        works, inspection = ~states.failed, np.full(len(states), np.inf)
        time, life = np.zeros((2, works.size, replicates))
        failed, alarmed = np.ones(time.shape, dtype=bool), np.zeros(time.shape, dtype=bool)
        if works.any():
            sampled = self.tracker.sample(states[works], horizon, random, replicates)
            time[works], failed[works], life[works] = sampled.time, sampled.failed, sampled.life
            if sampled.alarmed is not None:
                alarmed[works] = sampled.alarmed
            if sampled.next_inspection is not None:
                inspection[works] = sampled.next_inspection
        return Remainders(time, failed, life, inspection, alarmed)


def _regime(
    pricing: Pricing, calendar: Calendar, units: int, random: np.random.Generator
) -> tuple[Regime, Renewal]:
    simulator = pricing.simulator(calendar.horizon)
    with Within("problem.model"):
        pool = [simulator(random, _BATCH)(0.0) for _ in chunks(_POOL, _BATCH)]
    length = np.concatenate([cycles.uptime for cycles in pool])
    failed = np.concatenate([cycles.corrective for cycles in pool]) > 0

    def new_cycles(rows: Indices, random: np.random.Generator) -> tuple[Array, Mask]:
        picks = random.integers(length.size, size=rows.size)
        return length[picks], failed[picks]

    regime = Regime(np.full(units, np.minimum(length, calendar.horizon).mean()))
    if interval := pricing.tracker.inspection_interval:
        if pricing.tracker.skips_inspections:  # Their cost is spread evenly over a cycle.
            made = sum(np.sum(cycles.inspections) for cycles in pool)
            interval = float(length.sum() / max(made + length.size / 2, 1))
        return regime, Renewal(new_cycles, pricing.terms.costs.inspection, interval)
    return regime, Renewal(new_cycles)


def _notice(warning: v1.Warning) -> Notice:
    name = v1.WarningCode.Name(warning.code).removeprefix("WARNING_CODE_")
    return Notice(Concern[name], warning.message)
