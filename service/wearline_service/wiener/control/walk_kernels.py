"""What is left of a cycle, for a random walk that is stopped at a limit.

Time is in inspection intervals, and gaps are in standard deviations of one interval's change.
A row of figures is (preventive, corrective, uptime, inspections), all discounted.
"""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.quadrature import gauss_legendre

_ORDER = 8
_NODES, _WEIGHTS = gauss_legendre(_ORDER)
_PANEL = 2.5
_REACH = 7.5
# From this drift on, fewer than one step in a million goes backwards.
_ONE_WAY = 4.8


class Steps(NamedTuple):
    drift: float
    discount: float
    limit: float
    fails_between: bool


@kernel
def _density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@kernel
def _below(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


@kernel
def _returned(gap: float, drift: float, end: float) -> float:
    """The probability of touching failure within a step, yet ending at a gap above `end`."""
    z = gap + drift + end
    if z < 18:
        return math.exp(2 * drift * gap) * _below(-z)
    # By Mills' ratio: the factor above overflows on quiet signals.
    ratio = 1 / (z + 1 / (z + 2 / (z + 3 / (z + 4 / (z + 5 / z)))))
    return _density(end - gap + drift) * math.exp(-2 * gap * end) * ratio


@kernel
def _annuity(discount: float, time: float) -> float:
    return -math.expm1(-discount * time) / discount if discount else time


@kernel
def _decay(steps: Steps) -> float:
    """The mean discount factor on first closing a distance d is exp(-decay * d)."""
    tilted = math.sqrt(steps.drift**2 + 2 * steps.discount)
    return 2 * steps.discount / (tilted + steps.drift) if steps.drift > 0 else tilted - steps.drift


@kernel
def _add_step(row: Array, weight: float, gap: float, steps: Steps) -> None:
    """Adds what happens up to and at the next inspection."""
    drift, discount, limit, fails_between = steps
    factor = math.exp(-discount)
    fails, survives = _below(drift - gap), _below(gap - drift)
    due = _below(limit + drift - gap) - fails
    corrective, uptime = factor * fails, _annuity(discount, 1.0)
    if fails_between:
        returned = _returned(gap, drift, 0.0)
        due -= returned - _returned(gap, drift, limit)
        survives -= returned
        if abs(drift) > 1e-5:
            until_failure = gap * (fails - returned) / drift
        else:
            until_failure = 2 * gap * (_density(gap) - gap * _below(-gap))
            until_failure *= math.exp(min(drift * gap, 1.0))
        corrective = fails = fails + returned
        if discount:
            tilted = math.sqrt(drift**2 + 2 * discount)
            corrective = _below(tilted - gap) + _returned(gap, tilted, 0.0)
            corrective *= math.exp(-_decay(steps) * gap)
            if discount * until_failure > 1e-7 * fails:
                until_failure = (fails - corrective) / discount
        uptime = uptime * survives + until_failure
    row[0] += weight * factor * max(due, 0.0)
    row[1] += weight * corrective
    row[2] += weight * uptime
    row[3] += weight * factor * max(survives, 0.0)


@kernel
def _add_travel(row: Array, discounted_distance: float, steps: Steps) -> None:
    time = 0.0
    if steps.discount:
        time = discounted_distance * _decay(steps) / steps.discount
    elif steps.drift > 0:
        time = discounted_distance / steps.drift
    row[2] += time
    row[3] += time * math.exp(-steps.discount) / _annuity(steps.discount, 1.0)


@kernel
def _add_approach(row: Array, weight: float, distance: float, steps: Steps) -> float:
    """Adds the time taken to close a distance far from the limit. Returns the weight after it."""
    decay = _decay(steps)
    _add_travel(row, weight * _annuity(decay, distance), steps)
    return weight * math.exp(-decay * distance)


@kernel
def _add_moves(row: Array, moves: Array, gap: float, steps: Steps) -> None:
    """Adds one step, and the discounted chance of then going on from each node."""
    _add_step(row, 1.0, gap, steps)
    last = moves.size - 1
    top = _PANEL * (last // _ORDER + _NODES[-1])
    centre, factor = gap - steps.drift - steps.limit, math.exp(-steps.discount)
    decay, travel = _decay(steps), 0.0
    first = max(np.floor((centre - _REACH) / _PANEL), 0.0)
    panels = min(np.floor((centre + _REACH) / _PANEL) - first, 2 * _REACH / _PANEL) + 1
    for node in range(_ORDER if panels > 0 else 0):
        # From panel to panel the density changes by a ratio, which itself falls by a constant one.
        z = _PANEL * (first + _NODES[node]) - centre
        chance = factor * _PANEL * _WEIGHTS[node] * _density(z)
        ratio = math.exp(-_PANEL * (z + _PANEL / 2))
        for offset in range(int(panels)):
            panel, weight = first + offset, chance
            chance, ratio = chance * ratio, ratio * math.exp(-_PANEL * _PANEL)
            height = _PANEL * (panel + _NODES[node])
            bridge = 2 * gap * (steps.limit + height)
            if steps.fails_between and bridge < 36:
                weight *= -math.expm1(-bridge)
            if panel * _ORDER < last:
                moves[int(panel) * _ORDER + node] += weight
            else:
                distance = _annuity(decay, height - top)
                moves[last] += weight * max(1 - decay * distance, 0.0)
                travel += weight * distance
    _add_travel(row, travel, steps)


@kernel
def _solve(moves: Array, figures: Array) -> None:
    """Turns one step's figures into those of all later steps, in place."""
    size = len(moves)
    # Elimination needs no pivoting, since no row of chances adds up to more than one.
    for i in range(size):
        end = size
        while end > i + 1 and moves[i, end - 1] == 0:
            end -= 1
        for j in range(i + 1, size):
            if moves[j, i]:
                share = moves[j, i] / (1 - moves[i, i])
                for k in range(np.uint64(i + 1), np.uint64(end)):  # Unsigned, to vectorise.
                    moves[j, k] += share * moves[i, k]
                for k in range(4):
                    figures[j, k] += share * figures[i, k]
    for i in range(size - 1, -1, -1):
        for k in range(4):
            figures[i, k] /= 1 - moves[i, i]
        for j in range(i):
            for k in range(4):
                figures[j, k] += moves[j, i] * figures[i, k]


@kernel
def _two_way(gaps: Array, steps: Steps, rows: Array) -> None:
    """Nyström's method, on a window past which the walk has forgotten where inspections fall."""
    size = _ORDER * math.ceil((10 + 0.7 * max(steps.drift, 0.0) ** 3) / _PANEL)
    moves, figures, top = np.zeros((size, size)), np.zeros((size, 4)), 0.0
    for i in range(size):
        top = steps.limit + _PANEL * (i // _ORDER + _NODES[i % _ORDER])
        _add_moves(figures[i], moves[i], top, steps)
    _solve(moves, figures)
    for i in range(gaps.size):
        onward = np.zeros(size)
        if gaps[i] > top:
            onward[-1] = _add_approach(rows[i], 1.0, gaps[i] - top, steps)
        else:
            _add_moves(rows[i], onward, gaps[i], steps)
        for j in range(size):
            for k in range(4):
                rows[i, k] += onward[j] * figures[j, k]


@kernel
def _one_way(gap: float, steps: Steps, row: Array) -> None:
    """A walk that never turns back is in service wherever its free law lies above the limit."""
    drift, discount, limit, fails_between = steps
    scale, far = 1.0, limit + drift**3 + 10 * drift
    if gap > far:
        scale, gap = _add_approach(row, 1.0, gap - far, steps), far
    _add_step(row, scale, gap, steps)
    safe = limit + drift + _REACH
    # The first inspections surely find a gap from which the next step is safe.
    root = (math.sqrt(_REACH**2 + 4 * drift * max(gap - safe, 0.0)) - _REACH) / (2 * drift)
    count = np.floor(root * root)
    factor, full_step = math.exp(-discount), _annuity(discount, 1.0)
    safe_steps = factor * _annuity(discount, count) / full_step
    # A step's figures change quickly only between some of these gaps.
    edges = (16 / drift, drift - _REACH, drift + _REACH, limit + drift - _REACH, safe)
    while True:
        count += 1
        centre, spread = gap - count * drift, math.sqrt(count)
        low, high = max(limit, centre - _REACH * spread), centre + _REACH * spread
        if high <= limit:
            break
        reached, high = math.exp(-discount * count), min(high, safe)
        safe_steps += reached * _below((centre - safe) / spread)
        while low < high:
            end = high
            for edge in edges:
                if low < edge < end:
                    end = edge
            width = (end - low) / 6
            for i in range(6 * _ORDER):
                found = low + width * (i // _ORDER + _NODES[i % _ORDER])
                weight = width * _WEIGHTS[i % _ORDER] * _density((found - centre) / spread) / spread
                if fails_between:
                    weight *= -math.expm1(-2 * gap * found / count)
                _add_step(row, scale * reached * weight, found, steps)
            low = end
    row[2] += scale * safe_steps * full_step
    row[3] += scale * safe_steps * factor


@kernel
def figures_from(
    gaps: Array, drift: float, discount: float, limit: float, fails_between: bool
) -> Array:
    """A row for a unit that is kept at each gap. Time is left out if its mean is infinite."""
    steps, rows = Steps(drift, discount, limit, fails_between), np.zeros((gaps.size, 4))
    if steps.drift < _ONE_WAY:
        _two_way(gaps, steps, rows)
    else:
        for i in range(gaps.size):
            _one_way(gaps[i], steps, rows[i])
    return rows
