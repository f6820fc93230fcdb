"""A plan as an integer programme, for HiGHS."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from scipy import optimize, sparse

from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.plant.workload import MONEY, Workload

MOST_SECONDS = 10
"""For one run of HiGHS. Limits on nodes usually end it first, and alike on any machine."""
_solvers = threading.BoundedSemaphore(2)


def highs(solve: Callable[[], Any]) -> Any:
    """SciPy cannot interrupt HiGHS, so it runs aside, and a cancelled call leaves it to end."""
    result = Future[Any]()

    def run() -> None:
        try:
            result.set_result(solve())
        except Exception as error:
            result.set_exception(error)
        finally:
            _solvers.release()

    while not _solvers.acquire(timeout=0.02):
        checkpoint()
    threading.Thread(target=run).start()  # A daemon that outlived Python would abort the process.
    while not wait([result], 0.02).done:
        checkpoint()
    return result.result()


def best_among(
    work: Workload, allowed: Mask, most_nodes: int, gap: float, *, least_excess: bool = False
) -> tuple[Indices | None, float]:
    """The best plan that was found among the `allowed` choices, and a bound on them all.

    With `least_excess`, the plan instead passes its limits by as little as it can.
    """
    choice, is_free = allowed.argmax(axis=1), allowed.sum(axis=1) > 1
    settled = np.where(is_free, work.periods, choice)
    is_made, loads = work.jobs_by_visit(settled) > 0, work.by_site(settled)[1].sum(axis=0)
    unit, period = (allowed & is_free[:, None]).nonzero()
    if not unit.size:
        return choice, float(work.by_site(choice)[0].sum())

    # The variables are each unit's choices, and then the visits that no settled job has made.
    site, planned = work.site[unit], np.flatnonzero(period < work.periods)
    places = site[planned], period[planned]
    linked = planned[(work.setup.sum(axis=1)[places] > 0) & ~is_made[places]]
    keys, visit = np.unique(site[linked] * work.periods + period[linked], return_inverse=True)
    visit_site, visit_period = np.divmod(keys, work.periods)
    setups, size = work.setup[visit_site, :, visit_period], unit.size + keys.size
    takes = np.vstack([work.job[unit] * (period < work.periods)[:, None], setups])
    when = np.append(period.clip(max=work.periods - 1), visit_period)
    uses = sparse.vstack(
        [sparse.csr_array((takes * row.T[when]).sum(axis=1)[None]) for row in work.limits.counts]
        or [sparse.csr_array((0, size))]
    )
    # HiGHS's tolerances are absolute, so each row and the objective are scaled.
    scale = 1e3 / np.where(work.limits.most > 0, work.limits.most, 1e-3 * takes.max() or 1)
    room = (work.limits.most - work.limits.used(loads)) * scale
    cost = np.append(work.penalty[unit, period], setups[:, MONEY])
    unit_cost = cost.mean() or 1.0
    excesses = room.size * least_excess
    width = size + excesses
    one_each = _ones(np.cumsum(is_free)[unit] - 1, np.arange(unit.size), width)
    rows = np.arange(linked.size)
    needs_visit = _ones(rows, linked, width) - _ones(rows, unit.size + visit, width)
    within = sparse.hstack(
        [sparse.diags_array(scale) @ uses, -sparse.eye_array(room.size, excesses)]
    )
    found = highs(
        lambda: optimize.milp(
            np.append(cost / unit_cost * (not least_excess), np.ones(excesses)),
            integrality=np.arange(width) < size,
            bounds=optimize.Bounds(0, np.where(np.arange(width) < size, 1, np.inf)),
            constraints=[(one_each, 1, 1), (needs_visit, -np.inf, 0), (within, -np.inf, room)],
            options={"node_limit": most_nodes, "mip_rel_gap": gap, "time_limit": MOST_SECONDS},
        )
    )
    if found.x is None:
        return None, 0.0
    taken = found.x[: unit.size] > 0.5
    choice[unit[taken]] = period[taken]
    proven_within = (found.fun - found.mip_dual_bound) * unit_cost
    return choice, float(work.by_site(choice)[0].sum() - proven_within)


def _ones(rows: Indices, columns: Indices, width: int) -> Any:
    shape = int(rows.max(initial=-1)) + 1, width
    return sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=shape)


def best_mixture(
    owner: Indices, cost: Array, uses: Array, most: Array, excess_price: Array
) -> tuple[Array, Array, float]:
    """Weights for plans, which add up to 1 for each owner; the limits' prices; and the cost."""
    unit_cost, scale = cost.mean() or 1.0, 1 / np.maximum(uses.max(axis=0), 1e-300)
    scale[~uses.any(axis=0)] = 1.0
    within: Any = sparse.hstack([sparse.csr_array((uses * scale).T), -sparse.eye_array(most.size)])
    one_each = _ones(owner, np.arange(owner.size), owner.size + most.size)
    found = highs(
        lambda: optimize.linprog(
            np.append(cost, excess_price / scale) / unit_cost,
            within,
            most * scale,
            one_each,
            np.ones(one_each.shape[0]),
            method="highs-ds",
        )
    )
    if found.x is None:
        problem = "have costs or hours too many powers of ten apart to plan together. Check them."
        raise UnidentifiableError("groups", problem)
    prices = (-found.ineqlin.marginals * scale * unit_cost).clip(0)
    return found.x[: owner.size], prices, found.fun * unit_cost
