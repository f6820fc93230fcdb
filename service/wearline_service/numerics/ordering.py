"""Sorting a large table by unit, in pieces short enough to be cancelled."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline_service.numerics.arrays import Indices
from wearline_service.numerics.cancellation import checkpoint, chunks

_PIECE = 2**16
_SAMPLES_A_PIECE = 32


def order_by_unit(unit: Indices, *then: NDArray[Any]) -> Indices:
    """The stable order of the rows by `unit`, and within it by each further column in turn."""
    keys = (*reversed(then), unit)
    if unit.size <= _PIECE:
        return np.lexsort(keys)
    cuts = np.sort(unit[:: _PIECE // _SAMPLES_A_PIECE])[::_SAMPLES_A_PIECE]
    piece = np.empty(unit.size, dtype=np.uint16)  # So small a type is sorted in linear time.
    for part in chunks(unit.size, _PIECE):
        piece[part] = cuts.searchsorted(unit[part])
    order = piece.argsort(kind="stable")
    for rows in np.split(order, np.bincount(piece).cumsum()):
        checkpoint()
        rows[:] = rows[np.lexsort([key[rows] for key in keys])]
    return order


def gathered(column: NDArray[Any], rows: Indices) -> NDArray[Any]:
    """`column[rows]`, which is slow for a shuffled table, since every row misses the cache."""
    checkpoint()
    return column.take(rows)
