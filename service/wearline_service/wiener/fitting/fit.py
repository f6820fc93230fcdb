"""Fits Wiener degradation to many units' paths.

The drift's standard error is the larger of the pooled one and the one that treats each unit as a
single observation.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from wearline_service import limits
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import Estimate, positive_estimate, wald_estimate
from wearline_service.numerics.significance import Significance
from wearline_service.paths import Paths
from wearline_service.wiener.fitting.diagnostics import check_increments, compare_units, mismatches
from wearline_service.wiener.fitting.increments import Increments, increments_of
from wearline_service.wiener.fitting.priors import PriorFit, fit_prior
from wearline_service.wiener.model import WienerDegradation

_FEW_INCREMENTS = 20
_FEW_UNITS = 5
_NOTABLE_INFLATION = 1.1


@dataclass(frozen=True)
class FitOptions:
    failure_level: float
    initial_level: float | None = None
    log_scale: bool = False
    fails_only_at_inspection: bool = False
    prior: str | None = None
    """A field of `Belief`, or "none". By default the data decides."""


@dataclass(frozen=True)
class WienerFit:
    """The model, with its estimates and the checks of its assumptions."""

    model: WienerDegradation
    steps: Increments
    estimates: list[Estimate]
    log_likelihood: float
    marginal_log_likelihood: float | None
    checks: list[Significance]
    notices: list[Notice]


def fit_paths(paths: Paths, options: FitOptions, confidence: float) -> WienerFit:
    """The pooled drift and volatility, and a prior from the spread between units."""
    if options.initial_level is not None:
        paths = paths.starting_from(options.initial_level)
    scaled = replace(paths, level=np.log(paths.level)) if options.log_scale else paths
    checkpoint()
    steps = _noisy_increments(scaled)
    checkpoint()
    initial_level, notices = _initial_level(paths, steps, options)
    prior, remarks = _prior(steps, options.prior, confidence)
    model = WienerDegradation(
        steps.pooled_drift,
        math.sqrt(steps.pooled_variance),
        options.failure_level,
        initial_level,
        prior.belief if prior else None,
        options.fails_only_at_inspection,
        options.log_scale,
    )
    checkpoint()
    found = [*compare_units(steps), *check_increments(steps)]
    checkpoint()
    log_likelihood = -float(np.log(2 * np.pi * np.e * steps.pooled_variance * steps.elapsed).sum())
    log_likelihood /= 2
    if options.log_scale:  # As a density of the levels, so that the two scales can be compared.
        log_likelihood -= float(scaled.level[~scaled.is_first].sum())
    return WienerFit(
        model,
        steps,
        [*_pooled_estimates(steps, confidence), *(prior.estimates if prior else ())],
        log_likelihood,
        log_likelihood + prior.log_likelihood_gain if prior else None,
        found,
        [*mismatches(found, model), *notices, *remarks, *_cautions(paths, steps, model)],
    )


def _noisy_increments(paths: Paths) -> Increments:
    if (count := paths.age.size - paths.count) < 2:
        raise UnidentifiableError(
            "age",
            f"gives {count} of the 2 increments that a drift and a volatility need. Give each unit "
            "several readings, or set initial_level so that its first one counts.",
        )
    steps = increments_of(paths)
    if steps.pooled_variance <= max(steps.rounding.mean(), limits.SMALLEST**2):
        raise UnidentifiableError(
            "level",
            "moves at one steady rate with no noise, so the volatility cannot be estimated. "
            "Give the readings as measured, before any smoothing.",
        )
    if not max(abs(steps.pooled_drift), math.sqrt(steps.pooled_variance)) <= limits.LARGEST:
        raise InvalidInputError(
            "level", "moves out of all proportion to the time between readings. Check the units."
        )
    return steps


def _initial_level(
    paths: Paths, steps: Increments, options: FitOptions
) -> tuple[float, list[Notice]]:
    if options.initial_level is not None:
        return options.initial_level, []
    if (new := paths.age == 0).any():
        return float(np.median(paths.level[new])), []
    first, moved = paths.level[paths.is_first], steps.pooled_drift * paths.age[paths.is_first]
    level = float(np.median(first * np.exp(-moved) if options.log_scale else first - moved))
    message = (
        f"No unit has a reading at age 0, so the first readings were traced back to a new unit's "
        f"level of {level:.4g}. Set initial_level if you know it."
    )
    return level, [Notice(Concern.FILLED_GAP, message)]


def _pooled_estimates(steps: Increments, confidence: float) -> list[Estimate]:
    variance, units, time = steps.pooled_variance, steps.count.size, steps.time.sum()
    drift_variance = variance / time
    if units > 1:  # Where units differ, their number limits what is known of the mean.
        across = steps.time @ steps.between / time**2 * units / (units - 1)
        drift_variance = max(drift_variance, across)
    log_error = 1 / math.sqrt(2 * steps.unit.size)
    return [
        wald_estimate("drift", steps.pooled_drift, math.sqrt(drift_variance), confidence),
        positive_estimate("volatility", math.sqrt(variance), log_error, confidence),
    ]


def _prior(
    steps: Increments, asked: str | None, confidence: float
) -> tuple[PriorFit | None, list[Notice]]:
    if asked == "none":
        return None, []
    kind, units = asked or "drift_and_variance", steps.count.size
    if units == 1 or (kind != "variance" and not steps.is_noisy.any()):
        lack = "only one unit has increments" if units == 1 else "no unit's own path shows noise"
        fact = f"{lack}, so the spread between units cannot be estimated"
        if asked:
            raise UnidentifiableError("prior", f"{fact}. Give more readings, or ask for none.")
        return None, [Notice(Concern.SPARSE_DATA, f"The model has no prior: {fact}.")]
    try:
        prior = fit_prior(steps, kind, confidence)
    except InvalidInputError as error:
        problem = f"would have a {error.field} out of range. Rescale the ages or the levels."
        raise InvalidInputError("prior", problem) from None
    if not asked and prior.log_likelihood_gain <= 0:
        message = "The units look alike, so the model has no prior. Set prior to get one anyway."
        return None, [Notice(Concern.PARAMETER_AT_BOUND, message)]
    return prior, _prior_notices(steps, prior, kind)


def _prior_notices(steps: Increments, prior: PriorFit, kind: str) -> list[Notice]:
    notices = []
    if prior.at_bound:
        names = " and ".join(name.rpartition(".")[2] for name in prior.at_bound)
        message = (
            f"The prior's {names} stopped at a limit: a shape is at least 1, and where units look "
            "alike, a prior is worth no more than all their readings. The model is fit for use."
        )
        notices.append(Notice(Concern.PARAMETER_AT_BOUND, message))
    if (units := steps.count.size) < _FEW_UNITS:
        message = f"The prior rests on {units} units, so it may understate how much units differ."
        notices.append(Notice(Concern.SPARSE_DATA, message))
    if kind == "drift":
        inflation = math.sqrt(steps.pooled_variance * steps.freedom / steps.scatter.sum())
        if inflation > _NOTABLE_INFLATION:
            message = (
                f"The pooled volatility is {inflation:.3g} times that within units, so a drift "
                "prior will learn too slowly. The drift_and_variance prior avoids that."
            )
            notices.append(Notice(Concern.MODEL_MISMATCH, message))
    return notices


def _cautions(paths: Paths, steps: Increments, model: WienerDegradation) -> list[Notice]:
    notices = []
    if model.drift * model.direction <= 0:
        message = (
            f"The signal starts at {model.initial_level:g} and does not drift towards the failure "
            f"level of {model.failure_level:g}. Check that level and its sign."
        )
        notices.append(Notice(Concern.MAY_NEVER_FAIL, message))
    if (count := steps.unit.size) < _FEW_INCREMENTS:
        message = f"The fit rests on {count} increments, so its bounds are approximate."
        notices.append(Notice(Concern.SPARSE_DATA, message))
    if lone := paths.count - steps.count.size:
        message = (
            f"Units with a single reading give no increment ({lone:,} in all). "
            "With initial_level set, a reading after age 0 gives one."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    return notices
