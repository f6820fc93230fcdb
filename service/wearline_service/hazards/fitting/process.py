"""Fitting the Markov chain that banded readings follow.

With uneven gaps, and readings that take few values and change at every row, the rows log each
change, so rates are moves over time in the state. With one inspection for each history the chain
stays put. A period with no data on a state takes that state's moves from the other periods.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service.hazards.fitting.homogeneity import compare_halves
from wearline_service.hazards.fitting.inspections import GRID_TOLERANCE, Inspections, typical
from wearline_service.hazards.fitting.rates import fit_rates, group_gaps, with_diagonal
from wearline_service.hazards.histories import Histories
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.significance import Significance, chi_squared

_MOST_STEPS = 2_000
_STATIC_STEPS = 100


@dataclass(frozen=True)
class Chain:
    """The fitted moves between states, with a table for each age period."""

    interval: float
    even: bool
    """Whether the tables hold probabilities over the interval, and not rates."""
    tables: list[Array]
    moves: Array
    """The pairs of successive inspections, by period, first state and second state."""
    log_likelihood: float
    homogeneity: Significance | None
    """The test that units move alike on both sides of `split_ages`."""
    split_ages: list[float]

    @property
    def borrowed(self) -> Mask:
        """By period and state, whether the row comes from the other periods."""
        seen = self.moves.sum(axis=2) > 0
        borrowed: Mask = ~seen & seen.any(axis=0)
        return borrowed


def fit_chain(
    histories: Histories,
    inspections: Inspections,
    states: Indices,
    scores: Array,
    period_starts: Array,
    interval: float | None,
) -> Chain:
    """`states` has the state of each row, and `scores` the risk score of each state."""
    size, oldest = scores.size, float(histories.end_age.max())
    rows = slice(None) if inspections.rows.size == states.size else inspections.rows
    history, age, state = histories.history[rows], histories.start_age[rows], states[rows]
    paired = history[1:] == history[:-1]
    if not paired.any():
        still = [np.eye(size)] * period_starts.size
        none = np.zeros((period_starts.size, size, size))
        return Chain(interval or oldest / _STATIC_STEPS, True, still, none, 0.0, None, [])

    checkpoint()
    gaps = age[1:][paired]
    checkpoint()
    age = age[:-1][paired]
    gaps -= age
    checkpoint()
    move = (state[:-1] * size + state[1:])[paired]
    checkpoint()
    gap = typical(gaps)
    regular = gaps.max() - gaps.min() <= 2 * GRID_TOLERANCE * gap
    interval = interval or (gap if regular else max(gap, oldest / _MOST_STEPS))
    stride = round(interval / gap)
    even = bool(regular and stride > 0 and math.isclose(interval / gap, stride, rel_tol=1e-3))
    checkpoint()
    lengths = np.ones(1)
    if not regular:
        group, lengths = group_gaps(np.maximum(gaps / gap, 1e-12))
        checkpoint()
        move += group * size**2
    # Few values that never repeat are a log of changes: the whole path is known.
    logged = not regular and inspections.discrete and inspections.fresh.size == history.size

    edges = np.append(period_starts, np.inf) - 1e-9 * interval
    tables, moves, split_ages = [], [], []
    likelihood, statistic, freedom = 0.0, 0.0, 0
    for period in range(period_starts.size):
        checkpoint()
        start, end = edges[period : period + 2]
        inside = slice(None) if period_starts.size == 1 else (age >= start) & (age < end)
        ages, cells = age[inside], lengths.size * size**2
        split_ages.append(typical(ages) if ages.size else float(period_starts[period]))
        older = ages >= split_ages[-1] - 1e-9 * gap
        halves = np.bincount(move[inside] + older * cells, minlength=2 * cells).astype(np.float64)
        halves = halves.reshape(2, lengths.size, size, size)
        counts = halves.sum(axis=0)
        if even:
            table, value = _probabilities(counts[0])
        elif logged:
            time = histories.end_age.clip(start, end) - histories.start_age.clip(start, end)
            exposure = np.bincount(states, time, size).astype(np.float64)
            table, value = _logged_rates(counts.sum(axis=0), exposure)
        else:
            table, value = fit_rates(lengths, counts)
            table /= gap
        tables.append(table)
        moves.append(counts.sum(axis=0))
        part, degrees = (0.0, 0) if logged else compare_halves(halves, scores)
        likelihood, statistic, freedom = likelihood + value, statistic + part, freedom + degrees

    pairs = np.array(moves)
    tables = _fill_unseen_rows(np.array(tables), pairs.sum(axis=2))
    if even and stride > 1:
        tables = [_power(table, stride) for table in tables]
    test = chi_squared("homogeneity", statistic, freedom) if freedom else None
    return Chain(interval, even, tables, pairs, likelihood, test, split_ages)


def _probabilities(moves: Array) -> tuple[Array, float]:
    table = moves + np.diag(moves.sum(axis=1) == 0)
    table /= table.sum(axis=1, keepdims=True)
    return table, float(special.xlogy(moves, table).sum())


def _logged_rates(moves: Array, time: Array) -> tuple[Array, float]:
    np.fill_diagonal(moves, 0)
    rates = moves / np.where(time > 0, time, np.inf)[:, None]
    value = special.xlogy(moves, np.where(rates > 0, rates, 1)).sum() - moves.sum()
    return with_diagonal(rates), float(value)


def _power(table: Array, steps: int) -> Array:
    """Rows are scaled at each squaring, or their rounding would compound."""
    if steps == 1:
        return table
    half = _power(table, steps // 2)
    whole: Array = half @ half @ table if steps % 2 else half @ half
    whole /= whole.sum(axis=1, keepdims=True)
    return whole


def _fill_unseen_rows(tables: Array, pairs: Array) -> list[Array]:
    """A state with no data in one period moves as it does on average in the others."""
    total = pairs.sum(axis=0)
    average = (tables * (pairs / np.maximum(total, 1))[..., None]).sum(axis=0)
    return list(np.where(((pairs == 0) & (total > 0))[..., None], average, tables))
