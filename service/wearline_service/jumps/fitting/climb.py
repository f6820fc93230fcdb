"""Newton's method for a likelihood that has no derivatives of its own."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.newton import Summit, maximize

_NUDGE = 2.0**-11


def climb(function: Callable[[Array], float], start: Array, low: Array, high: Array) -> Summit:
    nudges = _NUDGE * np.eye(start.size)

    def value(point: Array) -> float:
        checkpoint()
        return function(point)

    def objective(point: Array) -> tuple[float, Array, Array]:
        here = value(point)
        if not np.isfinite(here):
            return here, np.zeros(point.size), np.zeros(nudges.shape)
        up = np.array([value(point + nudge) for nudge in nudges]) - here
        down = np.array([value(point - nudge) for nudge in nudges]) - here
        bend = np.diag(up + down)
        for i, j in combinations(range(point.size), 2):
            both = nudges[i] + nudges[j]
            along = value(point + both) + value(point - both) - 2 * here
            bend[i, j] = bend[j, i] = (along - bend[i, i] - bend[j, j]) / 2
        return here, (up - down) / (2 * _NUDGE), bend / _NUDGE**2

    return maximize(objective, start, low, high, longest_step=1.5, tolerance=1e-4, iterations=60)
