"""Keyword arguments that several functions share, each declared and described once.

A group is a `TypedDict` of `Annotated[type, "description"]`, taken as `**name: Unpack[Group]`.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec, TypeVar, get_args

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Keyword(NamedTuple):
    name: str
    type: Any
    description: str


def keywords(group: type) -> list[Keyword]:
    """A group's keywords, in order."""
    return [Keyword(name, *get_args(hint)) for name, hint in group.__annotations__.items()]


def spelled_out(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Lists the group's keywords in the signature and the docstring, and refuses any other."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    shared = keywords(get_args(rest.annotation)[0])
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
        for name, hint, _ in shared
    ]
    parameters = sorted([*added, *own], key=lambda parameter: parameter.kind)
    known = {parameter.name for parameter in parameters}

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if not known.issuperset(kwargs):
            name, unknown = function.__name__, kwargs.keys() - known
            raise TypeError(f"{name}() got an unexpected keyword argument {min(unknown)!r}")
        return function(*args, **kwargs)

    lines = "\n".join(f"    {each.name}: {each.description}" for each in shared)
    checked.__doc__ = (inspect.getdoc(function) or "").replace(f"    **{rest.name}", lines)
    checked.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return checked
