"""The level limit with known parameters, beside value iteration in plain NumPy."""

import numpy as np
from scipy.special import ndtr

from wearline import v1

DRIFT, VOLATILITY, FAILURE_LEVEL, DISCOUNT_RATE = 25.0, 30.0, 1000.0, 0.01
# The relative error in the cost that both must meet.
ACCURACY = 1e-5
# The least discounted cost, by the cost of a failure.
REFERENCE = {1.2: 2.1632589, 5: 2.26777852}


def value_iteration(corrective, cells):
    """The discounted cost of a new unit, on a grid of levels with a cell's chance at its centre."""
    edges = np.linspace(-7 * VOLATILITY, FAILURE_LEVEL, cells + 1)
    levels = np.append((edges[1:] + edges[:-1]) / 2, 0.0)
    edges[0] = -np.inf
    below = ndtr((edges - levels[:, None] - DRIFT) / VOLATILITY)
    factor = np.exp(-DISCOUNT_RATE)
    moves, fails = factor * np.diff(below), factor * (1 - below[:, -1])
    moves[moves < 1e-30] = 0  # Subnormal numbers would slow the products down.
    kept = np.zeros(cells + 1)
    while True:
        new = kept[-1]
        updated = moves @ np.minimum(kept[:-1], 1 + new) + fails * (corrective + new)
        change, kept = np.abs(updated - kept).max(), updated
        if change * factor / (1 - factor) < ACCURACY * kept[-1] / 2:
            return kept[-1]


def bench_level_limit(bench):
    model = v1.WienerDegradation(
        drift=DRIFT,
        volatility=VOLATILITY,
        failure_level=FAILURE_LEVEL,
        fails_only_at_inspection=True,
    )

    def ours(index):
        return bench.client.optimize_policy(
            model,
            preventive_cost=1,
            corrective_cost=5 + index * 1e-6,
            discount_rate=DISCOUNT_RATE,
            inspection_interval=1,
        )

    # The peer gets the coarsest grid that is accurate enough. Its error changes sign from grid to
    # grid, so one case alone could be met by luck.
    cells = next(
        cells
        for cells in range(100, 2001, 100)
        if all(
            abs(value_iteration(corrective, cells) / cost - 1) < ACCURACY
            for corrective, cost in REFERENCE.items()
        )
    )
    peers = {
        f"NumPy value iteration, {cells} cells": lambda index: value_iteration(
            5 + index * 1e-6, cells
        )
    }
    bench.against_peers("Level limit, known parameters", ours, peers, at_least=50)
