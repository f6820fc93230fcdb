"""The Markov chain of the modes, by maximum likelihood, and a test of its holding times."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.significance import Significance, chi_squared
from wearline_service.usage.log import EventLog

_LEAST_DEPARTURES = 10
_MISMATCH = 0.01
_SQUARINGS = 200


@dataclass(frozen=True)
class ChainFit:
    rates: Array
    initial: Array
    stationary: Array
    jumps: Array
    time: Array
    log_likelihood: float
    exponential_tests: list[Significance | None]
    notices: list[Notice]


def fit_chain(log: EventLog) -> ChainFit:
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
    """Against Weibull holding times, whose scale is profiled out. Unfinished stays are censored."""
    departures = int(left.sum())
    if departures < _LEAST_DEPARTURES:
        return None
    logs = np.log(duration / duration.max())
    mean_log = logs[left].mean()

    def loss(log_shape: float) -> float:
        checkpoint()
        shape = np.exp(log_shape)
        return float(np.log(np.exp(shape * logs).sum()) - log_shape - shape * mean_log)

    best = optimize.minimize_scalar(loss, bounds=(-5, 5), method="bounded")
    return chi_squared("exponential", max(0.0, 2 * departures * (loss(0) - float(best.fun))), 1)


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
