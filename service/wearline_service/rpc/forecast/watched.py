"""A fleet under a model that watches each unit's condition, from the calls of its kind."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from wearline import v1
from wearline_service import checks, limits
from wearline_service.errors import RefusalError, Within
from wearline_service.fleet.model import Calendar, Fleet, Regime
from wearline_service.fleet.ranking import alarm_first, first_period
from wearline_service.fleet.remainders import Remainders
from wearline_service.fleet.sampled_paths import Renewal, sampled_follower
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import chunks
from wearline_service.rpc import kinds
from wearline_service.rpc.evaluate_policy import Evaluation
from wearline_service.rpc.forecast.rows import Rows
from wearline_service.rpc.forecast.sampler import RemainderSampler, WorkingUnit

_PLACE = "problem.model"
# New units draw their cycles from a pool, since a simulator is slow to call for a few.
_POOL, _BATCH = 96_000, 8000


def read_fleet(rows: Rows, calendar: Calendar) -> Fleet | None:
    """None if every unit has an error."""
    request, problem = rows.request, rows.request.problem
    forecast, optimize, evaluate, update = (
        kinds.function_for(problem.model, _PLACE, name)
        for name in ("forecast", "optimize", "evaluate", "update")
    )
    way_out = "Split them over several calls."
    checks.at_most("units", rows.plain.size, limits.WATCHED_UNITS, "units", way_out)
    policy, notices = v1.Policy(), []
    policy.CopyFrom(request.policy)
    if not request.HasField("policy"):
        optimum = optimize(v1.OptimizePolicyRequest(problem=problem))
        policy, notices = optimum.policy, _notices(optimum.warnings)
    evaluation: Evaluation = evaluate(v1.EvaluatePolicyRequest(problem=problem, policy=policy))
    if problem.HasField("inspection_interval"):
        policy.inspection_interval = problem.inspection_interval
    try:
        updater = update(v1.UpdatePosteriorRequest(model=problem.model, policy=policy))
    except RefusalError as error:
        if error.field.startswith("model"):
            error.field = f"problem.{error.field}"
        raise
    answers = [found for row in range(rows.plain.size) if (found := rows.update(row, updater))]
    if not answers:
        return None
    units, sampler = rows.valid_units(), forecast(request, policy)
    working = {
        row: WorkingUnit(answer.condition, outlook)
        for row, (answer, outlook) in enumerate(answers)
        if outlook is not None
    }
    due_in, risk, service = np.zeros(len(answers)), np.ones(len(answers)), np.zeros(len(answers))
    for row, (_, outlook) in working.items():
        due_in[row] = max(outlook.due_in, 0.0)
        chance, worked = first_period(outlook.remaining_life, np.zeros(1), calendar.period)
        risk[row], service[row] = chance.item(), worked.item()
        if outlook.alarm is not None:
            alarm = alarm_first(outlook.remaining_life, outlook.alarm, calendar.period)
            risk[row] = max(risk[row] - alarm, 0.0)

    achieved = evaluation.performance
    extra = (units.preventive - problem.costs.preventive) * achieved.preventive_probability
    extra += (units.corrective - problem.costs.corrective) * achieved.failure_probability
    cost_rate = achieved.cost_rate + extra / achieved.cycle_length

    # A stream of its own, apart from the one that the futures use.
    random = np.random.default_rng([request.seed, 1])
    regimes = [_regime(evaluation, calendar, len(answers), random)]
    if not policy.HasField("run_to_failure"):
        idle = v1.Policy(run_to_failure=v1.RunToFailure())
        if policy.HasField("inspection_interval"):
            idle.inspection_interval = policy.inspection_interval
        baseline = evaluate(v1.EvaluatePolicyRequest(problem=problem, policy=idle))
        regimes.append(_regime(baseline, calendar, len(answers), random))

    def remainders(some: Indices, random: np.random.Generator, replicates: int) -> Remainders:
        # Each outlook is let go here: freeing them all at the end is too long a pause.
        taken = [working.pop(row, None) for row in some.tolist()]
        return _with_failed(sampler, taken, random, replicates)

    follow = sampled_follower(units, remainders, [renewal for _, renewal in regimes], calendar)
    planned, unplanned = regimes[0][0], regimes[-1][0]
    notices = [*notices, *evaluation.notices, *_unit_notices(answer for answer, _ in answers)]
    return Fleet(units, due_in, risk, service, cost_rate, follow, planned, unplanned, notices)


def _with_failed(
    sampler: RemainderSampler,
    units: list[WorkingUnit | None],
    random: np.random.Generator,
    replicates: int,
) -> Remainders:
    """The cycle of a unit that has failed, given as None, ends now."""
    works = np.array([unit is not None for unit in units])
    time, life = np.zeros((2, len(units), replicates))
    failed, next_inspection = np.ones(time.shape, dtype=bool), None
    alarmed = np.zeros(time.shape, dtype=bool)
    if works.any():
        sampled = sampler([unit for unit in units if unit is not None], random, replicates)
        time[works], failed[works], life[works] = sampled.time, sampled.failed, sampled.life
        if sampled.alarmed is not None:
            alarmed[works] = sampled.alarmed
        if sampled.next_inspection is not None:
            next_inspection = np.full(len(units), np.inf)
            next_inspection[works] = sampled.next_inspection
    return Remainders(time, failed, life, next_inspection, alarmed)


def _regime(
    evaluation: Evaluation, calendar: Calendar, units: int, random: np.random.Generator
) -> tuple[Regime, Renewal]:
    until = evaluation.simulator_until
    simulator = until(calendar.horizon) if until else evaluation.simulator
    with Within(_PLACE):
        pool = [simulator(random, _BATCH)(0.0) for _ in chunks(_POOL, _BATCH)]
    length = np.concatenate([cycles.uptime for cycles in pool])
    failed = np.concatenate([cycles.corrective for cycles in pool]) > 0

    def new_cycles(rows: Indices, random: np.random.Generator) -> tuple[Array, Mask]:
        picks = random.integers(length.size, size=rows.size)
        return length[picks], failed[picks]

    regime = Regime(np.full(units, np.minimum(length, calendar.horizon).mean()))
    terms = evaluation.terms
    if terms.inspection_interval and any(np.any(cycles.inspections) for cycles in pool):
        return regime, Renewal(new_cycles, terms.costs.inspection, terms.inspection_interval)
    return regime, Renewal(new_cycles)


def _notices(warnings: Iterable[v1.Warning]) -> list[Notice]:
    return [Notice(_concern(warning), warning.message) for warning in warnings]


def _concern(warning: v1.Warning) -> Concern:
    return Concern[v1.WarningCode.Name(warning.code).removeprefix("WARNING_CODE_")]


def _unit_notices(answers: Iterable[v1.UnitUpdate]) -> list[Notice]:
    """One for each code, however many units have it."""
    counts: Counter[Concern] = Counter()
    first: dict[Concern, str] = {}
    for answer in answers:
        notices = _notices(answer.warnings)
        counts.update({notice.concern for notice in notices})
        for notice in notices:
            first.setdefault(notice.concern, notice.message)
    return [
        Notice(concern, f"For {counts[concern]:,} unit(s), of which this is the first: {message}")
        for concern, message in first.items()
    ]
