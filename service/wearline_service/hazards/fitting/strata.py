"""The hazard seen in each range of a reading, estimated without the model."""

from dataclasses import dataclass

import numpy as np

from wearline_service.hazards.histories import Histories
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint

_SPANS = 20
_FAILURES_PER_SPAN = 5


@dataclass(frozen=True)
class Stratum:
    """The Nelson-Aalen and average hazards seen in one range of values."""

    values: tuple[float, float]
    age: Array
    cumulative_hazard: Array
    average_hazard: Array


def strata_of(histories: Histories, values: Array, count: int) -> list[Stratum]:
    """Up to `count` strata of about equal time at risk. Equal values stay together."""
    _, rank = np.unique(values, return_inverse=True)
    time = np.bincount(rank, histories.end_age - histories.start_age)
    middle = (time.cumsum() - time / 2) / time.sum()
    stratum = np.minimum(middle * count + 1e-9, count - 1).astype(np.int64)[rank]
    members = (stratum == index for index in range(count))
    return [_stratum(histories, values, rows) for rows in members if rows.any()]


def _stratum(histories: Histories, values: Array, rows: Mask) -> Stratum:
    start, end = histories.start_age[rows], histories.end_age[rows]
    failures = np.sort(end[histories.failed[rows]])
    at_risk = np.sort(start).searchsorted(failures) - np.sort(end).searchsorted(failures)
    spans = min(max(failures.size // _FAILURES_PER_SPAN, 1), _SPANS)
    ages = np.unique(
        np.append(failures[np.arange(1, spans) * failures.size // spans - 1], end.max())
    )
    seen = failures.searchsorted(ages, side="right")
    exposure = np.empty(ages.size)
    for index, span in enumerate(zip(np.append(0, ages[:-1]), ages, strict=True)):
        checkpoint()
        exposure[index] = np.sum(end.clip(*span) - start.clip(*span))
    return Stratum(
        (float(values[rows].min()), float(values[rows].max())),
        ages,
        np.append(0, np.cumsum(1 / at_risk))[seen],
        np.diff(seen, prepend=0) / exposure,
    )
