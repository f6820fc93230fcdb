"""Root finding for functions that take whole arrays."""

from collections.abc import Callable

import numpy as np

from wearline_service.numerics.arrays import Array

_FRACTIONS = np.linspace(0, 1, 49)


def rising_root(function: Callable[[Array], Array], low: float, high: float) -> float:
    """Where `function` rises through zero between `low` and `high`.

    A call costs about the same for 49 points as for one, so two rounds of zooming and a secant
    beat a scalar solver. They leave about 1e-7 of the bracket's width on a smooth function.
    """
    for _ in range(2):
        points = low + (high - low) * _FRACTIONS
        values = function(points)
        above = min(max(int(np.count_nonzero(values < 0)), 1), points.size - 1)
        low, high = float(points[above - 1]), float(points[above])
    share = values[above - 1] / (values[above - 1] - values[above])
    return low + (high - low) * float(share) if 0 <= share <= 1 else high
