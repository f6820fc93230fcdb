"""Tests of whether units differ, and of whether increments look like a Wiener process's.

Skewness, autocorrelation and trend use units with at least three increments, each less its own
drift and scaled by its own noise, and their p-values are normal approximations. They give a
`MODEL_MISMATCH` warning when the p-value is below 0.01 and the statistic's size is above 0.3 for
skewness, or 0.1 for the others.
"""

import math

import numpy as np
from scipy import special

from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered
from wearline_service.numerics.significance import Significance
from wearline_service.wiener.fitting.increments import Increments
from wearline_service.wiener.model import WienerDegradation

_SIGNIFICANCE = 0.01
# Large fleets make trifles significant, so a warning also needs an effect of this size.
_NOTABLE = {"skewness": 0.3, "autocorrelation": 0.1, "trend": 0.1}
_FEWEST_INCREMENTS = 3


def compare_units(steps: Increments) -> list[Significance]:
    """An F test of equal drifts, and Bartlett's test of equal volatilities."""
    noisy, others = steps.is_noisy, steps.count.size - 1
    found = []
    if others and noisy.any():
        ratio = float(steps.between.sum() / others / (steps.scatter.sum() / steps.freedom))
        found.append(
            Significance("equal_drifts", ratio, float(special.fdtrc(others, steps.freedom, ratio)))
        )
    if others := max(int(noisy.sum()) - 1, 0):
        freedom, scatter = steps.count[noisy] - 1, steps.scatter[noisy]
        excess = -freedom @ np.log(scatter / freedom * freedom.sum() / scatter.sum())
        correction = 1 + ((1 / freedom).sum() - 1 / freedom.sum()) / (3 * others)
        statistic = max(float(excess / correction), 0.0)
        found.append(
            Significance("equal_volatilities", statistic, float(special.chdtrc(others, statistic)))
        )
    return found


def check_increments(steps: Increments) -> list[Significance]:
    """Each unit is scaled by its own noise, so that differences between units do not count."""
    usable = steps.is_noisy & (steps.count >= _FEWEST_INCREMENTS)
    if not usable.any():
        return []
    spread = np.sqrt(np.where(usable, steps.scatter / steps.count, np.inf))
    score = steps.residual / spread[steps.unit]
    count = steps.count[usable].astype(np.float64)
    skew_variance = (6 * count**2 * (count - 2) / ((count + 1) * (count + 3))).sum()
    checkpoint()
    rows = usable[steps.unit]
    found = [
        _normal_check("skewness", float((score * score) @ score), skew_variance, count.sum()),
        _autocorrelation(steps, score, rows, count),
        _trend(steps, score, rows),
    ]
    return [each for each in found if math.isfinite(each.statistic + each.p_value)]


def _normal_check(name: str, total: float, variance: float, size: float) -> Significance:
    p_value = special.erfc(np.abs(total) / np.sqrt(2 * variance))
    return Significance(name, float(np.divide(total, size)), float(p_value))


def _autocorrelation(steps: Increments, score: Array, rows: Mask, count: Array) -> Significance:
    checkpoint()
    later = np.flatnonzero(rows[1:] & (steps.unit[1:] == steps.unit[:-1])) + 1
    unit = steps.unit[later]
    checkpoint()
    # Taking out a unit's own drift leaves its residuals slightly opposed.
    overlap = np.sqrt(steps.elapsed[1:] * steps.elapsed[:-1])
    overlap = gathered(overlap, later - 1)
    checkpoint()
    overlap /= steps.time[unit]
    checkpoint()
    total = score[later] @ score[later - 1]
    checkpoint()
    total += overlap @ (1 + 1 / (steps.count[unit] - 1))
    variance = ((count - 2) ** 2 / (count - 1)).sum()
    return _normal_check("autocorrelation", float(total), variance, later.size)


def _trend(steps: Increments, score: Array, rows: Mask) -> Significance:
    checkpoint()
    centre = np.bincount(steps.unit, steps.elapsed * steps.middle_age) / steps.time
    checkpoint()
    lever = (np.sqrt(steps.elapsed) * (steps.middle_age - centre[steps.unit]))[rows]
    checkpoint()
    variance = lever**2 @ (1 + 1 / (steps.count[steps.unit[rows]] - 1))
    return _normal_check(
        "trend", float(lever @ score[rows]), float(variance), np.sqrt(lever @ lever * rows.sum())
    )


def mismatches(found: list[Significance], model: WienerDegradation) -> list[Notice]:
    """Warnings for the checks that the paths clearly fail."""
    failed = {
        each.name: each
        for each in found
        if each.p_value < _SIGNIFICANCE and abs(each.statistic) > _NOTABLE.get(each.name, math.inf)
    }
    if (
        "trend" in failed
        and "autocorrelation" in failed
        and failed["autocorrelation"].statistic > 0
    ):
        del failed["autocorrelation"]  # The trend explains it.
    return [
        Notice(
            Concern.MODEL_MISMATCH,
            f"The increments show {each.name} of {each.statistic:.2f}, where the model expects 0 "
            f"(p-value {each.p_value:.2g}). {_advice(each, model)} "
            "Or fit a degradation model, which follows curved and noisy wear.",
        )
        for each in failed.values()
    ]


def _advice(check: Significance, model: WienerDegradation) -> str:
    if check.name == "autocorrelation":
        if check.statistic < 0:
            return (
                "That suggests measurement noise, which inflates the volatility. "
                "Average neighbouring readings, or keep fewer."
            )
        return (
            "Wear comes in spells, or the signal was smoothed, so intervals will be too narrow. "
            "Use readings that lie further apart."
        )
    # The logarithm flattens what grows with the level, whichever way the signal runs.
    if model.log_scale:
        remedy = "Try it without log_scale." if check.statistic < 0 else ""
    else:
        positive = min(model.initial_level, model.failure_level) > 0
        remedy = "Try log_scale." if positive and check.statistic > 0 else ""
    if check.name == "skewness":
        return f"Sudden moves will be likelier than predicted. {remedy or 'Look for outliers.'}"
    if check.statistic * model.direction > 0:
        remedy = remedy or "Transform the signal so that its paths are straight."
        return f"Wear speeds up with age, so predicted lives will be too long. {remedy}"
    remedy = remedy or "Leave out readings long after failure, or give ages as their square roots."
    return f"Wear slows with age, so one drift is too low early and too high late. {remedy}"
