"""Sorting a large table by unit, in pieces short enough to be cancelled."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline_service.numerics.arrays import Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks

_PIECE, _CELLS = 2**16, 2**17
_SAMPLES_A_PIECE = 32


def order_by_unit(unit: NDArray[Any], *then: NDArray[Any]) -> Indices:
    """The stable order of the rows by `unit`, and within it by each further column in turn."""
    keys = (*reversed(then), unit)
    if unit.size <= _PIECE:
        return np.lexsort(keys)
    checkpoint()
    # At random, as even steps can follow a period in the table. The order does not depend on them.
    sample = np.random.default_rng(0).choice(unit, unit.size * _SAMPLES_A_PIECE // _PIECE)
    cuts = np.sort(sample)[::_SAMPLES_A_PIECE]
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
    if column.size <= _CELLS or not column.flags.c_contiguous:
        checkpoint()
        return column.take(rows, axis=0)
    taken = np.empty((rows.size, *column.shape[1:]), column.dtype)
    for part in row_chunks(rows.size, column[:1].size):
        taken[part] = column.take(rows[part], axis=0)
    return taken


def rows_where(kept: Mask, *columns: NDArray[Any]) -> list[NDArray[Any]]:
    """The `kept` rows of each column. If they are all, these are the columns and not copies."""
    if kept.all():
        return list(columns)
    rows = np.flatnonzero(kept)
    return [gathered(column, rows) for column in columns]


def evenly(size: int, share: float) -> Mask:
    """This share of the entries, at golden-ratio steps, which no period in the data can follow."""
    return np.arange(size) * 0.618034 % 1 < share


def unit_chunks(unit: Indices) -> Iterator[slice]:
    """Slices of whole units that cover a sorted table, with a checkpoint before each."""
    starts = dict.fromkeys([0, *unit.searchsorted(unit[::_PIECE]).tolist()])
    for start, stop in pairwise([*starts, unit.size]):
        checkpoint()
        yield slice(start, stop)


def row_chunks(rows: int, columns: int) -> Iterator[slice]:
    """Slices of a table that stay in the cache, with a checkpoint before each."""
    return chunks(rows, _CELLS // max(columns, 1))
