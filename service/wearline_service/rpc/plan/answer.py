"""Makes a plan, and writes it into the response."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError, RefusalError, Within
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.plant.solver import GOOD_GAP, Plan, solve
from wearline_service.plant.spares import StockTerms, best_stock, orders
from wearline_service.plant.workload import HOURS, MONEY, SLACK
from wearline_service.rpc import fields
from wearline_service.rpc.answers import add_warnings, code_of, item_error
from wearline_service.rpc.plan.fleet import Fleet
from wearline_service.rpc.plan.groups import Group, read_regime
from wearline_service.rpc.plan.outcomes import write_outcomes
from wearline_service.rpc.plan.plant import Plant, read_plant
from wearline_service.rpc.trust import check_same_unit

Reason = v1.JobReason


def answer(request: v1.PlanWorkRequest) -> v1.PlanWorkResponse:
    plant, confidence, response = (
        read_plant(request),
        fields.confidence(request),
        v1.PlanWorkResponse(),
    )
    stock_terms = {}
    for at, asked in enumerate(request.groups):
        with Within(f"groups[{at}]"):
            _agree_on_units(asked.problem, response)
            if asked.HasField("spares"):
                stock_terms[at] = _read_stock_terms(asked.spares)
    groups, plant = _read_groups(request, plant, response)
    fleet = Fleet([*groups.values()], [*groups], plant)
    plan = solve(fleet.work)
    response.objective, response.bound, response.gap = plan.objective, plan.bound, plan.gap
    load = fleet.work.by_site(plan.choice)[1].sum(axis=0)
    _write_jobs(fleet, plan, load, response)
    _write_periods(request, fleet, plan, load, response)
    failures = write_outcomes(fleet, plan, confidence, request.seed, response)
    listed = np.zeros((len(groups), plant.in_sight + 1), dtype=np.int64)
    np.add.at(listed, (fleet.group, np.where(fleet.has_failed, 0, plan.choice)), 1)
    for (at, group), jobs, count in zip(groups.items(), listed, failures, strict=True):
        if at in stock_terms:
            with Within(f"groups[{at}].spares"):
                _write_stock(
                    group.asked, stock_terms[at], plant, jobs, count, response.spares.add()
                )
    _write_warnings([*groups.values()], plan, response)
    return response


def _agree_on_units(problem: v1.Problem, response: v1.PlanWorkResponse) -> None:
    for name in ("time_unit", "currency"):
        stated = getattr(problem, name) or getattr(problem.model.identity, name)
        check_same_unit(f"problem.{name}", stated, getattr(response, name), "an earlier group's")
        setattr(response, name, getattr(response, name) or stated)


def _read_groups(
    request: v1.PlanWorkRequest, plant: Plant, response: v1.PlanWorkResponse
) -> tuple[dict[int, Group], Plant]:
    """Those that have a unit to plan for. If none has, the first error is the call's."""
    regimes, groups, faults = {}, dict[int, Group](), dict[tuple[int, ...], RefusalError]()
    sharers = np.zeros_like(plant.sharers)
    for at, (asked, site) in enumerate(zip(request.groups, plant.site_of, strict=True)):
        checkpoint()
        try:
            regimes[at] = read_regime(asked.problem, plant.later_cost[site])
            np.add.at(sharers, site, regimes[at].has_jobs)
        except RefusalError as error:
            faults[at,] = error
    plant = replace(plant, sharers=sharers)  # Units that run to failure share no set-up.
    for at, regime in regimes.items():
        checkpoint()
        try:
            group = Group(request.groups[at], regime, plant.site_of[at], plant)
        except RefusalError as error:
            faults[at,] = error
        else:
            faults |= {(at, row): error for row, error in group.tracked.errors.items()}
            groups |= {at: group} if group.rows.size else {}
    for (at, *rows), fault in sorted(faults.items()):
        place = f"groups[{at}]" + "".join(f".units[{row}]" for row in rows)
        response.errors.append(item_error(place, fault))
        if not groups:
            raise type(fault)(response.errors[0].field, fault.problem)
    return groups, plant


def _write_jobs(fleet: Fleet, plan: Plan, load: Array, response: v1.PlanWorkResponse) -> None:
    work, periods, failed = fleet.work, fleet.plant.periods, fleet.has_failed
    choice = np.where(failed, 0, plan.choice)
    best = np.where(failed, 0, work.periods - fleet.penalty[:, ::-1].argmin(axis=1))
    listed = np.flatnonzero((choice < periods) | (best < periods))
    reasons, ids = (
        _reasons(fleet, plan.choice, best, load),
        [it.asked.units.id for it in fleet.groups],
    )
    for unit in listed[np.lexsort((work.site[listed], choice[listed].clip(max=periods)))].tolist():
        checkpoint()
        group, period = fleet.groups[fleet.group[unit]], int(choice[unit])
        overhauls = group.shared.overhauls and not failed[unit]
        response.jobs.add(
            unit=ids[fleet.group[unit]][int(fleet.row[unit])],
            group=group.asked.name,
            site=fleet.site_names[work.site[unit]],
            action="UNIT_ACTION_OVERHAUL" if overhauls else "UNIT_ACTION_REPLACE",
            period=(period + 1) * (period < periods),
            best_period=int((best[unit] + 1) * (best[unit] < periods)),
            reason=reasons[unit],
            penalty=fleet.penalty[unit, period],
            cost=group.asked.problem.costs.corrective if failed[unit] else work.job[unit, MONEY],
            hours=work.job[unit, HOURS],
            risk=1.0 if failed[unit] else fleet.risk[unit, min(period, periods)],
        )


def _reasons(fleet: Fleet, choice: Indices, best: Indices, load: Array) -> list[Reason.ValueType]:
    work, limits, later = fleet.work, fleet.work.limits, fleet.work.periods
    site, wanted, given = work.site, best.clip(max=later - 1), choice.clip(max=later - 1)
    is_made = work.jobs_by_visit(choice)[site, wanted] > 0
    needs = work.job + work.setup[site, :, wanted] * ~is_made[:, None]
    room = (limits.most * (1 + SLACK) - limits.used(load))[:, None, None]
    room = np.where(limits.counts > 0, room, np.inf).min(axis=0, initial=np.inf)
    is_full = (needs > room.T[wanted]) & (best < later)[:, None]
    is_still = fleet.is_still[site, given] & (choice < later)
    gains = work.setup[site, :, wanted].any(axis=1) | (best == later) | fleet.needs_shutdown
    shares = fleet.plant.setup[fleet.sites][site].any(axis=1)
    misses_shutdown = fleet.needs_shutdown & ~fleet.is_still[site, wanted]
    joins_others = (work.jobs_by_visit(choice)[site, given] > 1) & (choice < later)
    is_crowded_out = is_full.any(axis=1) & (choice > best)
    reasons = {
        Reason.JOB_REASON_FAILED: fleet.has_failed,
        Reason.JOB_REASON_DUE: choice == best,
        Reason.JOB_REASON_DEADLINE: best > fleet.last_period,
        Reason.JOB_REASON_UNPLANNED_STOP: is_still & gains & (choice == 0) & fleet.is_stopped[site],
        Reason.JOB_REASON_SHUTDOWN: (is_still & gains) | misses_shutdown,
        Reason.JOB_REASON_SHARED_VISIT: shares & ~is_made & joins_others & ~is_crowded_out,
        Reason.JOB_REASON_CREW: is_full[:, HOURS],
        Reason.JOB_REASON_BUDGET: is_full[:, MONEY],
    }
    # Otherwise it waits for a visit after the plan, or has made room for a job that needs more.
    scarcer = Reason.JOB_REASON_CREW if limits.counts[:, HOURS].any() else Reason.JOB_REASON_BUDGET
    otherwise = np.where(shares | (not limits.most.size), Reason.JOB_REASON_SHARED_VISIT, scarcer)
    found: list[Reason.ValueType] = np.select([*reasons.values()], [*reasons], otherwise).tolist()
    return found


def _write_periods(
    request: v1.PlanWorkRequest,
    fleet: Fleet,
    plan: Plan,
    load: Array,
    response: v1.PlanWorkResponse,
) -> None:
    jobs = fleet.work.jobs_by_visit(plan.choice)
    for k in range(fleet.plant.periods):
        crew, budget = (
            it[k % len(it)] if it else None for it in (request.crew_hours, request.period_budget)
        )
        response.periods.add(
            start=k * fleet.plant.period,
            jobs=int(jobs[:, k].sum()),
            visits=int(np.count_nonzero(jobs[:, k])),
            hours=load[HOURS, k],
            spend=load[MONEY, k],
            crew_hours=crew,
            budget=budget,
        )


def _read_stock_terms(spares: v1.Spares) -> StockTerms:
    with Within("spares"):
        for name in ("lead_time", "order_cost", "demand_rate"):
            checks.non_negative(name, getattr(spares, name))
        holding, shortage = (
            checks.positive(name, getattr(spares, name)) if spares.HasField(name) else None
            for name in ("holding_cost", "shortage_cost")
        )
        if (level := fields.optional(spares, "service_level")) is not None:
            checks.between("service_level", level, 0.5, 0.9999)
        if (level is None) == (shortage is None):
            raise InvalidInputError("", "needs a service_level or a shortage_cost. Give one.")
        if shortage or spares.order_cost:
            fields.require(spares, "holding_cost")
    return StockTerms(spares.lead_time, level, holding, shortage, spares.order_cost)


def _write_stock(
    asked: v1.PlanGroup,
    terms: StockTerms,
    plant: Plant,
    jobs: Indices,
    failures: float,
    into: v1.Stock,
) -> None:
    rate = fields.optional(asked.spares, "demand_rate")
    rate = failures / (plant.period * plant.periods) if rate is None else rate
    stock = best_stock(rate, terms)
    lead = math.ceil(min(terms.lead_time / plant.period * (1 - 1e-9), plant.periods))
    placed, without = orders(stock, jobs[: plant.periods], lead, asked.spares.on_hand)
    into.CopyFrom(
        v1.Stock(
            group=asked.name,
            demand_rate=rate,
            orders=placed.tolist(),
            jobs_without_parts=without,
            **vars(stock),
        )
    )


def _write_warnings(groups: Sequence[Group], plan: Plan, response: v1.PlanWorkResponse) -> None:
    """One for each code, however many groups have it."""
    found = defaultdict[v1.WarningCode.ValueType, dict[int, str]](dict)
    for at, group in enumerate(groups):
        checkpoint()
        for warning in (*group.trust.model.warnings, *group.shared.warnings):
            found[warning.code].setdefault(at, warning.message[:1000])
        for notices in group.tracked.notices.values():
            for notice in notices.values():
                found[code_of(notice.concern)].setdefault(at, notice.message)
    own = []
    if response.errors:
        text = f"Left out for an error: {len(response.errors):,}. {response.errors[0].message}"
        own.append(Notice(Concern.NOT_COMPUTED, text))
    if plan.gap > GOOD_GAP:
        text = (
            f"The search reached its limit. A better plan may save {plan.gap:.1%} of its objective."
        )
        own.append(Notice(Concern.COARSE_GRID, text))
    add_warnings(response.warnings, own)
    for code, texts in found.items():
        at, text = next(iter(texts.items()))
        others = f" and {len(texts) - 1:,} more" * (len(texts) > 1)
        response.warnings.add(
            code=code, message=f"For {groups[at].asked.name[:60]!r}{others}: {text}"
        )
