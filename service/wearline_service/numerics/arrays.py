"""Names for the array types that the models pass around, and a way to thin them."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Number = TypeVar("Number", float, Array)


def thinned(size: int, points: int) -> Indices:
    """At most `points` evenly spread rows, with the first and the last."""
    return np.linspace(0, size - 1, min(size, points)).round().astype(np.int64)
