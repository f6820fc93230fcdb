"""Maximum-likelihood rates of a Markov chain that is seen only at uneven inspections.

A gap t has probabilities expm(Qt). Like gaps are pooled into at most 32 groups, each at its mean. A
move never seen has rate 0, and no rate exceeds 20 for each median gap.
"""

import math

import numpy as np
from scipy import optimize, special

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint

_GAP_GROUPS = 32
_FASTEST_RATE = 20.0  # Per typical gap. The data cannot tell faster moves apart.
_TERMS = 32
_MOST_JUMPS = 6.0  # A Poisson count with this mean passes _TERMS with probability 1e-13.
_ORDERS = np.arange(_TERMS)
_LOG_FACTORIALS = special.gammaln(_ORDERS + 1)


def group_gaps(gaps: Array) -> tuple[Indices, Array]:
    """Each gap's group and each group's mean, for gaps in units of the typical one."""
    checkpoint()
    # The leading bits of a float are a logarithmic scale, here with 256 steps to a doubling.
    keys = gaps.clip(2.0**-6, 2.0**20).view(np.int64) >> 44
    keys -= keys.min()
    checkpoint()
    counts, sums = np.bincount(keys), np.bincount(keys, gaps)
    used = np.flatnonzero(counts)
    coarse = used
    while np.count_nonzero(np.diff(coarse)) >= _GAP_GROUPS:
        coarse = coarse >> 1
    group = np.zeros(counts.size, dtype=np.int64)
    group[used] = np.append(0, (np.diff(coarse) > 0).cumsum())
    return group[keys], np.bincount(group, sums) / np.bincount(group, counts)


def with_diagonal(rates: Array) -> Array:
    """Sets the diagonal, in place, so that each row sums to zero."""
    np.fill_diagonal(rates, 0)
    np.fill_diagonal(rates, 0 - rates.sum(axis=1))
    return rates


def log_likelihood(rates: Array, gaps: Array, counts: Array) -> tuple[float, Array]:
    """The log-likelihood of `counts[gap, from, to]`, and its slope in each entry of `rates`.

    Uniformisation, then squaring. Nothing cancels, whereas eigenvectors fail on the nearly
    defective matrices of steady wear.
    """
    size = len(rates)
    pace = max(-rates.diagonal().min(), 1e-6 / gaps.max())
    squarings = max(0, math.ceil(math.log2(pace * gaps.max() / _MOST_JUMPS)))
    jumps = pace * gaps[:, None] / 2**squarings
    weights = np.exp(_ORDERS * np.log(jumps) - jumps - _LOG_FACTORIALS)
    powers = np.empty((_TERMS, size, size))
    powers[0] = np.eye(size)
    strides = [powers[0] + rates / pace]
    for level in range(_TERMS.bit_length() - 1):
        powers[2**level : 2 ** (level + 1)] = powers[: 2**level] @ strides[-1]
        strides.append(strides[-1] @ strides[-1])
    squares = [(weights @ powers.reshape(_TERMS, -1)).reshape(counts.shape)]
    for _ in range(squarings):
        squares.append(squares[-1] @ squares[-1])
    chances = np.maximum(squares.pop(), 1e-100)

    # The same steps backwards give the slope.
    slope = counts / chances
    for square in reversed(squares):
        turned = np.ascontiguousarray(square.transpose(0, 2, 1))
        slope = slope @ turned + turned @ slope
    by_power = (weights.T @ slope.reshape(gaps.size, -1)).reshape(powers.shape)
    by_stride = np.zeros((size, size))
    for level in reversed(range(len(strides) - 1)):
        half, back = 2**level, strides[level].T
        upper = by_power[half : 2 * half].reshape(-1, size)
        by_stride = by_stride @ back + back @ by_stride + powers[:half].reshape(-1, size).T @ upper
        by_power[:half] += (upper @ back).reshape(half, size, size)
    return float(np.vdot(counts, np.log(chances))), by_stride / pace


def fit_rates(gaps: Array, counts: Array) -> tuple[Array, float]:
    """The rates and their log-likelihood. A move that was never seen keeps a rate of zero."""
    moves = counts.sum(axis=0)
    np.fill_diagonal(moves, 0)
    source, target = np.nonzero(moves)
    if source.size == 0:
        return moves, 0.0
    time = (gaps @ counts.sum(axis=2))[source]

    # In roots of expected moves the curvature is about even, and a rate of zero is no corner.
    def rates_at(roots: Array) -> Array:
        rates = np.zeros_like(moves)
        rates[source, target] = roots**2 / (4 * time)
        return with_diagonal(rates)

    def loss(roots: Array) -> tuple[float, Array]:
        checkpoint()
        value, slope = log_likelihood(rates_at(roots), gaps, counts)
        return -value, (slope[source, source] - slope[source, target]) * roots / (2 * time)

    greatest = 2 * np.sqrt(_FASTEST_RATE * time)
    best = optimize.minimize(
        loss,
        np.minimum(2 * np.sqrt(moves[source, target]), greatest),
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(-greatest, greatest),
        options={"ftol": 1e-7, "gtol": 1e-4, "maxiter": 300},
    )
    return rates_at(best.x), -float(best.fun)
