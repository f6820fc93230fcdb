"""Sums over the rows of a design, written so that the compiler takes several rows at once."""

import math
from typing import Any

import numpy as np
from numba import float64
from numba.extending import intrinsic

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.jit import kernel

_RUN = 512  # Rows that stay in the processor's nearest cache.
_PRODUCTS_AT_ONCE = 20_000_000
_LOWEST_POWER = -700.0
# The first part of ln 2 has so few bits that its whole multiples are exact.
_LN2_HEAD = math.floor(math.log(2) * 2**32) / 2**32
_LN2_REST = 1.9082149292705877e-10
_SERIES = tuple(1 / math.factorial(order) for order in range(13, 0, -1))


def weighted_products(terms: Array, weights: Array) -> Array:
    """The weighted sum of the product of each two rows of `terms`."""
    sums = np.zeros((len(terms), len(terms)))
    for rows in chunks(weights.size if len(terms) else 0, _rows_at_once(terms)):
        _add_products(terms, rows.start, weights[rows], sums)
    return sums


def hazard_moments(terms: Array, log_start: Array, slopes: Array) -> tuple[float, Array]:
    """The log of the total hazard at level 0, and its Hessian in the parameters over that total."""
    moments, peak = np.zeros((len(terms), len(terms))), -math.inf
    for rows in chunks(log_start.size, _rows_at_once(terms)):
        peak = _add_hazards(terms, rows.start, log_start[rows], slopes, peak, moments)
    return peak + math.log(moments[0, 0]), moments / moments[0, 0]


@kernel
def standardize_into(values: Array, share: Array, scaled: Array) -> tuple[float, float]:
    """The weighted mean and standard deviation. The latter is 0 if only rounding varies."""
    first, offset, variance = values[0], 0.0, 0.0
    for row in range(values.size):
        offset = _multiply_add(values[row] - first, share[row], offset)  # Exactly 0 for a constant.
    for row in range(values.size):
        centred = values[row] - first - offset
        variance = _multiply_add(centred * share[row], centred, variance)
    mean, deviation = first + offset, math.sqrt(variance)
    varies = deviation > 1e-15 * abs(mean)
    factor = 1 / deviation if varies else 0.0
    for row in range(values.size):
        scaled[row] = (values[row] - first - offset) * factor
    return mean, deviation if varies else 0.0


def _rows_at_once(terms: Array) -> int:
    return _RUN * (_PRODUCTS_AT_ONCE // (_RUN * (len(terms) ** 2 + 100)) + 1)


@intrinsic  # type: ignore[untyped-decorator]
def _multiply_add(_context: Any, left: Any, right: Any, total: Any) -> Any:
    """left * right + total, which may be fused, and summed over a loop in any order."""

    def build(_target: Any, builder: Any, _signature: Any, values: Any) -> Any:
        product = builder.fmul(values[0], values[1], flags=["contract"])
        return builder.fadd(product, values[2], flags=["contract", "reassoc"])

    return float64(float64, float64, float64), build


@kernel
def _split_exponential(power: float) -> tuple[float, float]:
    """exp(power) as scale * (1 + excess), for a power of at most 0, to the last digit.

    Unlike a call to the maths library, this can be vectorised.
    """
    bounded = max(power, _LOWEST_POWER)
    doublings = np.rint(bounded * (1 / math.log(2)))
    rest = bounded - doublings * _LN2_HEAD - doublings * _LN2_REST
    series = 0.0
    for coefficient in _SERIES:
        series = _multiply_add(series, rest, coefficient)
    # Adding 2^52 puts a whole number in the lowest bits, from where it shifts into the exponent.
    bits = np.float64(doublings + (2.0**52 + 1023)).view(np.int64) << 52
    return (0.0 if power < _LOWEST_POWER else np.int64(bits).view(np.float64)), series * rest


@kernel
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for row in range(left.size):
        total = _multiply_add(left[row], right[row], total)
    return total


@kernel
def _add_products(terms: Array, first: int, weights: Array, sums: Array) -> None:
    scratch = np.empty(_RUN)
    for start in range(0, weights.size, _RUN):
        run, at = weights[start : start + _RUN], first + start
        weighted = scratch[: run.size]
        for i in range(len(terms)):
            term = terms[i, at:]
            for row in range(run.size):
                weighted[row] = run[row] * term[row]
            for j in range(i + 1):
                sums[i, j] += _dot(weighted, terms[j, at:])
                sums[j, i] = sums[i, j]


@kernel
def _add_hazards(
    terms: Array, first: int, log_starts: Array, slopes: Array, peak: float, moments: Array
) -> float:
    """Sums are kept relative to `peak`, the largest log hazard so far, which is returned."""
    size, shape = len(terms), slopes[0]
    scratch = np.empty((3, _RUN))
    for start in range(0, log_starts.size, _RUN):
        log_start, at = log_starts[start : start + _RUN], first + start
        count = log_start.size
        logs, gained, start_slope = scratch[0, :count], scratch[1, :count], scratch[2, :count]
        logs[:] = 0.0
        for i in range(1, size):
            term, slope = terms[i, at:], slopes[i - 1]
            for row in range(count):
                logs[row] = _multiply_add(slope, term[row], logs[row])
        higher = 0
        for row in range(count):
            higher += logs[row] > peak
        if higher:
            previous = peak
            for row in range(count):
                peak = max(peak, logs[row])
            for i in range(size):
                for j in range(size):
                    moments[i, j] *= math.exp(previous - peak)
        for row in range(count):
            scale, excess = _split_exponential(logs[row] - peak)
            at_end = scale + scale * excess
            scale, excess = _split_exponential(shape * log_start[row])
            gained[row] = at_end * ((1 - scale) - scale * excess)
            start_slope[row] = -at_end * (scale + scale * excess) * log_start[row]
        _add_products(terms, at, gained, moments)
        moments[1, 1] += _dot(start_slope, log_start)
        for i in range(size):
            from_start = _dot(start_slope, terms[i, at:])
            moments[1, i] += from_start
            moments[i, 1] += from_start
    return peak
