"""One step of the backward recursion for a unit that is learnt about as it runs.

Time is in inspections, and levels are in units of a new unit's gap to failure. The state is the
gap and the estimated variance: with the age, those fix the whole belief.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.quadrature import gauss_legendre

_TIMES, _TIME_WEIGHTS = gauss_legendre(8)
SCORES = np.linspace(-5, 5, 41)
"""The next move is summed over these normal scores; far from any limit, over every fourth."""
_SCORE_WEIGHTS = np.exp(-0.5 * SCORES**2)
_FAR_STRIDE = 4
_CERTAIN = 40.0  # 1 - exp(-40) is 1, and far larger powers take a slow path.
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
def failures_from(step: Step, grid: Grid, gaps: Array) -> Array:
    """`_failure` at each of the grid's gaps. No rule changes it."""
    failures = np.empty((len(gaps), grid.points, 2))
    for column in range(len(gaps)):
        for point in range(grid.points):
            gap = gaps[column, point]
            failed, when = _failure(gap, step.drift - step.pull * gap, grid.variances[column], step)
            failures[column, point, 0], failures[column, point, 1] = failed, when
    return failures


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


def gaps_of(grid: Grid) -> Array:
    """With a row for each variance."""
    positions = grid.starts[:, None] + np.arange(grid.points) * grid.spacings[:, None]
    return grid.bend * np.sinh(positions)


def step_back(
    step: Step,
    grid: Grid,
    next_grid: Grid,
    failures: Array,
    later: Array,
    limits: Array,
    scratch: Array,
) -> Array:
    """The rest of the cycle for a unit that is kept in each state.

    `later` is the same for the next inspection, at which gaps up to `limits` are replaced.
    `scratch` has four rows, with room for every move from every state.
    """
    counts, columns = _list_moves(step, grid, gaps_of(grid), limits, scratch)
    arrivals, clear = scratch[:2, : np.abs(counts).sum()]
    np.arcsinh(arrivals, out=arrivals)
    if step.fails_between:
        # The chance that a bridge misses failure, from twice its ends' gaps over the variance.
        if (shape := step.shape + 0.5) < math.inf:
            np.log1p(np.multiply(clear, 1 / shape, out=clear), out=clear)
        clear *= -shape if shape < math.inf else -1
        np.expm1(np.maximum(clear, -_CERTAIN, out=clear), out=clear)
    return _sum_moves(step, grid.stride, next_grid, failures, later, counts, columns, scratch)


@kernel
def _list_moves(
    step: Step, grid: Grid, gaps: Array, limits: Array, listed: Array
) -> tuple[Indices, Array]:
    """Lists the moves from each state in turn, so that NumPy can take their logarithms at once.

    The rows of `listed` are the gap reached over the bend, the room for a bridge, and the weights
    of being kept and replaced. It gives the number of moves from each state, negated if that is
    far from any limit, and the column of the variance after each move.
    """
    axis, moves, at = grid.variances, step.moves, np.uint64(0)
    counts, columns = np.empty(gaps.shape, np.int64), np.empty((axis.size, moves.size))
    next_limits, precisions = np.empty(moves.size), np.empty(moves.size)
    widths, densities, scale = np.empty(moves.size), np.empty(moves.size), 1 / grid.bend
    for column in range(axis.size):
        spread, highest = math.sqrt(axis[column] * (1 + step.uncertainty)), -math.inf
        for index in range(moves.size):
            variance = axis[column] * (1 + (moves[index] ** 2 - 1) / (2 * step.shape + 1))
            columns[column, index], precisions[index] = column_at(axis, variance), 1 / variance
            next_limits[index] = limit_at(limits, columns[column, index])
            highest = max(highest, next_limits[index])
            # A node stands for a cell, of which a limit may cut off a part.
            span = moves[min(index + 1, moves.size - 1)] - moves[max(index - 1, 0)]
            widths[index] = grid.stride * spread * span / 2
            densities[index] = 1 / widths[index]
        for point in range(grid.points):
            gap, count = gaps[column, point], 0
            drift = step.drift - step.pull * gap
            near = gap - max(drift, 0.0) < highest + spread * (moves[-1] + 1)
            for index in range(0, moves.size, grid.stride if near else _FAR_STRIDE):
                node = np.uint64(index)  # Unsigned indices need no check for wrapping round.
                arrival, alive, kept, room = gap - drift - spread * moves[node], 1.0, 1.0, 1.0
                if near:
                    alive = min(0.5 + arrival * densities[node], 1.0)
                    if alive <= 0:
                        break
                    kept = min(max(0.5 + (arrival - next_limits[node]) * densities[node], 0.0), 1.0)
                    room = 2 * gap * max(arrival, alive * widths[node] / 2) * precisions[node]
                    arrival = max(arrival, next_limits[node])
                listed[0, at], listed[1, at] = arrival * scale, room
                listed[2, at] = _SCORE_WEIGHTS[node] * kept
                listed[3, at] = _SCORE_WEIGHTS[node] * (alive - kept)
                at, count = at + np.uint64(1), count + 1
            counts[column, point] = count if near else -count
    return counts, columns


@intrinsic  # type: ignore[untyped-decorator]
def _add_cubic(_context: Any, sums: Any, cubics: Any, cell: Any, x: Any, weight: Any) -> Any:
    """`sums` + `weight` * the four figures' cubics at `x`, which numba would take one by one."""

    def build(target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def vector(*numbers: Any) -> Any:
            packed = ir.Constant(ir.VectorType(ir.DoubleType(), 4), None)
            for lane, number in enumerate(numbers):
                packed = builder.insert_element(packed, number, ir.IntType(32)(lane))
            return packed

        def multiply_add(left: Any, right: Any, total: Any) -> Any:
            product = builder.fmul(left, right, flags=["contract"])
            return builder.fadd(product, total, flags=["contract"])

        at, first = vector(*[values[3]] * 4), builder.shl(values[2], values[2].type(4))
        data, value = target.make_array(cubics)(target, builder, values[1]).data, vector()
        for power in (3, 2, 1, 0):
            place = builder.gep(data, [builder.add(first, first.type(4 * power))])
            terms = builder.load(builder.bitcast(place, at.type.as_pointer()), align=8)
            value = terms if power == 3 else multiply_add(value, at, terms)
        before = vector(*(builder.extract_value(values[0], lane) for lane in range(4)))
        after = multiply_add(value, vector(*[values[4]] * 4), before)
        lanes = [builder.extract_element(after, ir.IntType(32)(lane)) for lane in range(4)]
        return target.make_tuple(builder, sums, lanes)

    return sums(sums, cubics, cell, x, weight), build


@kernel
def _sum_moves(
    step: Step,
    stride: int,
    next_grid: Grid,
    failures: Array,
    later: Array,
    counts: Indices,
    columns: Array,
    listed: Array,
) -> Array:
    """The first rows of `listed` are now asinh of the gap, and minus the chance of no failure."""
    size, points, rate = len(later), next_grid.points, step.discount_rate
    cubics = np.empty((size, points, 4, 4))  # Through each point, one before it and two after.
    for column in range(size):
        for point in range(1, points - 2):
            for figure in range(4):
                a, b = later[column, point - 1, figure], later[column, point, figure]
                c, d = later[column, point + 1, figure], later[column, point + 2, figure]
                second, third = (a + c) / 2 - b, (d - a) / 6 + (b - c) / 2
                cubics[column, point, 0, figure] = b
                cubics[column, point, 1, figure] = (c - a) / 2 - third
                cubics[column, point, 2, figure] = second
                cubics[column, point, 3, figure] = third
    values, factor = np.empty((size, counts.shape[1], 4)), math.exp(-rate)
    whole_step = -math.expm1(-rate) / rate if rate > 0 else 1.0
    starts, densities = next_grid.starts, 1 / next_grid.spacings
    firsts, shares = np.empty(SCORES.size, np.int64), np.empty((SCORES.size, 3))
    at, sides = np.uint64(0), min(size, 3)
    for column in range(size):
        # Quadratic: linear weights would add spread at every step.
        for index in range(SCORES.size):
            firsts[index] = max(min(round(columns[column, index]), size - 2) - 1, 0)
            x = columns[column, index] - firsts[index] - 1
            shares[index, 0], shares[index, 1] = x * (x - 1) / 2, 1 - x * x
            shares[index, 2] = x * (x + 1) / 2
        for point in range(counts.shape[1]):
            near, sums, replaced, total = counts[column, point] >= 0, (0.0, 0.0, 0.0, 0.0), 0.0, 0.0
            for move in range(abs(counts[column, point])):
                node = np.uint64(move * (stride if near else _FAR_STRIDE))
                clear = -listed[1, at] if near and step.fails_between else 1.0
                position, weight = listed[0, at], clear * listed[2, at]
                replaced, total = replaced + clear * listed[3, at], total + weight
                at += np.uint64(1)
                if weight == 0:
                    continue
                for side in range(sides):
                    other = np.uint64(firsts[node] + side)
                    along = (position - starts[other]) * densities[other]
                    along = min(along if along > 0 else 0.0, points - 1.0)
                    cell = min(max(int(along), 1), points - 3)
                    share = weight * shares[node, side]
                    sums = _add_cubic(
                        sums, cubics, np.int64(other) * points + cell, along - cell, share
                    )
            failed, when = failures[column, point, 0], failures[column, point, 1]
            failed, when = (failed, when) if near else (0.0, 1.0)
            failed, total = (failed, total + replaced) if total + replaced > 0 else (1.0, 1.0)
            survives, own = factor * (1 - failed), values[column, point]
            until_failure = -math.expm1(-rate * when) / rate if rate > 0 else when
            own[PREVENTIVE] = survives * (sums[PREVENTIVE] + replaced) / total
            own[CORRECTIVE] = survives * sums[CORRECTIVE] / total + failed * math.exp(-rate * when)
            own[UPTIME] = (
                survives * sums[UPTIME] / total + failed * until_failure + (1 - failed) * whole_step
            )
            own[INSPECTIONS] = survives * (sums[INSPECTIONS] / total + 1)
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
