"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compiles `function` on first use. It releases the GIL, and divides by zero as NumPy does.

    Kernels are serial: numba's fallback threading layer aborts when two threads enter it.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable, so compile in memory.
        return cast(Function, numba.njit(**options)(function))
