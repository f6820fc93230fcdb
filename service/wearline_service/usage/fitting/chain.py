"""The Markov chain of the modes, by maximum likelihood, and a test of its holding times."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.weibull import WeibullLikelihood
from wearline_service.lifetimes.records import Records
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.significance import Significance, chi_squared
from wearline_service.usage.log import EventLog

_LEAST_DEPARTURES = 10
_MISMATCH = 0.01
_SQUARINGS = 200
_STEEPEST_SHAPE = 150.0


@dataclass(frozen=True)
class ChainFit:
    """The chain of the modes, with the jumps and the time in each mode behind it."""

    rates: Array
    initial: Array
    stationary: Array
    jumps: Array
    time: Array
    log_likelihood: float
    exponential_tests: list[Significance | None]
    notices: list[Notice]


def fit_chain(log: EventLog) -> ChainFit:
    """Each rate is the number of such jumps over the time spent in the mode."""
    modes, duration, left = len(log.names), log.duration, ~log.last
    pairs = (log.mode * modes + np.roll(log.mode, -1))[left]
    jumps = np.bincount(pairs, minlength=modes**2).reshape(modes, modes).astype(np.float64)
    time = np.bincount(log.mode, duration).astype(np.float64)
    starts = np.bincount(log.mode[np.roll(~left, 1)], minlength=modes)
    rates, initial = jumps / time[:, None], starts / starts.sum()
    value = special.xlogy(jumps, rates).sum() - jumps.sum() + special.xlogy(starts, initial).sum()
    rates -= np.diag(rates.sum(axis=1))
    stays = (log.mode == mode for mode in range(modes))
    tests = [_exponential_test(duration[own], left[own]) for own in stays]
    notices = _notices(log.names, jumps, tests) if modes > 1 else []
    stationary = _long_run_shares(rates, initial)
    return ChainFit(rates, initial, stationary, jumps, time, float(value), tests, notices)


def _long_run_shares(rates: Array, initial: Array) -> Array:
    """By squaring the uniformised chain, which holds even if some modes cannot reach others."""
    step = np.eye(initial.size) + rates / (2 * np.abs(rates).max() or 1.0)
    for _ in range(_SQUARINGS):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    return initial @ step


def _exponential_test(duration: Array, left: Mask) -> Significance | None:
    """Against Weibull holding times. Unfinished stays are censored."""
    departures = int(left.sum())
    if departures < _LEAST_DEPARTURES:
        return None
    likelihood = WeibullLikelihood(Records(duration, left))
    try:
        best = likelihood.maximum()
    except UnidentifiableError:  # Stays of one fixed length.
        best = likelihood.at(_STEEPEST_SHAPE)
    gain = best.log_likelihood - likelihood.at(1.0).log_likelihood
    return chi_squared("exponential", 2 * gain, 1)


def _notices(
    names: tuple[str, ...], jumps: Array, tests: list[Significance | None]
) -> list[Notice]:
    notices = []
    for name, departures, test in zip(names, jumps.sum(axis=1), tests, strict=True):
        if not departures:
            message = f"No unit ever left mode {name!r}, so in the model a unit stays there."
            notices.append(Notice(Concern.SPARSE_DATA, message))
        if test is not None and test.p_value * len(names) < _MISMATCH:
            message = (
                f"Stays in mode {name!r} do not look exponential (p = {test.p_value:.2g}). "
                "The wear rates do not rest on that, but forecasts of time do."
            )
            notices.append(Notice(Concern.MODEL_MISMATCH, message))
    return notices
