"""Finds a plan, and proves how near the best it is.

Only the limits tie sites together. With a price on each limit, every site is planned alone, which
gives a bound. Dantzig-Wolfe finds the best prices, and a mixture of the plans that they gave.
Visits are settled from that mixture a few at a time, and an integer programme places the last jobs.
"""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.plant.programme import best_among, best_mixture
from wearline_service.plant.visits import best_for_sites
from wearline_service.plant.workload import MONEY, Workload

GOOD_GAP = 0.01
_EXACT_GAP, _PRICE_GAP = 1e-6, 1e-3
_BLOCKS, _ROUNDS, _SMOOTHING = 64, 150, 0.6
_FEW_CHOICES, _SOME_CHOICES = 500, 4000
_SETTLING_ROUNDS, _LIKELY = 12, 0.8
_NODES, _CELLS_AT_ONCE = 100, 50_000


@dataclass(frozen=True)
class Plan:
    choice: Indices
    objective: float
    bound: float
    prices: Array
    """What more of each resource in each period would save."""

    @property
    def gap(self) -> float:
        gap = 1 - self.bound / self.objective if self.objective else 0.0
        return gap if gap > _EXACT_GAP else 0.0


def solve(work: Workload) -> Plan:
    # Work that is better left until later would only use up the limits.
    allowed = np.isfinite(work.penalty)
    allowed[:, :-1] &= work.penalty[:, :-1] < work.penalty[:, -1:]
    work = replace(work, penalty=np.where(allowed, work.penalty, np.inf))
    prices = np.zeros(work.limits.most.size)
    choice, bound = _at_prices(work, prices)
    plan = _better(work, Plan(choice, np.inf, bound, work.limits.prices(prices)), choice)
    if plan.objective == np.inf:
        plan = _within_limits(work, plan)
    choices = allowed[allowed.sum(axis=1) > 1].sum()
    if plan.gap and (choices <= _FEW_CHOICES or (plan.gap > GOOD_GAP and choices <= _SOME_CHOICES)):
        effort = (5000, _EXACT_GAP) if choices <= _FEW_CHOICES else (20, GOOD_GAP / 2)
        found, bound = best_among(work, allowed, *effort)
        plan = replace(_better(work, plan, found), bound=max(plan.bound, bound))
    if plan.objective == np.inf:
        plan = _better(work, plan, _only_what_must_be_done(work, allowed))
    return replace(plan, bound=float(np.clip(plan.bound, 0, plan.objective)))


def _better(work: Workload, plan: Plan, choice: Indices | None) -> Plan:
    if choice is not None:
        costs, loads = work.by_site(choice)
        if costs.sum() < plan.objective and work.limits.allow(loads.sum(axis=0)):
            return replace(plan, choice=choice, objective=float(costs.sum()))
    return plan


def _at_prices(work: Workload, of_limits: Array) -> tuple[Indices, float]:
    """The best plan if the limits could be bought at these prices, and the bound that it gives."""
    prices, starts = work.limits.prices(of_limits), work.starts
    cost, setup = work.penalty.copy(), np.zeros((len(work.setup), work.periods + 1))
    cost[:, :-1] += work.job @ prices
    setup[:, :-1] = work.setup[:, MONEY] + (work.setup * prices).sum(axis=1)
    choice, bound = np.empty(len(cost), np.int64), -float(of_limits @ work.limits.most)
    batch = starts[:-1] * cost.shape[1] // _CELLS_AT_ONCE
    for sites in np.split(np.arange(len(setup)), np.flatnonzero(np.diff(batch)) + 1):
        checkpoint()
        first, end = sites[0], sites[-1] + 1
        cells = np.diff(starts[first : end + 1]).max() * cost.shape[1]
        nodes = int(np.clip(4 * _CELLS_AT_ONCE // cells, 3, _NODES))
        bound += best_for_sites(cost, setup[first:end], starts[first : end + 1], nodes, choice)
    return choice, bound


@dataclass(frozen=True)
class _Mixture:
    choices: Indices
    """A row for each of some plans."""
    weights: Array
    """Of each of those plans at each site."""
    prices: Array
    bound: float

    def allowed(self, work: Workload) -> Mask:
        """The choices in it. A unit with several may also wait until later."""
        allowed = np.zeros(work.penalty.shape, dtype=bool)
        plan, unit = (self.weights[:, work.site] > 1e-9).nonzero()
        allowed[unit, self.choices[plan, unit]] = True
        allowed[:, -1] |= allowed.sum(axis=1) > 1
        return allowed & np.isfinite(work.penalty)


def _within_limits(work: Workload, plan: Plan) -> Plan:
    """Settles the visits that the mixture is surest of, and prices the rest again."""
    first = mixture = _best_prices(work, np.zeros(work.limits.most.size))
    plan = replace(plan, bound=mixture.bound, prices=work.limits.prices(mixture.prices))
    is_made, is_free = np.zeros((2, len(work.setup), work.periods), dtype=bool)
    is_free[:] = work.setup.sum(axis=1) > 0
    is_made[:] = ~is_free
    for rounds_left in range(_SETTLING_ROUNDS, -1, -1):
        plans = zip(mixture.choices, mixture.weights, strict=True)
        shares = (
            sum(weight[:, None] * (work.jobs_by_visit(it) > 0) for it, weight in plans) * is_free
        )
        is_made |= shares > 1 - 1e-6
        is_unsure = (shares > 1e-6) & ~is_made
        if not (is_unsure.any() and rounds_left):
            is_made |= is_unsure
            break
        sureness = np.where(is_unsure, shares, 0)
        surest = np.argsort(-sureness.max(axis=1), kind="stable")[
            : -(-is_unsure.any(axis=1).sum() // 3)
        ]
        is_made[surest, sureness[surest].argmax(axis=1)] = True
        is_made |= sureness > _LIKELY
        is_free &= (is_unsure.sum(axis=1, keepdims=True) > 0) & ~is_made
        mixture = _best_prices(work.with_visits(is_made, is_free), mixture.prices)
    settled = work.with_visits(is_made, np.zeros_like(is_free))
    plan = _better(work, plan, best_among(settled, _by_unit(settled, mixture), 10, _PRICE_GAP)[0])
    allowed = first.allowed(work)
    if plan.gap > GOOD_GAP and allowed[allowed.sum(axis=1) > 1].sum() <= _SOME_CHOICES // 2:
        plan = _better(work, plan, best_among(work, allowed, 10, GOOD_GAP)[0])
    return plan


def _by_unit(work: Workload, mixture: _Mixture) -> Mask:
    """With the visits settled, decides all units but one for each limit. Gives their choices."""
    allowed, is_possible = mixture.allowed(work), np.isfinite(work.penalty)
    unit, period = allowed.nonzero()
    counts = np.pad(work.limits.counts, ((0, 0), (0, 0), (0, 1)))
    uses = np.einsum("nr,lrn->nl", work.job[unit], counts[:, :, period])
    costs, prices = work.penalty[unit, period], _prohibitive_prices(work)
    allowed[:] = False
    allowed[unit, period] = best_mixture(unit, costs, uses, work.limits.most, prices)[0] > 1e-9
    is_free = allowed.sum(axis=1) > 1
    allowed[is_free] = is_possible[is_free]
    return allowed


def _best_prices(work: Workload, best: Array) -> _Mixture:
    limits, sites = work.limits, len(work.setup)
    blocks = min(sites, _BLOCKS)
    block, excess_price = np.arange(sites) % blocks, _prohibitive_prices(work)
    choices, costs, uses = list[Indices](), list[Array](), list[Array]()

    def add(choice: Indices) -> None:
        cost, loads = work.by_site(choice)
        choices.append(choice)
        costs.append(np.bincount(block, cost).astype(float))
        uses.append(limits.used(np.array([loads[at::blocks].sum(axis=0) for at in range(blocks)])))

    add(work.periods - np.isfinite(work.penalty)[:, ::-1].argmax(axis=1))  # All as late as can be.
    choice, bound = _at_prices(work, best)
    smoothing, before = _SMOOTHING, np.inf
    for _ in range(_ROUNDS):
        add(choice)
        owner = np.tile(np.arange(blocks), len(choices))
        weights, prices, upper = best_mixture(
            owner, np.concatenate(costs), np.vstack(uses), limits.most, excess_price
        )
        is_stuck = upper >= before * (1 - 1e-9)
        if upper - bound <= _PRICE_GAP * upper or (is_stuck and not smoothing):
            break
        # Prices swing from round to round, so they are drawn toward the best so far.
        smoothing, before = max(smoothing - 0.2, 0) if is_stuck else _SMOOTHING, upper
        prices = smoothing * best + (1 - smoothing) * prices
        choice, found = _at_prices(work, prices)
        if found > bound:
            best, bound = prices, found
    weights = weights.reshape(-1, blocks)[:, block]
    used = np.flatnonzero(weights.max(axis=1) > 1e-9)
    plans = np.array([choices[at] for at in used])
    if blocks < sites:
        return _Mixture(
            plans, _by_site(work, plans, weights[used] > 1e-9, excess_price), best, bound
        )
    return _Mixture(plans, weights[used], best, bound)


def _by_site(work: Workload, plans: Indices, is_used: Mask, excess_price: Array) -> Array:
    """Mixes each site's plans apart, which decides all sites but one for each limit."""
    costs, uses = [], []
    for choice, sites in zip(plans, is_used, strict=True):
        checkpoint()
        cost, loads = work.by_site(choice)
        costs.append(cost[sites])
        uses.append(work.limits.used(loads[sites]))
    plan, site = is_used.nonzero()
    table = np.column_stack([site, np.concatenate(costs), np.vstack(uses)])
    kept, weights = np.unique(table, axis=0, return_index=True)[1], np.zeros(is_used.shape)
    weights[plan[kept], site[kept]] = best_mixture(
        site[kept], table[kept, 1], table[kept, 2:], work.limits.most, excess_price
    )[0]
    return weights


def _prohibitive_prices(work: Workload) -> Array:
    dearest = work.penalty[np.isfinite(work.penalty)].max() + work.setup[:, MONEY].max()
    amounts = np.vstack([work.job, work.setup.max(axis=2)])
    usual = np.array([np.median(each[each > 0]) if each.any() else 1.0 for each in amounts.T])
    prices: Array = 100 * (dearest or 1.0) / (work.limits.counts.any(axis=2) @ usual)
    return prices


def _only_what_must_be_done(work: Workload, allowed: Mask) -> Indices:
    """Names the limit that the deadlines cannot be met within, if there is one."""
    allowed, limits = allowed.copy(), work.limits
    allowed[allowed[:, -1], :-1] = False
    choice = best_among(work, allowed, 500, GOOD_GAP, least_excess=True)[0]
    if choice is None:
        raise UnidentifiableError("groups", "have too many deadlines to be placed. Give fewer.")
    load = work.by_site(choice)[1].sum(axis=0)
    if limits.allow(load):
        return choice
    used = limits.used(load)
    worst = int(np.argmax((used - limits.most) / np.maximum(used, 1e-300)))
    raise UnidentifiableError(
        limits.names[worst].partition(" ")[0],
        f"is too little for the jobs that have deadlines. At best they take {used[worst]:,.6g} "
        f"{limits.names[worst].partition(' ')[2]}, where there is {limits.most[worst]:,.6g}. "
        "Raise it, or move a deadline.",
    )
