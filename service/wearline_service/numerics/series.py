"""Power series, which turn convolution equations into division."""

import numpy as np

from wearline_service.numerics.arrays import Array


def product(first: Array, second: Array, terms: int) -> Array:
    """The first `terms` coefficients of the product of two series."""
    first, second = first[:terms], second[:terms]
    if min(first.size, second.size) <= 128:
        return np.convolve(first, second)[:terms]
    size = 1 << (first.size + second.size - 2).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:terms]


def reciprocal(series: Array) -> Array:
    """1 / series to as many terms, by Newton's iteration, which doubles them each round."""
    inverse: Array = 1 / series[:1]
    while inverse.size < series.size:
        terms = min(2 * inverse.size, series.size)
        excess = product(series, inverse, terms)[inverse.size :]
        inverse = np.concatenate([inverse, -product(inverse, excess, excess.size)])
    return inverse
