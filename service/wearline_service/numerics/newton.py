"""Maximising a smooth function by Newton's method, damped and kept inside a box."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint

Objective = Callable[[Array], tuple[float, Array, Array]]
"""The value, gradient and Hessian at a point. Outside the domain the value is NaN or -inf."""

_HALVINGS = 30
_SHORT_STEP = 1e-3


@dataclass(frozen=True)
class Maximum:
    """Where a search ended, with the function's value and Hessian there."""

    point: Array
    value: float
    hessian: Array
    converged: bool
    """False if the iterations ran out, or the way up was blocked, while much was left to gain."""


def maximize(
    objective: Objective,
    start: Array,
    low: Array | None = None,
    high: Array | None = None,
    *,
    longest_step: float = 3.0,
    tolerance: float = 1e-7,
    iterations: int = 200,
) -> Maximum:
    """Climbs from `start` until a step promises less than `tolerance`.

    Coordinates should be scaled so that `longest_step` is a large move in each. One whose `low`
    equals its `high` is held there. If `start` is outside the domain, the value is -inf.
    """
    low = np.full(start.size, -np.inf) if low is None else low
    high = np.full(start.size, np.inf) if high is None else high
    point = np.minimum(np.maximum(start, low), high)
    value, gradient, hessian = objective(point)
    if not math.isfinite(value + hessian.sum()):
        return Maximum(point, -math.inf, hessian, converged=False)
    for _ in range(iterations):
        checkpoint()
        step = _step_in_box(gradient, hessian, point <= low, point >= high)
        promise, length = float(gradient @ step), float(np.abs(step).max())
        if promise < tolerance + 1e-14 * abs(value):
            if length < _SHORT_STEP:  # The quadratic model is exact enough to need no check.
                point, value = np.minimum(np.maximum(point + step, low), high), value + promise / 2
            return Maximum(point, value, hessian, converged=True)
        step *= min(1.0, longest_step / length)
        for _ in range(_HALVINGS):
            trial = np.minimum(np.maximum(point + step, low), high)
            reached = objective(trial)
            if reached[0] > value and math.isfinite(reached[0] + reached[2].sum()):
                break
            checkpoint()
            step /= 2
        else:  # Rounding hides what is left to gain, or the domain ends here.
            return Maximum(point, value, hessian, promise < 1e-4 + 1e-10 * abs(value))
        point, (value, gradient, hessian) = trial, reached
    return Maximum(point, value, hessian, converged=False)


def _step_in_box(gradient: Array, hessian: Array, at_low: Mask, at_high: Mask) -> Array:
    if not (at_low | at_high).any():
        return _ascent(gradient, hessian)
    free = ~((at_low & (gradient <= 0)) | (at_high & (gradient >= 0)))
    while True:
        step = np.zeros(gradient.size)
        if free.any():
            step[free] = _ascent(gradient[free], hessian[free][:, free])
        outward = (at_low & (step < 0)) | (at_high & (step > 0))
        if not outward.any():
            return step
        free &= ~outward


def _ascent(gradient: Array, hessian: Array) -> Array:
    """Newton's step, turned uphill along any axis on which the function is convex."""
    curvatures, axes = np.linalg.eigh(hessian)
    sizes = np.abs(curvatures)
    step: Array = axes @ (gradient @ axes / (sizes + (1e-15 * sizes.max() + 1e-100)))
    return step
