"""The tables of a Markov chain: shares that sum to one, and rates that sum to zero."""

from collections.abc import Collection

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array

# Room for values typed to a few digits.
_ROUNDING = 1e-4


def read_square(field: str, values: Collection[float], states: int) -> Array:
    if len(values) != states**2:
        raise InvalidInputError(
            field, f"has {len(values):,} values. Give {states} rows of {states}, one after another."
        )
    table = np.asarray(values, dtype=np.float64)
    checks.finite_column(field, table)
    return table.reshape(states, states)


def read_shares(field: str, values: Collection[float], states: int, offset: int = 0) -> Array:
    """`offset` is the position of the first value in the field."""
    if len(values) != states:
        raise InvalidInputError(
            field, f"has {len(values):,} values. Give one for each of {states}."
        )
    shares = np.asarray(values, dtype=np.float64)
    if (row := checks.first_row(~((shares >= 0) & (shares <= 1 + _ROUNDING)))) is not None:
        checks.probability(f"{field}[{offset + row}]", shares[row])
    if abs((total := shares.sum()) - 1) > _ROUNDING:
        raise InvalidInputError(
            f"{field}[{offset}]",
            f"starts {states} values that sum to {total:g}. Make them sum to 1.",
        )
    return shares / float(total)


def read_rates(field: str, values: Collection[float], states: int) -> Array:
    rates = read_square(field, values, states).copy()
    staying = rates.diagonal().copy()
    np.fill_diagonal(rates, 0)
    if (cell := checks.first_row(rates.ravel() < 0)) is not None:
        raise InvalidInputError(f"{field}[{cell}]", "is negative. Only the diagonal may be.")
    leaving = rates.sum(axis=1)
    if (row := checks.first_row(np.abs(staying + leaving) > _ROUNDING * leaving)) is not None:
        raise InvalidInputError(
            f"{field}[{row * (states + 1)}]",
            f"is {staying[row]:g}. Give {-leaving[row]:g}, so that its row sums to 0.",
        )
    np.fill_diagonal(rates, -leaving)
    return rates
