"""Lifetime laws fitted to records by maximum likelihood, and ranked.

The search is Newton's method in log parameters, with the oldest age as the unit of time.
Derivatives are analytic, except for the incomplete gamma and beta functions, the negative binomial
and Poisson survivors above 10,000, which are differenced.

Large tables are first fitted in bins of log age, or on a sample for the Weibull, and then finished
on every row, so the short cut does not change the answer.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.lifetimes.fitting.families import COUNTS, FAMILIES, parameter_names
from wearline_service.lifetimes.fitting.fitted_law import Curvature, FittedLaw
from wearline_service.lifetimes.fitting.likelihood import observe
from wearline_service.lifetimes.fitting.surface import Surface, surface_of
from wearline_service.lifetimes.fitting.uniform import fit_uniform
from wearline_service.lifetimes.fitting.weibull import WeibullLikelihood
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array

__all__ = ["COMMON", "FittedLaw", "Ranking", "fit_best", "fit_family", "rank"]

COMMON = ("weibull", "exponential", "lognormal", "gamma", "log_logistic")
DEFAULT_PHASES = 3
_NONE_FIXED: Mapping[str, float] = MappingProxyType({})


@dataclass(frozen=True)
class Ranking:
    """The families that could be fitted, and why the others could not."""

    fits: tuple[FittedLaw, ...]
    """By AICc, best first. Never empty."""
    failures: Mapping[str, UnidentifiableError]

    @property
    def best(self) -> FittedLaw:
        return self.fits[0]


def fit_best(records: Records, families: Sequence[str] = COMMON) -> Ranking:
    """Fits each family by maximum likelihood, and ranks the fits."""
    return rank(records, families, lambda family: fit_family(family, records))


def rank(records: Records, families: Sequence[str], fit: Callable[[str], FittedLaw]) -> Ranking:
    """Raises the first family's refusal if none can be fitted."""
    fits, failures = [], {}
    for family in families:
        try:
            fits.append(fit(family))
        except UnidentifiableError as error:
            failures[family] = error
    if not fits:
        raise failures[families[0]]
    # Rounded, so that fits which tie keep their order in any unit of time.
    least = min(each.aic for each in fits)
    fits.sort(key=lambda each: (round(each.aicc(records.units) - least, 5), each.aic))
    return Ranking(tuple(fits), failures)


def fit_family(
    family: str,
    records: Records,
    fixed: Mapping[str, float] = _NONE_FIXED,
    start: Distribution | None = None,
    *,
    phases: int = DEFAULT_PHASES,
    seed: int = 0,
) -> FittedLaw:
    """The most likely law of a family. Names in `fixed` that it lacks are passed over.

    `start`, a law of the family near the answer, saves the search for one.
    """
    names = parameter_names(family)
    fixed = {name: value for name, value in fixed.items() if name in names}
    free = [name for name in names if name not in fixed and name != "upper"]
    if free or family == "phase_type":
        check_identifiable(family, records, free)
    with np.errstate(all="ignore"):
        if family == "phase_type":
            return _fit_phase_type(records, phases, seed)
        if family == "uniform":
            return fit_uniform(records, fixed)
        if family == "weibull" and records.failed_earlier is None:
            return _fit_weibull(records, fixed)
        if family == "exponential" and records.failed_earlier is None:
            return _fit_exponential(records, fixed)
        return _fit_smooth(family, records, fixed, start, free)


def check_identifiable(family: str, records: Records, free: Sequence[str]) -> None:
    if records.failures == 0:
        raise UnidentifiableError(
            "outcome",
            f"none of the {records.units:,.0f} units failed, so the {_title(family)} law cannot be "
            "estimated. Set fixed.shape of a Weibull law to get a lower bound on the scale.",
        )
    # The Weibull's own search finds out when exact ages leave it no maximum.
    if family in COUNTS or (family == "weibull" and records.failed_earlier is None):
        return
    if records.failed_earlier is not None and records.failed_earlier.all():
        entry = 0.0 if records.entry_age is None else records.entry_age
        if np.all(records.last_seen_age == entry):
            raise UnidentifiableError(
                "outcome",
                "every unit was found failed and none was seen working, so no finite estimate "
                "exists. Add survivors or last_seen_age, or set fixed.shape and fixed.scale.",
            )
    if len(free) > 1 and records.last_alive_age <= records.first_failure_age:
        raise UnidentifiableError(
            "age",
            f"every life could be exactly {records.first_failure_age:g}, so no finite estimate of "
            f"the {_title(family)} law exists. {_advice(family)}",
        )


def _title(family: str) -> str:
    words = family.replace("log_", "log-").replace("_", " ")
    return words.replace("weibull", "Weibull")


def _advice(family: str) -> str:
    names = parameter_names(family)
    if len(names) < 2:
        return "Add records, or name another family."
    name = next((name for name in ("sigma", "sd", "dispersion") if name in names), names[0])
    return f"Set fixed.{name} to a value known from like units."


def _law(
    family: str, point: Sequence[float], unit: float, fixed: Mapping[str, float]
) -> Distribution:
    try:
        return FAMILIES[family].law_at(point, unit, **fixed)
    except (InvalidInputError, OverflowError):
        raise UnidentifiableError(
            "age",
            f"the estimated {_title(family)} law lies too far beyond the data to mean anything. "
            + _advice(family),
        ) from None


def _surface(family: str, records: Records, unit: float, fixed: Mapping[str, float]) -> Surface:
    data = observe(records, unit, whole_numbers=family in COUNTS)
    return surface_of(FAMILIES[family], data, fixed)


def _closed_form(
    family: str,
    records: Records,
    fixed: Mapping[str, float],
    point: Sequence[float],
    log_likelihood: float,
    information: Array,
) -> FittedLaw:
    """A maximum that was found without its surface, at `point` in the caller's unit of time."""
    life, unit = _law(family, point, 1.0, fixed), records.oldest_age
    if not math.isfinite(log_likelihood):
        raise UnidentifiableError("fixed", "makes these ages impossible. Check its values.")
    free = tuple(i for i, name in enumerate(parameter_names(family)) if name not in fixed)
    curvature = Curvature(unit, information, free, lambda: _surface(family, records, unit, fixed))
    return FittedLaw(family, life, log_likelihood, len(free), curvature)


def _fit_weibull(records: Records, fixed: Mapping[str, float]) -> FittedLaw:
    likelihood = WeibullLikelihood(records)
    log_scale = math.log(fixed["scale"]) if "scale" in fixed else None
    best = (
        likelihood.at(fixed["shape"], log_scale)
        if "shape" in fixed
        else likelihood.maximum(log_scale)
    )
    point = (math.log(best.shape), best.log_scale)
    return _closed_form("weibull", records, fixed, point, best.log_likelihood, best.information)


def _fit_exponential(records: Records, fixed: Mapping[str, float]) -> FittedLaw:
    observed = records.age if records.entry_age is None else records.age - records.entry_age
    exposure = float(observed.sum() if records.count is None else observed @ records.count)
    rate = fixed.get("rate", records.failures / exposure)
    log_likelihood = records.failures * math.log(rate) - rate * exposure
    information = np.array([[rate * exposure]])
    return _closed_form(
        "exponential", records, fixed, [math.log(rate)], log_likelihood, information
    )


def _fit_smooth(
    family: str,
    records: Records,
    fixed: Mapping[str, float],
    start: Distribution | None,
    free: Sequence[str],
) -> FittedLaw:
    unit = 1.0 if family in COUNTS else records.oldest_age
    if family == "beta":
        unit = fixed.get("upper", 1.0)
        fixed = {**fixed, "upper": unit}
        _check_below(records, unit)
    surface = _surface(family, records, unit, fixed)
    maximum = None
    if start is not None:
        maximum = surface.maximize([surface.family.point_of(start, unit)])
    if maximum is None or not maximum.converged:
        maximum = surface.maximize(surface.starts(records.failures))
    point, information = maximum.point, -maximum.hessian
    if family == "additive_weibull" and not fixed and point[0] > point[2]:
        point, information = np.roll(point, 2), np.roll(information, 2, axis=(0, 1))
    if maximum.value == -math.inf:
        raise _no_maximum(family)
    interior = tuple(np.flatnonzero((surface.low < point) & (point < surface.high)).tolist())
    stretch = float(surface.data.failures.weight.sum()) * math.log(unit)
    curvature = Curvature(unit, information, interior, lambda: surface)
    life = _law(family, point.tolist(), unit, fixed)
    best = FittedLaw(family, life, maximum.value - stretch, len(free), curvature)
    if not surface.family.has_limits and not (
        maximum.converged and len(best.spread[0]) == len(free)
    ):
        raise _no_maximum(family)
    return best


def _no_maximum(family: str) -> UnidentifiableError:
    return UnidentifiableError(
        "age",
        f"the {_title(family)} likelihood has no maximum within the range of its parameters, "
        f"so no finite estimate exists. {_advice(family)}",
    )


def _check_below(records: Records, upper: float) -> None:
    if records.oldest_age >= upper:
        raise UnidentifiableError(
            "fixed.upper",
            f"is {upper:g}, but the ages reach {records.oldest_age:g}. "
            "Give the beta law an upper end above every age.",
        )


def _fit_phase_type(records: Records, phases: int, seed: int) -> FittedLaw:
    # Imported on first use, since it needs numba.
    from wearline_service.lifetimes.fitting.phase_type import fit_phase_type

    life, log_likelihood = fit_phase_type(records, phases, seed)
    return FittedLaw("phase_type", life, log_likelihood, 2 * phases - 1)
