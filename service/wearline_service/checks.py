"""Checks on numbers and columns. Each refusal names the field, the fact and the way out."""

from collections.abc import Sized

import numpy as np
from numpy.typing import NDArray

from wearline_service.errors import InvalidInputError
from wearline_service.limits import LARGEST, SMALLEST


def between(field: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InvalidInputError(field, f"is {value:g}. Give a number from {low:g} to {high:g}.")
    return value


def finite(field: str, value: float) -> float:
    return between(field, value, -LARGEST, LARGEST)


def non_negative(field: str, value: float) -> float:
    """Zero, or a number that is safe to divide by."""
    if value != 0 and not SMALLEST <= value <= LARGEST:
        raise InvalidInputError(
            field, f"is {value:g}. Give 0 or a positive number ({SMALLEST:g} to {LARGEST:g})."
        )
    return value


def positive(field: str, value: float) -> float:
    if not SMALLEST <= value <= LARGEST:
        raise InvalidInputError(
            field, f"is {value:g}. Give a number above 0 ({SMALLEST:g} to {LARGEST:g})."
        )
    return value


def probability(field: str, value: float) -> float:
    return between(field, value, 0, 1)


def open_probability(field: str, value: float) -> float:
    if not SMALLEST <= value < 1:
        raise InvalidInputError(field, f"is {value:g}. Give a number above 0 and below 1.")
    return value


def at_most(field: str, size: int, limit: int, things: str, way_out: str) -> None:
    if size > limit:
        raise InvalidInputError(field, f"has {size:,} {things}; the limit is {limit:,}. {way_out}")


def not_empty(field: str, column: Sized, what: str) -> None:
    if len(column) == 0:
        raise InvalidInputError(field, f"is empty. Give {what}.")


def same_length(field: str, column: Sized, reference_field: str, rows: int) -> None:
    if len(column) != rows:
        raise InvalidInputError(
            field,
            f"has {len(column):,} values, but {reference_field} has {rows:,}. "
            "Give one value for each row.",
        )


def first_row(faulty: NDArray[np.bool_]) -> int | None:
    return int(faulty.argmax()) if faulty.any() else None


def _all_between(column: NDArray[np.float64], low: float, high: float) -> bool:
    # `argmin` has a fifth of the overhead of `min`, and finds a NaN too.
    return not column.size or (
        low <= column.item(column.argmin()) and column.item(column.argmax()) <= high
    )


def finite_column(field: str, column: NDArray[np.float64]) -> None:
    if not _all_between(column, -LARGEST, LARGEST):
        row = int(np.argmin(np.abs(column) <= LARGEST))
        finite(f"{field}[{row}]", column[row])


def non_negative_column(field: str, column: NDArray[np.float64]) -> None:
    if _all_between(column, SMALLEST, LARGEST):
        return
    row = first_row((column != 0) & ~((column >= SMALLEST) & (column <= LARGEST)))
    if row is not None:
        non_negative(f"{field}[{row}]", column[row])
