"""What every form of wear gives, and what it learns from."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.jit import kernel
from wearline_service.policies.tracking import Table

SCORES = np.linspace(-3.5, 3.5, 15)
"""A remaining life is given by its logarithm at the probabilities of these normal scores."""
PROBABILITIES: Array = special.ndtr(SCORES)
_LOG_ODDS: Array = special.logit(PROBABILITIES)
MEDIAN = SCORES.size // 2
SHORTEST, LONGEST = 1e-6, 1e3
"""Remaining lives stay between these, in typical lives."""


class Form(Protocol):
    """One way to predict the remaining life."""

    def log_quantiles(self, traces: Array) -> Array:
        """A row of `SCORES.size` for each trace: the life left at its last point."""


@dataclass(frozen=True)
class Units(Table):
    """Whole histories."""

    traces: Array
    """Up to the last reading before `end`."""
    entry: Array
    end: Array
    failed: Mask


@dataclass(frozen=True)
class Moments(Table):
    """Units as they stood at some of their readings, with what became of them."""

    unit: Indices
    traces: Array
    left: Array
    """The time from the reading to the end of the history."""
    failed: Mask


@kernel
def invert(log_times: Array, failed_by: Array, out: Array) -> None:
    """Writes the log quantiles of a law that has the probabilities `failed_by` at rising times."""
    at, low, high = 0, _log_odds(failed_by[0]), _log_odds(failed_by[1])
    for index, wanted in enumerate(PROBABILITIES):
        before = at
        while at < log_times.size - 2 and failed_by[at + 1] < wanted:
            at += 1
        if at > before:
            low = high if at == before + 1 else _log_odds(failed_by[at])
            high = _log_odds(failed_by[at + 1])
        # Log odds are nearly straight in both tails.
        share = min(max((_LOG_ODDS[index] - low) / max(high - low, 1e-12), 0.0), 1.0)
        out[index] = log_times[at] + share * (log_times[at + 1] - log_times[at]) + 1e-6 * index


@kernel
def _log_odds(probability: float) -> float:
    return float(np.log((probability + 1e-9) / (1 - probability + 1e-9)))


@kernel
def invert_each(log_times: Array, failed_by: Array) -> Array:
    """`invert` for each row."""
    quantiles = np.empty((len(log_times), SCORES.size))
    for row in range(len(log_times)):
        invert(log_times[row], failed_by[row], quantiles[row])
    return quantiles
