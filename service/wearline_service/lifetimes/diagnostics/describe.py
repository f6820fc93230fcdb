"""Descriptions of the data: its hazard, its shape, and its distance from a fit."""

from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.diagnostics.results import NotComputableError
from wearline_service.lifetimes.empirical import Curve, RiskTable, exposure_by
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, thinned
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.estimates import normal_score
from wearline_service.numerics.significance import Significance

_HAZARD_BINS = 2048


@dataclass(frozen=True)
class Comparison:
    """A fitted law beside the data, as the points of P-P and Q-Q plots."""

    mean_squared_error: float
    age: Array
    observed_probability: Array
    fitted_probability: Array
    fitted_age: Array


def first_entry(records: Records) -> float:
    """The earliest age from which any unit was observed."""
    return 0.0 if records.entry_age is None else float(records.entry_age.min())


def hazard_before(life: Distribution, entry_age: Array) -> Array:
    """The cumulative hazard that entry conditions on. Entry at 0 excludes no count of 0."""
    return np.where(entry_age > 0, life.cumulative_hazard(entry_age), 0.0)


def compare(life: Distribution, records: Records, table: RiskTable, points: int) -> Comparison:
    """Both sides are conditional on reaching the first entry age: the data knows no earlier."""
    unseen = hazard_before(life, np.array([first_entry(records)]))
    parts = [life.cumulative_hazard(table.age[rows]) for rows in chunks(table.age.size, 50_000)]
    fitted, survival = np.exp(unseen - np.concatenate(parts)), table.survival
    error = float(np.average((survival - fitted) ** 2, weights=table.failures))
    if records.failed_earlier is None and not life.step():
        # A continuous law passes through the middle of each step.
        survival = (survival + np.append(1.0, survival[:-1])) / 2
    rows = np.flatnonzero(survival > 1e-9)
    rows = rows[thinned(rows.size, points)]
    fitted_age = life.age_at_hazard(unseen - np.log(survival[rows]))
    reached = np.isfinite(fitted_age)
    rows = rows[reached]
    return Comparison(
        error, table.age[rows], 1 - survival[rows], 1 - fitted[rows], fitted_age[reached]
    )


def smoothed_hazard(records: Records, table: RiskTable, confidence: float, points: int) -> Curve:
    """Failures over time in service, both under one kernel, so that the ends need no correction."""
    if table.age.size < 3:
        raise NotComputableError("it needs failures at 3 or more different ages")
    edges = np.linspace(first_entry(records), table.age[-1], _HAZARD_BINS + 1)
    failures = np.histogram(table.age, edges, weights=table.failures)[0]
    exposure = np.diff(exposure_by(records, edges)).clip(0.0)
    width = edges[1] - edges[0]
    reach = int(np.clip(_bandwidth(table) / width, 2, _HAZARD_BINS // 2 - 1))
    kernel = 1 - (np.arange(-reach, reach + 1) / (reach + 1)) ** 2
    rows = thinned(_HAZARD_BINS, points)
    seen, variance, time = (
        np.convolve(values, weights, "same")[rows]
        for values, weights in ((failures, kernel), (failures, kernel**2), (exposure, kernel))
    )
    exposed = time > 1e-12 * time.max()
    seen, variance, time = seen[exposed], variance[exposed], time[exposed]
    # The score bounds of a Poisson count, which stay informative where nothing failed.
    dispersion = np.divide(variance, seen, out=np.ones(seen.size), where=seen > 0)
    shift = normal_score(confidence) ** 2 * dispersion / 2
    upper = seen + shift + np.sqrt(shift * (2 * seen + shift))
    lower = np.divide(seen**2, upper, out=np.zeros(seen.size), where=seen > 0)
    return Curve(edges[rows][exposed] + width / 2, seen / time, lower / time, upper / time)


def _bandwidth(table: RiskTable) -> float:
    """The normal reference rule for Epanechnikov's kernel."""
    mean = np.average(table.age, weights=table.failures)
    sd = np.sqrt(np.average((table.age - mean) ** 2, weights=table.failures))
    total = np.cumsum(table.failures)
    low, high = np.interp([0.25, 0.75], total / total[-1], table.age)
    return float(2.34 * min(sd, (high - low) / 1.349 or sd) * total[-1] ** -0.2)


def skewness_and_kurtosis(records: Records) -> tuple[float, float]:
    """Of complete lives. Raises `NotComputableError` for any others."""
    if not records.failed.all() or records.entry_age is not None:
        raise NotComputableError("it needs every unit to be followed from new to a known failure")
    if records.units < 3 or records.age.min() == records.oldest_age:
        raise NotComputableError("it needs 3 or more failures, not all at one age")
    weights = records.weights / records.units
    deviation = (records.age - weights @ records.age) / records.oldest_age
    squared = deviation**2
    variance = weights @ squared
    return (
        float(weights @ (squared * deviation) / variance**1.5),
        float(weights @ squared**2 / variance**2 - 3),
    )


def shapiro_wilk(records: Records) -> Significance:
    """For records that `skewness_and_kurtosis` accepts."""
    if records.units > limits.SHAPIRO_WILK_UNITS:
        raise NotComputableError(f"its p-value holds up to {limits.SHAPIRO_WILK_UNITS:,} units")
    from scipy import stats  # Slow to import, and needed only here.

    ages = np.repeat(records.age, records.weights.astype(np.int64))
    result = stats.shapiro((ages - ages.min()) / np.ptp(ages))
    return Significance("shapiro_wilk", float(result.statistic), float(result.pvalue))
