"""Fits the regression on like units: robustly, with survivors, and with a spread that varies."""

import numpy as np
from scipy import special

from wearline_service.degradation.forms import like_units
from wearline_service.degradation.forms.base import Moments
from wearline_service.degradation.forms.like_units import (
    FEATURES,
    GREATEST_LOG_SPREAD,
    LEAST_LOG_SPREAD,
    LEVEL_NOW,
    LOG_GAP,
    LOG_SLOPES,
    ONE,
    LikeUnits,
)
from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks

_ROUNDS = 12
_MOMENTS_AT_ONCE = 4096
_DEGREES = 6.0
# In units' worth of evidence: how firmly coefficients keep to their default and their neighbours.
_RIDGE, _SMOOTHING = 0.03, 0.5
_SPREAD_RIDGE = _SPREAD_SMOOTHING = 2.0
_STAGES = 6
_USUAL_SPREAD = 0.3
# Each fold then has six of the eight failures that the refusal asks for.
_LEAST_FAILURES, _LEAST_MOMENTS = 6, 30


def fit_like_units(moments: Moments, noise_sd: float, failure_sd: float) -> LikeUnits:
    """`failure_sd` is that of the level at which units fail."""
    failures = np.unique(moments.unit[moments.failed]).size
    if failures < _LEAST_FAILURES or len(moments) < _LEAST_MOMENTS:
        raise UnidentifiableError("form", "needs 8 failures, with several readings of each.")
    least_gap = failure_sd + noise_sd / 2 + 1e-3
    parts = (moments.traces[part] for part in chunks(len(moments), _MOMENTS_AT_ONCE))
    rows = np.concatenate([like_units.features(part, noise_sd, least_gap) for part in parts])
    checkpoint()
    stages = _stages(rows[:, LEVEL_NOW])
    shares = np.column_stack(
        [np.interp(rows[:, LEVEL_NOW], stages, row) for row in np.eye(stages.size)]
    )
    checkpoint()
    lowest, highest = np.quantile(rows, [0.002, 0.998], axis=0)
    lowest[LOG_GAP] = np.log(1e-6)
    rows = rows.clip(lowest, highest)
    # Each stage's features are centred on their own mean there, and all share one scale.
    centres, scale = shares.T @ rows / (shares.sum(axis=0)[:, None] + 1e-9), rows.std(axis=0) + 1e-3
    centres[:, ONE], scale[ONE] = 0.0, 1.0
    checkpoint()
    design = (shares[:, :, None] * (rows[:, None] - centres) / scale).reshape(len(rows), -1)
    # With nothing learnt, a unit covers its gap at its recent slope.
    default = np.zeros(FEATURES)
    default[LOG_GAP], default[LOG_SLOPES + 1] = 1.0, -1.0
    target = np.log(moments.left) - rows @ default
    weight = np.unique(moments.unit).size / len(rows) * stages.size / 2
    checkpoint()
    location, log_spread = _regress(design, target, moments.failed, weight, stages.size)

    def plain(coefficients: Array) -> Array:
        table: Array = coefficients.reshape(stages.size, -1) / scale
        table[:, ONE] -= (table * centres).sum(axis=1)
        return table

    return LikeUnits(
        noise_sd, least_gap, stages, lowest, highest, plain(location) + default, plain(log_spread)
    )


def _stages(levels: Array) -> Array:
    """Half way between even in the level and even in the number of moments."""
    shares = np.linspace(0, 1, _STAGES)
    low, high = np.quantile(levels, [0.02, 0.995])
    even = low + shares * max(high - low, 1e-3)
    stages: Array = (even + np.quantile(levels.clip(low, high), shares)) / 2
    return stages


def _penalty(stages: int, ridge: float, smooth: float) -> Array:
    steps = np.diff(np.eye(stages), axis=0)
    firmness = np.where(np.arange(FEATURES) == ONE, 1e-3, 1.0)
    return np.kron(ridge * np.eye(stages) + smooth * steps.T @ steps, np.diag(firmness))


def _regress(
    design: Array, target: Array, failed: Mask, weight: float, stages: int
) -> tuple[Array, Array]:
    """The coefficients of the location and of the log spread. A survivor's target is a least."""
    spread, filled = np.full(target.size, _USUAL_SPREAD), target.copy()
    robust, log_spread = np.where(failed, 1.0, 0.05), np.zeros(design.shape[1])
    log_spread[ONE::FEATURES] = np.log(_USUAL_SPREAD)
    penalty = _penalty(stages, _RIDGE, _SMOOTHING)
    spread_penalty = _penalty(stages, _SPREAD_RIDGE, _SPREAD_SMOOTHING)
    spread_curvature = np.linalg.inv(2 * weight * design.T @ design + spread_penalty)
    for _ in range(_ROUNDS):
        checkpoint()
        weighted = design * (weight * robust / spread**2)[:, None]
        location = np.linalg.solve(weighted.T @ design + penalty, weighted.T @ filled)
        fitted = design @ location
        least = ((target - fitted) / spread).clip(-8, 8)
        mills = np.exp(-0.5 * least**2 - special.log_ndtr(-least)) / np.sqrt(2 * np.pi)
        filled = np.where(failed, target, np.maximum(fitted + spread * mills, target))
        squares = np.where(failed, ((target - fitted) / spread) ** 2, 1 + least * mills)
        robust = (_DEGREES + 1) / (_DEGREES + squares)
        slope = weight * design.T @ (robust * squares - 1) - spread_penalty @ log_spread
        log_spread += spread_curvature @ slope
        spread = np.exp((design @ log_spread).clip(LEAST_LOG_SPREAD, GREATEST_LOG_SPREAD))
    return location, log_spread
