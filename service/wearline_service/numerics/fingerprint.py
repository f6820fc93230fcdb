"""A digest of all that goes into a kernel's machine code.

numba's cache watches only a kernel's own file. But the kernels that it calls and the constants
that it reads are compiled into it, wherever they come from.
"""

import hashlib
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType

import numpy as np


def fingerprint(*values: object) -> str:
    """The same in every process and folder, while the values and all that they use are."""
    digest = hashlib.sha256()
    for part in _parts(values, set()):
        digest.update(f"{part!r}\n".encode())
    return digest.hexdigest()[:16]


def _parts(value: object, seen: set[FunctionType]) -> Iterator[object]:
    match value:
        case object(py_func=FunctionType() as function) | (FunctionType() as function):
            yield function.__name__
            if function not in seen and not function.__module__.startswith(("numpy", "numba")):
                seen.add(function)
                yield from _parts((function.__code__, *_used_by(function)), seen)
        case CodeType():
            yield value.co_code, value.co_names, value.co_varnames
            yield from _parts(value.co_consts, seen)
        case tuple():
            yield len(value), getattr(value, "_fields", ())
            for item in value:
                yield from _parts(item, seen)
        case np.ndarray():
            yield value.dtype, value.shape, value.tobytes()
        case EnumMeta():
            yield value.__members__
        case type():
            yield value.__name__, getattr(value, "_fields", ())
            yield getattr(value, "_field_defaults", None)
        case int() | float() | complex() | str() | bytes() | frozenset() | np.generic():
            yield value
        case _:
            yield getattr(value, "__name__", None)


def _used_by(function: FunctionType) -> Iterator[object]:
    yield function.__defaults__
    yield tuple(cell.cell_contents for cell in function.__closure__ or ())
    names = sorted(_names(function.__code__))
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        # What a library's module holds can depend on what else has been imported.
        if isinstance(value, ModuleType) and value.__name__ not in ("numpy", "numba"):
            yield tuple(vars(value).get(name) for name in names)


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
