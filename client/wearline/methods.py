"""Makes a client's method from a builder of requests and a type of result."""

import inspect
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from google.protobuf.message import Message

from wearline.derived import Derived

if TYPE_CHECKING:
    from wearline.async_client import AsyncClient
    from wearline.client import Client

Request = Message | Derived[Message]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def blocking_method(
    build: Callable[Arguments, Request], result: type[Result]
) -> Callable[Concatenate["Client", Arguments], Result]:
    wrap: Callable[..., Result] = result

    def method(self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return wrap(self.call(build(*args, **kwargs)))

    _document(method, "Client", build, result)
    return method


def awaitable_method(
    build: Callable[Arguments, Request], result: type[Result]
) -> Callable[Concatenate["AsyncClient", Arguments], Coroutine[Any, Any, Result]]:
    wrap: Callable[..., Result] = result

    async def method(
        self: "AsyncClient", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        return wrap(await self.call(build(*args, **kwargs)))

    _document(method, "AsyncClient", build, result)
    return method


def _document(method: Any, owner: str, build: Callable[..., Request], result: type) -> None:
    """Makes `help` and `inspect` show the builder's arguments and docstring on the method."""
    receiver = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    parameters = [receiver, *inspect.signature(build).parameters.values()]
    method.__signature__ = inspect.Signature(parameters, return_annotation=result)
    method.__name__ = build.__name__
    method.__qualname__ = f"{owner}.{build.__name__}"
    method.__doc__ = build.__doc__
