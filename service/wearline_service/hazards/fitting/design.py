"""Histories in the form that the likelihood needs: scaled ages and standardised covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline_service.hazards.fitting.sums import standardize_into, weighted_products
from wearline_service.hazards.histories import Histories
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint

BASE_TERMS = 2
_FROM_BIRTH = -1e4  # Stands for ln 0: its exponential vanishes beside 1 at every allowed shape.


@dataclass(frozen=True)
class Design:
    """The standardised terms of the regression, with a column for each row of the histories."""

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
        """The design with only the covariates at these positions."""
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


def standardize(histories: Histories) -> tuple[Design, Array]:
    """The design, and its covariates' correlations. A constant has a deviation of 0.

    Rows weigh as their time at risk, so that splitting one changes nothing.
    """
    start, end, readings = histories.start_age, histories.end_age, histories.readings
    checkpoint()
    share = end - start
    share /= share.sum()
    oldest = float(end.max())
    checkpoint()
    terms = np.empty((BASE_TERMS + len(readings), end.size))
    terms[0] = 1
    checkpoint()
    np.log(np.divide(end, oldest, out=terms[1]), out=terms[1])
    checkpoint()
    log_start = start / end
    from_birth = log_start == 0
    log_start += from_birth  # The logarithm of 0 takes a slow path.
    np.log(log_start, out=log_start)[from_birth] = _FROM_BIRTH

    covariates, (means, deviations) = terms[BASE_TERMS:], np.empty((2, len(readings)))
    for index, values in enumerate(np.ascontiguousarray(readings)):
        checkpoint()
        means[index], deviations[index] = standardize_into(values, share, covariates[index])
    checkpoint()
    failures = np.flatnonzero(histories.failed)
    design = Design(terms, log_start, failures, oldest, histories.names, means, deviations)
    return design, weighted_products(covariates, share)


def by_age_alone(histories: Histories) -> Design:
    """Without covariates, rows that adjoin merge into one."""
    start, end, history = histories.start_age, histories.end_age, histories.history
    breaks = np.flatnonzero((start[1:] != end[:-1]) | (history[1:] != history[:-1]))
    first, last = np.append(0, breaks + 1), np.append(breaks, end.size - 1)
    merged = Histories(
        history[last], start[first], end[last], histories.failed[last], np.empty((0, last.size)), ()
    )
    return standardize(merged)[0]
