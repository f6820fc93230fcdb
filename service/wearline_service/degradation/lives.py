"""Remaining lives as tables, from their log quantiles."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from wearline_service.degradation.forms.base import SCORES
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.lives import Lives
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel

_FINE_SCORES = np.linspace(SCORES[0], SCORES[-1], 2 * SCORES.size - 1)
SURVIVAL: Array = special.ndtr(-_FINE_SCORES)
_FAILED = np.append(0.0, 1 - SURVIVAL)
_LAST_FALL = np.log(SURVIVAL[-2] / SURVIVAL[-1])


@kernel
def _along(quantiles: Array, scores: Array) -> Array:
    """Each row's log time at its normal scores. The end stretches go on straight."""
    found = np.empty(scores.shape)
    for row in range(len(scores)):
        for column in range(scores.shape[1]):
            position = (scores[row, column] - SCORES[0]) / (SCORES[1] - SCORES[0])
            at = int(min(max(position, 0.0), SCORES.size - 2))
            low, high = quantiles[row, at], quantiles[row, at + 1]
            found[row, column] = low + (position - at) * (high - low)
    return found


@kernel
def normal_scores(quantiles: Array, log_time: Array) -> tuple[Array, Array]:
    """Where each time falls among its row of quantiles, and the width of one normal score there."""
    scores, widths = np.empty(log_time.size), np.empty(log_time.size)
    for row, value in enumerate(log_time):
        at = 0
        while at < SCORES.size - 2 and quantiles[row, at + 1] < value:
            at += 1
        widths[row] = (quantiles[row, at + 1] - quantiles[row, at]) / (SCORES[1] - SCORES[0])
        scores[row] = SCORES[at] + (value - quantiles[row, at]) / widths[row]
    return scores, widths


def times_left(quantiles: Array, waited: Array | None = None) -> Array:
    """The time at which each unit's survival falls to each of `SURVIVAL`, once it has `waited`."""
    times = np.exp(_along(quantiles, _FINE_SCORES[None].repeat(len(quantiles), axis=0)))
    if waited is not None and (rows := waited.nonzero()[0]).size:
        own, wait = quantiles[rows], waited[rows, None]
        # Far past its last quantile, a unit's law is as it is a little past it.
        passed = normal_scores(own, np.log(waited[rows]))[0].clip(-40, 8)[:, None]
        scores = -special.ndtri(special.ndtr(-passed) * SURVIVAL)
        start = np.where(passed > -40, _along(own, passed), np.log(wait))
        times[rows] = wait * np.expm1(_along(own, scores) - start)
    return times


@kernel
def failure_by(times: Array, horizon: float) -> float:
    """For one row of `times_left`. It is the table's own law: linear, with an exponential tail."""
    if horizon >= times[-1]:
        return float(
            1 - SURVIVAL[-1] * np.exp(-_LAST_FALL * (horizon - times[-1]) / (times[-1] - times[-2]))
        )
    at = 0
    while times[at] <= horizon:
        at += 1
    before = times[at - 1] if at else 0.0
    return float(
        _FAILED[at] + (_FAILED[at + 1] - _FAILED[at]) * (horizon - before) / (times[at] - before)
    )


@kernel
def time_by(times: Array, probability: float) -> float:
    """The inverse of `failure_by`."""
    if probability >= _FAILED[-1]:
        return float(
            times[-1]
            + (times[-1] - times[-2]) * np.log(SURVIVAL[-1] / (1 - probability)) / _LAST_FALL
        )
    at = 0
    while _FAILED[at + 1] <= probability:
        at += 1
    before = times[at - 1] if at else 0.0
    return float(
        before
        + (times[at] - before) * (probability - _FAILED[at]) / (_FAILED[at + 1] - _FAILED[at])
    )


@kernel
def times_by(times: Array, probabilities: Array) -> Array:
    """`probabilities` has a row for each unit."""
    found = np.empty(probabilities.shape)
    for row in range(len(times)):
        for column in range(probabilities.shape[1]):
            found[row, column] = time_by(times[row], probabilities[row, column])
    return found


@kernel
def risks_until(times: Array, horizons: Array) -> Array:
    """`failure_by` for each row, at its own horizon."""
    risks = np.empty(horizons.size)
    for row, horizon in enumerate(horizons):
        risks[row] = failure_by(times[row], horizon)
    return risks


def risks_within(times: Array, horizon: float) -> Array:
    """`failure_by` for each row, at one horizon."""
    return risks_until(times, np.full(len(times), float(horizon)))


def law_of(times: Array) -> Tabulated:
    """From one row of `times_left`."""
    return Tabulated(tuple(times.tolist()), tuple(SURVIVAL.tolist()))


class TabulatedLives(Lives):
    """From rows of `times_left`."""

    def __init__(self, times: Array) -> None:
        self.tables = times, SURVIVAL
        self._times = times

    def __iter__(self) -> Iterator[Distribution]:
        return map(law_of, self._times)

    def summary(self, hazards: Array, horizon: float) -> Array:
        table = np.zeros((len(self._times), hazards.size + 2))
        table[:, :-2] = times_by(self._times, -np.expm1(-hazards)[None].repeat(len(table), axis=0))
        table[:, -1] = risks_within(self._times, horizon)
        return table
