"""The chain of modes with wear as its clock, and a cycle's figures over panels of wear."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.quadrature import RunningIntegral, merged_edges
from wearline_service.policies.cycle import Cycle
from wearline_service.usage.model import UsageWear

# The columns of a table of figures. A stranded unit is idle for ever.
PREVENTIVE, CORRECTIVE, UPTIME, STRANDED = range(4)
REPLACED = np.eye(4)[PREVENTIVE]
_TAYLOR_TERMS = 10
_TAYLOR_REACH = 0.125
_JUST_BEFORE = 1 - 1e-9


@dataclass(frozen=True)
class Clock:
    """Idle modes take no wear, so they are folded into the moves between the working ones."""

    working: Mask
    """The modes that consume wear, and in which the unit is kept."""
    generator: Array
    """Per unit of wear. Its last state gathers what is replaced, stranded or discounted away."""
    accrual: Array
    """The figures gained per unit of wear in each working mode."""
    arrival: Array
    """From each mode, the discounted probability of each working mode being the next."""
    on_the_way: Array
    """From each mode, the figures gained before that."""


def wear_clock(model: UsageWear, due: Mask, discount_rate: float) -> Clock:
    """A unit is replaced as soon as it is in a mode that is `due`."""
    modes, working = due.size, (model.wear_rates > 0) & ~due
    # A row holds the rates to each mode, then of the figures, and then of being discounted away.
    rows = np.hstack([model.rates, np.zeros((modes, 5))])
    np.fill_diagonal(rows, 0)
    rows[:, modes + UPTIME], rows[:, -1] = 1, discount_rate
    rows = np.vstack([rows, np.eye(modes, modes + 5)])
    leaves = np.arange(modes + 5) != modes + UPTIME
    # Eliminating one mode at a time needs no subtraction, so stiff chains keep their digits.
    for mode in np.flatnonzero(~working):
        rows[mode, mode] = 0
        leaving = rows[mode, leaves].sum()
        if due[mode] or leaving == 0:
            onward = np.eye(modes + 5)[modes + (PREVENTIVE if due[mode] else STRANDED)]
        else:
            onward = rows[mode] / leaving
        rows += np.outer(rows[:, mode], onward)
        rows[:, mode] = 0
    kept = np.flatnonzero(working)
    per_wear = rows[kept] / model.wear_rates[kept, None]
    generator = np.zeros((kept.size + 1, kept.size + 1))
    generator[:-1, :-1] = per_wear[:, kept]
    generator[:-1, -1] = per_wear[:, modes:][:, leaves[modes:]].sum(axis=1)
    np.fill_diagonal(generator, 0)
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return Clock(
        working, generator, per_wear[:, modes:-1], rows[modes:, kept], rows[modes:, modes:-1]
    )


def wear_grid(capacity: Distribution, parts: int) -> Array:
    """Edges from zero to where no unit is left, with about `parts` panels between two knots."""
    knots = merged_edges(capacity.knots())[1:]
    parts = max(1, min(parts, 40 * parts // knots.size))
    positions = np.arange((knots.size - 1) * parts) / parts
    between = np.exp(np.interp(positions, np.arange(knots.size), np.log(knots)))[positions % 1 > 0]
    # Doublings bridge wide gaps, and reach down to where discounting may have acted already.
    octaves = math.log2(knots[-1]) - math.log2(knots[0]) + 20  # Their ratio can overflow.
    doublings = knots[-1] * 2 ** -np.linspace(0, octaves, min(math.ceil(octaves), 200))
    if capacity.step() is not None:
        return merged_edges(knots, knots * _JUST_BEFORE, knots / _JUST_BEFORE, doublings)
    return merged_edges(knots, between, doublings)


def panels(clock: Clock, capacity: Distribution, edges: Array) -> tuple[Array, Array]:
    """For each panel and working mode at its start: the modes at its end, and the figures gained.

    The chain is integrated exactly, against a parabola through the capacity's survival.
    """
    widths = np.diff(edges)
    spent = capacity.cumulative_hazard(edges)
    halfway = capacity.cumulative_hazard(edges[:-1] + widths / 2)
    middle, end = (
        np.nan_to_num(np.expm1(spent[:-1] - later), nan=-1.0)[:, None, None]
        for later in (halfway, spent[1:])
    )
    slope, bend = 4 * middle - end, 2 * end - 4 * middle
    accrual = np.vstack([clock.accrual, np.zeros(4)])
    accrual[:-1, CORRECTIVE] = 1
    moves, (plain, first, second) = _exponentials(clock.generator, widths, accrual)
    gained = widths[:, None, None] * (plain + slope * first + bend * second)
    gained[..., CORRECTIVE] = -(slope * plain + 2 * bend * first)[..., CORRECTIVE]
    return (1 + end) * moves[:, :-1, :-1], gained[:, :-1]


def _exponentials(generator: Array, widths: Array, columns: Array) -> tuple[Array, Array]:
    """exp(G w), and the integrals of uᵏ exp(G w u) `columns` over u in (0, 1) for k = 0, 1, 2.

    Rows are scaled back to 1 at each squaring, or stiffness would multiply their rounding.
    """
    speed = np.abs(generator).max() or 1 / widths.max()
    squarings = np.ceil(np.log2(speed * widths / _TAYLOR_REACH)).clip(0)
    orders = np.arange(_TAYLOR_TERMS)
    terms = np.array(
        [np.linalg.matrix_power(generator / speed, k) / math.factorial(k) for k in orders.tolist()]
    )
    powers = (speed * widths / 2**squarings)[:, None] ** orders
    moves = np.tensordot(powers, terms, 1)
    moments = np.array([np.tensordot(powers / (orders + k), terms @ columns, 1) for k in (1, 2, 3)])
    for level in range(int(squarings.max())):
        checkpoint()
        wide = squarings > level
        half, (plain, first, second) = moves[wide], moments[:, wide]
        moments[0, wide] = (plain + half @ plain) / 2
        moments[1, wide] = (first + half @ (plain + first)) / 4
        moments[2, wide] = (second + half @ (plain + 2 * first + second)) / 8
        whole = half @ half
        moves[wide] = whole / whole.sum(axis=2, keepdims=True)
    return moves, moments


def cycle_under(model: UsageWear, wear_limits: Array, discount_rate: float) -> Cycle[float]:
    """Carries the unit's mode forward in wear. The chain changes at each limit."""
    grid = wear_grid(model.capacity, 6)
    if model.capacity.never_fails() > 0:
        grid = merged_edges(grid, grid[-1] * 2.0 ** np.arange(60), wear_limits)
    stages = merged_edges(wear_limits[wear_limits < grid[-1]], grid[-1:])
    edges, shares, total = merged_edges(grid, stages), model.initial, np.zeros(4)
    for start, end in zip(stages, [*stages[1:], np.inf], strict=True):
        checkpoint()
        clock = wear_clock(model, wear_limits <= start, discount_rate)
        total += shares @ clock.on_the_way
        alive, shares = shares @ clock.arrival, np.zeros(shares.size)
        if not alive.any() or end == np.inf:
            break
        stage = edges[(edges >= start) & (edges <= end)]
        for moves, gained in zip(*panels(clock, model.capacity, stage), strict=True):
            total += alive @ gained
            alive = alive @ moves
        shares[clock.working] = alive
    if discount_rate == 0 and model.capacity.expectation() == np.inf:
        total[STRANDED] += alive.sum()
    elif discount_rate == 0 and alive.any():
        # The rest of a heavy tail, at the pace of the modes that are left.
        left = model.capacity.survival(grid[-1:]).item()
        beyond = model.capacity.expectation() - RunningIntegral(model.capacity.survival, grid).total
        if left > 0 and beyond > 1e-6 * model.capacity.expectation():
            total[UPTIME] += beyond / left * (alive @ clock.accrual[:, UPTIME])
    return cycle_of(total)


def cycle_of(figures: Array) -> Cycle[float]:
    preventive, corrective, uptime, stranded = figures.clip(0).tolist()
    return Cycle(min(preventive, 1.0), min(corrective, 1.0), math.inf if stranded else uptime)
