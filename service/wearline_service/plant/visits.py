"""The best visits to one site when nothing is limited: a facility location problem.

It is solved by branch and bound on Erlenkotter's dual ascent, for thousands of sites in turn.
"""

import numpy as np

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel

_FREE, _OPEN, _SHUT = range(3)


@kernel
def _ascend(cost: Array, setup: Array, state: Indices, worth: Array, slack: Array) -> float:  # noqa: C901
    """A lower bound. Each job's worth rises until the visits that it could join are paid for."""
    units, choices = cost.shape
    bound = 0.0
    for k in range(choices):
        slack[k] = 0.0 if state[k] == _OPEN else setup[k] if state[k] == _FREE else np.inf
        bound += setup[k] if state[k] == _OPEN else 0.0
    for i in range(units):
        worth[i] = np.inf
        for k in range(choices):
            if state[k] != _SHUT:
                worth[i] = min(worth[i], cost[i, k])
        if worth[i] == np.inf:
            return np.inf
    rising, count = np.arange(units), units
    while count:
        kept = 0
        for i in rising[:count]:
            room = level = np.inf
            for k in range(choices):
                if cost[i, k] <= worth[i]:
                    room = min(room, slack[k])
                elif state[k] != _SHUT:
                    level = min(level, cost[i, k])
            step = min(room, level - worth[i])
            for k in range(choices):
                slack[k] -= step if cost[i, k] <= worth[i] else 0.0
            worth[i] = level if step < room else worth[i] + step
            if step < room:
                rising[kept] = i
                kept += 1
        count = kept
    for i in range(units):
        bound += worth[i]
    return bound


@kernel
def _assign(cost: Array, setup: Array, slack: Array, choice: Indices) -> float:
    """Opens the visits that are paid for, and drops them while that saves. Gives the cost."""
    units, choices = cost.shape
    is_open, saving = np.empty(choices, np.bool_), np.empty(choices)
    for k in range(choices):
        is_open[k] = slack[k] <= 1e-12 * setup[k]
    while True:
        total, worst = 0.0, 0
        for k in range(choices):
            saving[k] = setup[k] if is_open[k] else 0.0
            total += saving[k]
        for i in range(units):
            best = second = np.inf
            for k in range(choices - 1, -1, -1):  # A tie goes to the later.
                if is_open[k] and cost[i, k] < best:
                    best, second, choice[i] = cost[i, k], best, k
                elif is_open[k]:
                    second = min(second, cost[i, k])
            total += best
            saving[choice[i]] -= second - best
        for k in range(choices):
            worst = k if saving[k] > saving[worst] else worst
        if not saving[worst] > 0:
            return total
        is_open[worst] = False


@kernel
def _most_overpaid(cost: Array, state: Indices, worth: Array, slack: Array, choice: Indices) -> int:
    """The free visit to which most is paid by jobs that go elsewhere, or -1."""
    found, most = -1, 0.0
    for k in range(state.size):
        paid = 0.0
        if state[k] == _FREE and slack[k] <= 0:
            for i in range(choice.size):
                paid += max(worth[i] - cost[i, k], 0.0) if choice[i] != k else 0.0
        if paid > most:
            found, most = k, paid
    return found


@kernel
def best_visits(cost: Array, setup: Array, most_nodes: int, choice: Indices) -> float:
    """Fills in each job's choice, and gives a lower bound on the cost. The last set-up is 0."""
    units, choices = cost.shape
    states, bounds = np.zeros((choices + 1, choices), np.int64), np.zeros(choices + 1)
    worth, slack, tried = np.empty(units), np.empty(choices), np.zeros(units, np.int64)
    for k in range(choices):
        states[0, k] = _FREE if setup[k] else _OPEN
    best = lowest = np.inf
    top = 0
    for _ in range(most_nodes):
        bound = _ascend(cost, setup, states[top], worth, slack)
        total = _assign(cost, setup, slack, tried) if bound < best else np.inf
        if total < best:
            best = total
            for i in range(units):
                choice[i] = tried[i]
        visit = _most_overpaid(cost, states[top], worth, slack, tried)
        if visit < 0 or bound >= best * (1 - 1e-9):
            lowest, top = min(lowest, bound), top - 1
            if top < 0:
                break
            continue
        for k in range(choices):
            states[top + 1, k] = states[top, k]
        states[top, visit], states[top + 1, visit] = _SHUT, _OPEN
        bounds[top] = bounds[top + 1] = bound
        top += 1
    for node in range(top + 1):
        lowest = min(lowest, bounds[node])
    return min(lowest, best)


@kernel
def best_for_sites(
    cost: Array, setup: Array, starts: Indices, most_nodes: int, choice: Indices
) -> float:
    bound = 0.0
    for site in range(len(setup)):
        own = slice(starts[site], starts[site + 1])
        bound += best_visits(cost[own], setup[site], most_nodes, choice[own])
    return bound
