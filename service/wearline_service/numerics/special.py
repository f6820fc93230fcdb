"""SciPy's special functions, loaded on first use and typed as they behave on doubles."""

from typing import cast

import scipy

from wearline_service.numerics.arrays import Array


def gammainc(shape: Array | float, stages: Array) -> Array:
    return cast(Array, scipy.special.gammainc(shape, stages))


def gammaincc(shape: Array | float, stages: Array) -> Array:
    return cast(Array, scipy.special.gammaincc(shape, stages))


def xlogy(factor: Array | float, value: Array) -> Array:
    return cast(Array, scipy.special.xlogy(factor, value))
