"""Whether the hazard rises with age, by a test that needs none of the caller's fits.

Under a constant hazard, failures are spread evenly over the fleet's total time in service. The
`total_time_on_test` score is positive when they come late. Intervals and counts use
`weibull_likelihood_ratio` instead: a Weibull against an exponential.

A bathtub is a score that is significantly negative in the first half of the time in service, and
positive in the second.
"""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from wearline_service.distributions.classic import Weibull
from wearline_service.errors import RefusalError
from wearline_service.lifetimes.empirical import RiskTable, exposure_by
from wearline_service.lifetimes.fitting.fit import fit_family
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.estimates import normal_score
from wearline_service.numerics.significance import Significance

_LEAST_FAILURES = 3


class Trend(Enum):
    """Named as in the API's `HazardTrend`."""

    WEAR_OUT = (
        "The data shows wear-out: on the whole the hazard rises with age, "
        "so replacing before failure can pay."
    )
    EARLY_FAILURES = (
        "The data shows early failures, not wear-out: on the whole the hazard falls with age, "
        "so a new unit is no safer than a used one."
    )
    BATHTUB = (
        "The data shows early failures and then wear-out: the hazard falls and later rises, "
        "so replacing old units can pay. Fit a bathtub family."
    )
    NOT_SHOWN = (
        "The data does not show wear-out: a constant hazard could have given it. "
        "A trend may still appear with more failures."
    )


@dataclass(frozen=True)
class Ageing:
    """The hazard's trend, in words too, and the test behind it."""

    trend: Trend
    summary: str
    test: Significance | None


def judge_ageing(
    records: Records, table: RiskTable, confidence: float, step: float | None = None
) -> Ageing:
    """`step` is the spacing of the ages if they are counts."""
    if records.failures < _LEAST_FAILURES:
        return _untested(f"a test needs {_LEAST_FAILURES} or more failures")
    critical = normal_score(confidence)
    if step or records.failed_earlier is not None:
        try:
            score = _weibull_score(_as_intervals(records, step) if step else records)
        except RefusalError:
            return _untested("the failures fall in too few intervals to give a trend")
        return _verdict("weibull_likelihood_ratio", score, critical)
    # Under a constant hazard, failures are spread evenly over the total time in service.
    exposure = exposure_by(records, np.append(table.age, records.oldest_age))
    share, failures = exposure[:-1] / exposure[-1], table.failures.copy()
    if table.age[-1] == records.oldest_age:
        failures[-1] -= 1  # This failure ended the observation, so its place is not random.
    early = share < 0.5
    bathtub = (
        _lateness(2 * share[early], failures[early]) < -critical
        and _lateness(2 * share[~early] - 1, failures[~early]) > critical
    )
    return _verdict("total_time_on_test", _lateness(share, failures), critical, bathtub=bathtub)


def _lateness(share: Array, failures: Array) -> float:
    """The normal score of the mean of shares that should be uniform."""
    return float(failures @ (share - 0.5)) * math.sqrt(12 / max(failures.sum(), 1.0))


def _weibull_score(records: Records) -> float:
    """The signed root of the likelihood ratio of a Weibull to an exponential."""
    weibull, constant = fit_family("weibull", records), fit_family("exponential", records)
    assert isinstance(weibull.life, Weibull)
    gain = max(weibull.log_likelihood - constant.log_likelihood, 0.0)
    return math.copysign(math.sqrt(2 * gain), weibull.life.shape - 1)


def _as_intervals(records: Records, step: float) -> Records:
    """A count is the end of the step in which the unit failed."""
    shift = step if records.age.min() == 0 else 0.0
    entry = records.entry_age
    last_seen = records.age + shift - step
    if records.failed_earlier is not None and records.last_seen_age is not None:
        given = records.last_seen_age + shift * (records.last_seen_age > 0)
        last_seen = np.where(records.failed_earlier, given, last_seen)
    return Records(
        records.age + shift,
        np.zeros_like(records.failed),
        None if entry is None else entry + shift * (entry > 0),
        records.count,
        records.ended,
        last_seen.clip(0.0),
    )


def _verdict(name: str, score: float, critical: float, *, bathtub: bool = False) -> Ageing:
    if bathtub:
        trend = Trend.BATHTUB
    elif abs(score) > critical:
        trend = Trend.WEAR_OUT if score > 0 else Trend.EARLY_FAILURES
    else:
        trend = Trend.NOT_SHOWN
    p_value = math.erfc(abs(score) / math.sqrt(2))
    return Ageing(trend, trend.value, Significance(name, score, p_value))


def _untested(reason: str) -> Ageing:
    return Ageing(Trend.NOT_SHOWN, f"The data cannot show whether units wear out: {reason}.", None)
