"""Warranty returns in a Nevada chart, as lifetime records."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline import columns
from wearline.errors import invalid


def nevada_chart(*, shipped: ArrayLike, returns: Any, period: float = 1.0) -> dict[str, Any]:
    """The columns for `fit_lifetimes(**chart)`, from each lot's returns in each period.

    A return in a lot's third period failed between ages 2 and 3, and is not put back in service.

    Args:
        shipped: The size of each lot, one for each period, oldest first.
        returns: A row for each lot and a column for each period, as lists, an array or a frame.
            Each lot begins one column after the last. Cells before that are NaN, None or 0, or
            are left out of a list.
        period: The length of a period, in your unit of time.
    """
    if not 0 < period < math.inf:
        raise invalid("period", f"is {period:g}. Give a length above 0.")
    sizes = columns.numbers("shipped", shipped)
    table = returns.to_numpy() if hasattr(returns, "to_numpy") else returns
    rows = [columns.numbers_or_nan(f"returns[{at}]", row) for at, row in enumerate(table)]
    columns.require_equal_lengths(shipped=sizes, returns=rows)
    width = max((row.size for row in rows), default=0)
    chart = np.full((len(rows), width), np.nan)
    for lot, row in enumerate(rows):
        if row.size not in (width, max(width - lot, 0)):
            problem = f"has {row.size} cells. Give {max(width - lot, 0)}, one for each period."
            raise invalid(f"returns[{lot}]", problem)
        chart[lot, width - row.size :] = row
    if np.isnan(chart).all():
        raise invalid("returns", "is empty. Give the returns in each period, with 0 for none.")
    first = int(np.isnan(chart).all(axis=0).argmin())
    found, survivors = np.zeros(width - first), np.zeros(width - first)
    for lot, (size, row) in enumerate(zip(sizes.tolist(), chart, strict=True)):
        own = _returns_of(lot, size, row, first + lot)
        if own.size:
            found[: own.size] += own
            survivors[own.size - 1] = size - own.sum()
    ends = period * np.arange(found.size + 1)
    return {
        "age": np.tile(ends[1:], 2).tolist(),
        "outcome": ["failed_earlier"] * found.size + ["survived"] * found.size,
        "last_seen_age": ends[:-1].tolist() + [0.0] * found.size,
        "count": found.tolist() + survivors.tolist(),
    }


def _returns_of(lot: int, size: float, row: NDArray[np.float64], start: int) -> NDArray[np.float64]:
    for column, cell in enumerate(row.tolist()):
        place = f"returns[{lot}][{column}]"
        if column < start:
            if cell != 0 and not math.isnan(cell):
                problem = "has returns before its lot began. Start each lot one column later."
                raise invalid(place, problem)
        elif math.isnan(cell):
            problem = "is empty. Write 0 for no returns, and give a row to every period's lot."
            raise invalid(place, problem)
        elif cell < 0 or not cell.is_integer():
            raise invalid(place, f"is {cell:g}. Give a whole number of units, 0 or more.")
    own = row[start:]
    if not (size.is_integer() and size >= own.sum()):
        problem = f"is {size:g}, with {own.sum():g} returns. Give a whole number, and no fewer."
        raise invalid(f"shipped[{lot}]", problem)
    return own
