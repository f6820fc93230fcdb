"""Loops over the cells of level and age."""

import numpy as np

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel


@kernel
def accumulate(
    table: Array, amounts: Array, by_level: Array, by_age: Array, at_nodes: bool
) -> None:
    """Adds weighted running totals. Amounts `at_nodes` are shared by the cells on either side."""
    for level in range(table.shape[0]):
        total = by_level[level] * by_age[0] * amounts[level, 0] / 2 if at_nodes else 0.0
        for cell in range(by_age.size):
            amount = amounts[level, cell]
            if at_nodes:
                amount = (amount + amounts[level, cell + 1]) / 2
            total += by_level[level] * by_age[cell] * amount
            table[level, cell + 1] += total


@kernel
def totals(tables: Array, positions: Array) -> Array:
    """Each table summed over levels, for each row of due ages in cells."""
    sums, last = np.zeros((tables.shape[0], positions.shape[0])), tables.shape[2] - 1
    for level in range(positions.shape[1]):
        for row in range(positions.shape[0]):
            position = min(positions[row, level], last)
            cell = min(int(position), last - 1)
            for figure in range(tables.shape[0]):
                before, after = tables[figure, level, cell], tables[figure, level, cell + 1]
                sums[figure, row] += before + (position - cell) * (after - before)
    return sums


@kernel
def cheapest_staircase(tables: Array, weights: Array, nudge: float) -> Indices:
    """The due cells, never rising with level, that minimise the weighted tables.

    `nudge` charges each cell a trifle, so that a rule replaces where no unit is ever seen.
    """
    levels, cells = tables.shape[1], tables.shape[2]
    costs, choices = np.zeros(cells), np.empty((levels, cells), np.int16)
    for level in range(levels):
        for figure in range(weights.size):
            for cell in range(cells):
                costs[cell] += weights[figure] * tables[figure, level, cell]
        # The cheapest so far with this level due at or after each cell. A new unit must run.
        least, at = np.inf, cells - 1
        for cell in range(cells - 1, -1, -1):
            cost = costs[cell] + nudge * cell
            if cost <= least and (level > 0 or cell > 0):
                least, at = cost, cell
            costs[cell], choices[level, cell] = least, at
    due, earliest = np.empty(levels, np.int64), 0
    for level in range(levels - 1, -1, -1):
        earliest = due[level] = choices[level, earliest]
    return due
