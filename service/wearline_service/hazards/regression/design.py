"""Histories in the form that the likelihood needs: scaled ages and standardised covariates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline_service.hazards.histories import Histories
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint

BASE_TERMS = 2
_BLOCK_ROWS = 8192
_FROM_BIRTH = -1e4  # Stands for ln 0: its exponential vanishes beside 1 at every allowed shape.
_LEAST_NEW_VARIANCE = 1e-10


@dataclass(frozen=True)
class Design:
    terms: Array
    """Rows: 1, ln(end age / oldest age), and each standardised covariate."""
    log_start: Array
    """ln(start age / end age)."""
    failures: Indices
    """The rows that end in failure."""
    oldest_age: float
    names: tuple[str, ...]
    means: Array
    deviations: Array

    def keeping(self, kept: Sequence[int]) -> "Design":
        if len(kept) == len(self.names):
            return self
        rows = np.array(kept, dtype=np.int64)
        return replace(
            self,
            terms=self.terms[np.r_[:BASE_TERMS, BASE_TERMS + rows]],
            names=tuple(self.names[row] for row in kept),
            means=self.means[rows],
            deviations=self.deviations[rows],
        )


def blocks(rows: int) -> Iterator[slice]:
    """Runs of rows that fit in the processor's cache."""
    for start in range(0, rows, _BLOCK_ROWS):
        checkpoint()
        yield slice(start, start + _BLOCK_ROWS)


def standardize(histories: Histories) -> tuple[Design, Array]:
    """The design, and its covariates' correlations. A constant has a deviation of 0.

    Rows weigh as their time at risk, so that splitting one changes nothing.
    """
    start, end, readings = histories.start_age, histories.end_age, histories.readings
    share = end - start
    share /= share.sum()
    oldest = float(end.max())
    terms = np.empty((BASE_TERMS + len(readings), end.size))
    terms[0] = 1
    np.log(np.divide(end, oldest, out=terms[1]), out=terms[1])
    log_start = start / end
    with np.errstate(divide="ignore"):
        np.maximum(np.log(log_start, out=log_start), _FROM_BIRTH, out=log_start)

    covariates, means = terms[BASE_TERMS:], np.empty(len(readings))
    for index, (values, centred) in enumerate(zip(readings, covariates, strict=True)):
        checkpoint()
        offset = np.subtract(values, values[0], out=centred) @ share  # Exactly 0 for a constant.
        centred -= offset
        means[index] = values[0] + offset
    covariance = np.zeros((means.size, means.size))
    for rows in blocks(end.size):
        covariance += (covariates[:, rows] * share[rows]) @ covariates[:, rows].T
    deviations = np.sqrt(covariance.diagonal())
    deviations[deviations <= 1e-15 * np.abs(means)] = 0  # Only rounding varies.
    factors = 1 / np.where(deviations > 0, deviations, np.inf)
    covariates *= factors[:, None]
    failures = np.flatnonzero(histories.failed)
    design = Design(terms, log_start, failures, oldest, histories.names, means, deviations)
    return design, covariance * factors * factors[:, None]


def independent(correlations: Array) -> list[int]:
    """The covariates that add something to those before them."""
    unexplained, kept = correlations.copy(), []
    for index in range(len(unexplained)):
        if (variance := unexplained[index, index]) > _LEAST_NEW_VARIANCE:
            kept.append(index)
            unexplained -= np.outer(unexplained[index], unexplained[index] / variance)
    return kept


def by_age_alone(histories: Histories) -> Design:
    """Without covariates, rows that adjoin merge into one."""
    start, end, history = histories.start_age, histories.end_age, histories.history
    breaks = np.flatnonzero((start[1:] != end[:-1]) | (history[1:] != history[:-1]))
    first, last = np.append(0, breaks + 1), np.append(breaks, end.size - 1)
    merged = Histories(
        history[last], start[first], end[last], histories.failed[last], np.empty((0, last.size)), ()
    )
    return standardize(merged)[0]
