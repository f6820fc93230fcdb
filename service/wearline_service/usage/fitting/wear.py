"""Wear rates and the capacity, by maximum likelihood.

With time tᵢ in each mode, a history has wear w = Σ rᵢ tᵢ. A survivor contributes the capacity's
survival at w. A failure in mode m contributes rₘ times its density at w, so a mode with a failure
is never idle.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.parameters import law_class
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.estimates import (
    Estimate,
    covariance_from,
    positive_estimate,
    wald_estimate,
)
from wearline_service.numerics.newton import Maximum, maximize
from wearline_service.numerics.significance import Significance, chi_squared
from wearline_service.usage.fitting.likelihood import WearLikelihood
from wearline_service.usage.log import EventLog

_FEW_FAILURES = 10
_SIGNIFICANCE = 0.05
_LOG_SPREADS = (-9.0, 3.0)


@dataclass(frozen=True)
class WearFit:
    """Each mode's wear rate, and the law of the wear that a unit can take."""

    rates: Array
    capacity: Distribution
    log_likelihood: float
    estimates: list[Estimate]
    equal_rates_test: Significance | None
    notices: list[Notice]


def fit_wear(log: EventLog, known: Mapping[int, float], family: str, confidence: float) -> WearFit:
    """With no `known` rate above 0, the mode with the most failures has rate 1."""
    likelihood = _likelihood(log, family)
    _require_failures(log.names, likelihood.failures, known)
    given = np.array([known.get(mode, np.nan) for mode in range(len(log.names))])
    maximum, free, unit = _maximize(likelihood, given)
    if not maximum.converged or not _LOG_SPREADS[0] < maximum.point[-1] < _LOG_SPREADS[1]:
        raise UnidentifiableError(
            "outcome",
            f"too few failures ({log.failed.sum():,}) to determine the wear rates and capacity. "
            "Give more histories, known wear rates, or an exponential capacity.",
        )
    covariance, errors = covariance_from(-maximum.hessian, free), np.full(free.size, np.nan)
    if covariance is not None:
        errors[free] = np.sqrt(covariance.diagonal()[free])
    rates = np.where(np.isnan(given), maximum.point[:-2] * unit, given)
    estimates = [
        positive_estimate(f"modes[{mode}].wear_rate", rate, error * unit / rate, confidence)
        if rate > 0 and error > 0
        else Estimate(f"modes[{mode}].wear_rate", rate)
        for mode, (rate, error) in enumerate(zip(rates, errors[:-2], strict=True))
    ]
    location = maximum.point[-2] + math.log(unit)
    own = _capacity(family, location, math.exp(maximum.point[-1]), errors[-2:], confidence)
    capacity = law_class(family)(**{each.name: float(each.value) for each in own})
    estimates += [replace(each, name=f"capacity.{each.name}") for each in own]
    test = _equal_rates_test(likelihood, given, maximum.value)
    idle = [log.names[mode] for mode in np.flatnonzero(np.isnan(given) & (rates == 0))]
    notices = _notices(int(log.failed.sum()), idle, test)
    return WearFit(rates, capacity, maximum.value, estimates, test, notices)


def _likelihood(log: EventLog, family: str) -> WearLikelihood:
    histories, modes = int(log.history[-1]) + 1, len(log.names)
    cells = histories * modes
    checks.at_most("unit", cells, limits.USAGE_CELLS, "units times modes", "Send a sample.")
    time = np.bincount(log.history * modes + log.mode, log.duration, cells).astype(np.float64)
    failures = np.bincount(log.mode[log.failed], minlength=modes).astype(np.float64)
    return WearLikelihood(time.reshape(histories, modes), log.failed[log.last], failures, family)


def _require_failures(names: tuple[str, ...], failures: Array, known: Mapping[int, float]) -> None:
    if not failures.any():
        problem = "no unit failed, so the capacity cannot be estimated. Mark the failures."
        raise UnidentifiableError("outcome", problem)
    for at, (mode, rate) in enumerate(known.items()):
        if rate == 0 and failures[mode]:
            raise InvalidInputError(
                f"known_modes[{at}].wear_rate",
                f"is 0, but {failures[mode]:,.0f} of the units failed in {names[mode]!r}, "
                "which takes wear. Let its rate be estimated, or correct the log.",
            )
    if any(known.values()) and not any(failures[mode] for mode in known):
        raise UnidentifiableError(
            "known_modes",
            "no unit failed in a mode of known rate, so those rates cannot set the unit of wear. "
            "Give the rate of a mode with failures, or only idle modes.",
        )


def _maximize(likelihood: WearLikelihood, given: Array) -> tuple[Maximum, Mask, float]:
    """The maximum, its free coordinates, and the unit of its rates. Unknown rates are NaN."""
    given = given.copy()
    if not (given > 0).any():
        given[likelihood.failures.argmax()] = 1
    unit, unknown = float(np.nanmax(given)), np.isnan(given)
    # The start is the exact answer for an exponential capacity: failures per unit of time.
    hazards = likelihood.failures / likelihood.time.sum(axis=0)
    wear = likelihood.time.sum(axis=0)[~unknown] @ given[~unknown] / unit
    mean = wear / likelihood.failures[~unknown].sum()
    start = np.append(np.where(unknown, hazards * mean, given / unit), [np.log(mean), 0])
    free = np.append(unknown, [True, likelihood.family != "exponential"])
    low = np.append(np.zeros(given.size), [-np.inf, _LOG_SPREADS[0]])
    high = np.append(np.full(given.size + 1, np.inf), _LOG_SPREADS[1])
    maximum = maximize(likelihood, start, np.where(free, low, start), np.where(free, high, start))
    return maximum, free & (maximum.point > low), unit


def _capacity(
    family: str, location: float, spread: float, errors: Array, confidence: float
) -> list[Estimate]:
    if family == "lognormal":
        mu = wald_estimate("mu", location, errors[0], confidence)
        return [mu, positive_estimate("sigma", spread, errors[1], confidence)]
    if family == "exponential":
        return [positive_estimate("rate", np.exp(-location), errors[0], confidence)]
    shape = positive_estimate("shape", 1 / spread, errors[1], confidence)
    return [shape, positive_estimate("scale", np.exp(location), errors[0], confidence)]


def _equal_rates_test(likelihood: WearLikelihood, given: Array, best: float) -> Significance | None:
    unknown = np.isnan(given)
    if unknown.sum() < 2:
        return None
    merge = np.column_stack([np.eye(given.size)[:, ~unknown], unknown])
    merged = replace(likelihood, time=likelihood.time @ merge, failures=likelihood.failures @ merge)
    alike, _, _ = _maximize(merged, np.append(given[~unknown], np.nan))
    if not alike.converged:
        return None
    return chi_squared("equal_rates", 2 * (best - alike.value), int(unknown.sum()) - 1)


def _notices(failures: int, idle: list[str], test: Significance | None) -> list[Notice]:
    notices = []
    if failures < _FEW_FAILURES:
        noun = "failure" if failures == 1 else "failures"
        message = f"The fit rests on {failures} {noun}, so its bounds are approximate."
        notices.append(Notice(Concern.FEW_FAILURES, message))
    for name in idle:
        message = f"Mode {name!r} looks idle: its wear rate is 0, with no standard error."
        notices.append(Notice(Concern.PARAMETER_AT_BOUND, message))
    if test is not None and test.p_value > _SIGNIFICANCE:
        message = (
            f"The log cannot tell the estimated wear rates apart (p = {test.p_value:.2g}), "
            "so a saving that rests on their differences may not be real."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    return notices
