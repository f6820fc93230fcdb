"""Declares a method once, for the blocking client and the asyncio one."""

import inspect
from collections.abc import Callable, Coroutine
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, overload

from google.protobuf.message import Message

from wearline.batches import build_to_send
from wearline.derived import Derived

Request = Message | Derived[Message]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Blocking(Protocol):
    def close(self) -> None: ...


class Awaiting(Protocol):
    async def close(self) -> None: ...


class Method(Generic[Arguments, Result]):
    """Sends the request that `build` makes of the arguments, and returns a `result`."""

    def __init__(self, build: Callable[Arguments, Request], result: type[Result]) -> None:
        self.build: Callable[..., Request] = build
        self._result: Callable[..., Result] = result

    # These give callers the types of the functions that `Methods` puts in its place.
    @overload
    def __get__(
        self, client: None, owner: type[Blocking]
    ) -> Callable[Concatenate[Blocking, Arguments], Result]: ...
    @overload
    def __get__(
        self, client: None, owner: type[Awaiting]
    ) -> Callable[Concatenate[Awaiting, Arguments], Coroutine[Any, Any, Result]]: ...
    @overload
    def __get__(self, client: Blocking, owner: type) -> Callable[Arguments, Result]: ...
    @overload
    def __get__(
        self, client: Awaiting, owner: type
    ) -> Callable[Arguments, Coroutine[Any, Any, Result]]: ...
    def __get__(self, client: object, owner: type) -> Any:
        return self

    def function_for(self, owner: Any) -> object:
        """A plain function, on which `help` shows the builder's arguments and docstring."""
        build, result = self.build, self._result

        def blocking(client: Any, /, *args: Any, **kwargs: Any) -> Result:
            return result(client.call(build_to_send(build, *args, **kwargs)))

        async def awaiting(client: Any, /, *args: Any, **kwargs: Any) -> Result:
            return result(await client.call(build_to_send(build, *args, **kwargs)))

        function: Any = awaiting if inspect.iscoroutinefunction(owner.call) else blocking
        receiver = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
        parameters = [receiver, *inspect.signature(build).parameters.values()]
        function.__signature__ = inspect.Signature(parameters, return_annotation=result)
        function.__name__ = build.__name__
        function.__qualname__ = f"{owner.__name__}.{build.__name__}"
        function.__doc__ = build.__doc__
        return function


class Methods:
    """A subclass that has `call` gets a function for each `Method` that it inherits."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if hasattr(cls, "call"):
            for name, method in inspect.getmembers(cls, lambda each: isinstance(each, Method)):
                setattr(cls, name, method.function_for(cls))
