"""Declares a method once, for the blocking client and the asyncio one."""

import inspect
from collections.abc import Callable, Coroutine, Generator
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, get_args, overload

from google.protobuf.message import Message

from wearline.batches import build_to_send
from wearline.derived import Derived
from wearline.errors import WearlineError

Request = Message | Derived[Message]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Steps = Generator[Request, Any, Result]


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

    def _functions(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        build, result = self.build, self._result

        def blocking(client: Any, /, *args: Any, **kwargs: Any) -> Result:
            return result(client.call(build_to_send(build, *args, **kwargs)))

        async def awaiting(client: Any, /, *args: Any, **kwargs: Any) -> Result:
            return result(await client.call(build_to_send(build, *args, **kwargs)))

        return blocking, awaiting

    def function_for(self, owner: Any) -> object:
        """A plain function, on which `help` shows the builder's arguments and docstring."""
        build, result, (blocking, awaiting) = self.build, self._result, self._functions()
        function: Any = awaiting if inspect.iscoroutinefunction(owner.call) else blocking
        receiver = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
        parameters = [receiver, *inspect.signature(build).parameters.values()]
        function.__signature__ = inspect.Signature(parameters, return_annotation=result)
        function.__name__ = build.__name__
        function.__qualname__ = f"{owner.__name__}.{build.__name__}"
        function.__doc__ = build.__doc__
        return function


class PolicyMethod(Method[Arguments, Result]):
    """Its result keeps the request's model, which alone can tell a policy in readings."""

    def _functions(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        def blocking(client: Any, /, *args: Any, **kwargs: Any) -> Result:
            request: Any = self.build(*args, **kwargs)
            return self._result(client.call(request), request.problem.model)

        async def awaiting(client: Any, /, *args: Any, **kwargs: Any) -> Result:
            request: Any = self.build(*args, **kwargs)
            return self._result(await client.call(request), request.problem.model)

        return blocking, awaiting


class Procedure(Method[Arguments, Result]):
    """A method of many calls. `steps` yields each request, and gets its response or its error."""

    def __init__(self, steps: Callable[Arguments, Steps[Result]]) -> None:
        self.build: Callable[..., Any] = steps
        self._result = get_args(inspect.signature(steps).return_annotation)[-1]

    def _functions(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        def blocking(client: Any, /, *args: Any, **kwargs: Any) -> Any:
            steps, answer = self.build(*args, **kwargs), None
            while isinstance(step := _resumed(steps, answer), Message | Derived):
                try:
                    answer = client.call(step)
                except WearlineError as error:
                    answer = error
            return step

        async def awaiting(client: Any, /, *args: Any, **kwargs: Any) -> Any:
            steps, answer = self.build(*args, **kwargs), None
            while isinstance(step := _resumed(steps, answer), Message | Derived):
                try:
                    answer = await client.call(step)
                except WearlineError as error:
                    answer = error
            return step

        return blocking, awaiting


def _resumed(steps: Steps[Any], answer: object) -> object:
    """The next request, or else the result."""
    try:
        return steps.throw(answer) if isinstance(answer, WearlineError) else steps.send(answer)
    except StopIteration as finished:
        return finished.value


class Methods:
    """A subclass that has `call` gets a function for each `Method` that it inherits."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if hasattr(cls, "call"):
            for name, method in inspect.getmembers(cls, lambda each: isinstance(each, Method)):
                setattr(cls, name, method.function_for(cls))
