"""One step of the backward recursion for a unit that is learnt about as it runs.

Time is in inspections, and levels are in units of a new unit's gap to failure. The state is the
gap and the estimated variance: with the age, those fix the whole belief.
"""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.quadrature import gauss_legendre

_TIMES, _TIME_WEIGHTS = gauss_legendre(8)
SCORES = np.linspace(-5, 5, 41)
"""The next move is summed over these normal scores; far from any limit, over every fourth."""
_SCORE_WEIGHTS = np.exp(-0.5 * SCORES**2)
PREVENTIVE, CORRECTIVE, UPTIME, INSPECTIONS = range(4)


class Step(NamedTuple):
    """What is believed at one inspection. The drift is `drift` - `pull` * gap."""

    drift: float
    pull: float
    uncertainty: float
    shape: float
    discount_rate: float
    fails_between: bool
    moves: Array
    """The standardised move at each of SCORES."""
    precisions: Array
    """Two rows: the true precision as multiples of the estimate, and their probabilities."""


class Grid(NamedTuple):
    """For each variance, gaps that are even in asinh(gap / `bend`)."""

    variances: Array
    bend: float
    starts: Array
    spacings: Array
    points: int
    stride: int
    """Near a limit, every so many of SCORES are used."""


@kernel
def _fails_by(
    time: float, gap: float, drift: float, variance: float, uncertainty: float, between: bool
) -> float:
    spread = math.sqrt(2 * variance * time * (1 + uncertainty * time))
    direct = (gap - drift * time) / spread
    if direct > 6:
        return 0.0
    failed = 0.5 * math.erfc(direct)
    if between:
        mirrored = (gap + (drift + 2 * uncertainty * gap) * time) / spread
        if mirrored < 25:
            failed += (
                0.5
                * math.exp(2 * gap * (drift + uncertainty * gap) / variance)
                * math.erfc(mirrored)
            )
        else:  # The product's factors would overflow and underflow.
            failed += math.exp(-direct * direct) / (2 * math.sqrt(math.pi) * mirrored)
    return min(failed, 1.0)


@kernel
def _failure(gap: float, drift: float, variance: float, step: Step) -> tuple[float, float]:
    """The probability of failing before the next inspection, and the mean time if so."""
    failed, when, uncertainty, between = 0.0, 1.0, step.uncertainty, step.fails_between
    for node in range(step.precisions.shape[1]):
        true_variance = variance / step.precisions[0, node]
        failed += step.precisions[1, node] * _fails_by(
            1.0, gap, drift, true_variance, uncertainty, between
        )
    if between and failed > 1e-5:
        by_end = max(_fails_by(1.0, gap, drift, variance, uncertainty, between), 1e-300)
        for node in range(_TIMES.size):
            by_then = _fails_by(_TIMES[node], gap, drift, variance, uncertainty, between)
            when -= _TIME_WEIGHTS[node] * by_then / by_end
    return min(failed, 1.0), max(when, 1e-9)


@kernel
def _stays_clear(room: float, shape: float) -> float:
    """The chance that a bridge misses failure. `room` is twice its ends' gaps over the variance."""
    exponent = shape * math.log1p(room / shape) if shape < math.inf else room
    return -math.expm1(-exponent) if exponent < 30 else 1.0


@kernel
def _cubic_weights(position: float, points: int) -> tuple[int, float, float, float, float]:
    """The first of four neighbouring points, and their weights."""
    x = min(max(position, 0.0), points - 1.0)
    at = min(max(int(x), 1), points - 3)
    x -= at
    outer, inner = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
    return at - 1, outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1)


@kernel
def column_at(variances: Array, variance: float) -> float:
    """The position of a variance on an axis that is even in the logarithm."""
    if variances.size == 1:
        return 0.0
    position = math.log(variance / variances[0]) / math.log(variances[1] / variances[0])
    return min(max(position, 0.0), variances.size - 1.0)


@kernel
def limit_at(limits: Array, position: float) -> float:
    low = int(position)
    return float(
        limits[low] + (position - low) * (limits[min(low + 1, limits.size - 1)] - limits[low])
    )


@kernel
def _after_moves(
    step: Step, axis: Array, variance: float, limits: Array
) -> tuple[Array, Array, Indices, Array]:
    """For each move: the new estimate of the variance, its limit, and the columns that give it."""
    nodes = step.moves.size
    variances, next_limits = np.empty(nodes), np.empty(nodes)
    firsts, shares = np.zeros(nodes, np.int64), np.ones((nodes, 3))
    for node in range(nodes):
        variances[node] = variance * (1 + (step.moves[node] ** 2 - 1) / (2 * step.shape + 1))
        position = column_at(axis, variances[node])
        next_limits[node] = limit_at(limits, position)
        if axis.size > 1:  # Quadratic: linear weights would add spread at every step.
            firsts[node] = min(max(round(position), 1), axis.size - 2) - 1
            x = position - firsts[node] - 1
            shares[node, 0] = x * (x - 1) / 2
            shares[node, 1] = 1 - x * x
            shares[node, 2] = x * (x + 1) / 2
    return variances, next_limits, firsts, shares


@kernel
def step_back(step: Step, grid: Grid, next_grid: Grid, later: Array, limits: Array) -> Array:
    """The rest of the cycle for a unit that is kept in each state.

    `later` is the same for the next inspection, at which gaps up to `limits` are replaced.
    """
    columns, moves, rate = grid.variances.size, step.moves, step.discount_rate
    values = np.zeros((columns, grid.points, 4))
    factor = math.exp(-rate)
    whole_step = -math.expm1(-rate) / rate if rate > 0 else 1.0
    next_starts, next_densities = next_grid.starts, 1 / next_grid.spacings
    stride = grid.stride
    sums, sides = np.empty(4), min(columns, 3)
    for column in range(columns):
        variance = grid.variances[column]
        spread = math.sqrt(variance * (1 + step.uncertainty))
        variances, next_limits, firsts, shares = _after_moves(
            step, grid.variances, variance, limits
        )
        clear = next_limits.max() + spread * (moves[-1] + 1)
        for point in range(grid.points):
            gap = grid.bend * math.sinh(grid.starts[column] + point * grid.spacings[column])
            drift = step.drift - step.pull * gap
            near = gap - max(drift, 0.0) < clear
            failed, when = _failure(gap, drift, variance, step) if near else (0.0, 1.0)
            sums[:], total = 0.0, 0.0
            for node in range(0, moves.size, stride if near else 4):
                arrival, weight = gap - drift - spread * moves[node], _SCORE_WEIGHTS[node]
                if near:
                    # A node stands for a cell, of which a limit may cut off a part.
                    span = moves[min(node + 1, moves.size - 1)] - moves[max(node - 1, 0)]
                    width = stride * spread * span / 2
                    alive = min(max(0.5 + arrival / width, 0.0), 1.0)
                    if alive == 0:
                        break
                    kept = min(max(0.5 + (arrival - next_limits[node]) / width, 0.0), 1.0)
                    if step.fails_between:
                        room = 2 * gap * max(arrival, alive * width / 2) / variances[node]
                        weight *= _stays_clear(room, step.shape + 0.5)
                    sums[PREVENTIVE] += weight * (alive - kept)
                    total += weight * (alive - kept)
                    weight *= kept
                    arrival = max(arrival, next_limits[node])
                if weight == 0:
                    continue
                total += weight
                ratio = arrival / grid.bend
                position = math.log(ratio + math.sqrt(ratio * ratio + 1))
                for side in range(sides):
                    other, share = firsts[node] + side, weight * shares[node, side]
                    along = (position - next_starts[other]) * next_densities[other]
                    at, a, b, c, d = _cubic_weights(along, next_grid.points)
                    for figure in range(4):
                        sums[figure] += share * (
                            a * later[other, at, figure]
                            + b * later[other, at + 1, figure]
                            + c * later[other, at + 2, figure]
                            + d * later[other, at + 3, figure]
                        )
            failed, total = (failed, total) if total > 0 else (1.0, 1.0)
            for figure in range(4):
                values[column, point, figure] = factor * (1 - failed) * sums[figure] / total
            until_failure = -math.expm1(-rate * when) / rate if rate > 0 else when
            values[column, point, CORRECTIVE] += failed * math.exp(-rate * when)
            values[column, point, UPTIME] += failed * until_failure + (1 - failed) * whole_step
            values[column, point, INSPECTIONS] += factor * (1 - failed)
    return values


@kernel
def best_limits(values: Array, grid: Grid, charges: Array, fallback: Array) -> Array:
    """For each variance, the gap up to which replacing beats keeping.

    Where the grid does not reach so close to failure, the limit is the `fallback`.
    """
    limits = np.empty(fallback.size)
    for column in range(limits.size):
        start, before, point, excess = grid.starts[column], 0.0, 0, 0.0
        for point in range(grid.points):
            before, excess = excess, -charges[PREVENTIVE]
            for figure in range(4):
                excess += charges[figure] * values[column, point, figure]
            if excess <= 0:
                break
        if point == 0:
            limits[column] = min(fallback[column], grid.bend * math.sinh(start))
        else:
            back = excess / (excess - before) if excess <= 0 else 0.0
            limits[column] = grid.bend * math.sinh(start + (point - back) * grid.spacings[column])
    return limits
