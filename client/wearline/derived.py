"""Messages whose rows are not the caller's own, and the way back to those."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from wearline import v1
from wearline.errors import WearlineError, error_for

M = TypeVar("M", bound=Message, covariant=True)


@dataclass(frozen=True)
class Derived(Generic[M]):
    """A `message` that was made by rearranging the caller's rows.

    Attributes:
        warnings: The rules that filled its gaps. They join the warnings of the answer.
        source: Gives the caller's own cell behind a field of the request, or else that field.
    """

    message: M
    warnings: tuple[v1.Warning, ...] = ()
    source: Callable[[str], str] = str

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Makes a refusal of the message name the caller's own cell."""
        try:
            yield
        except WearlineError as error:
            if (field := self.source(error.field)) == error.field:
                raise
            text = str(error).replace(error.field, field, 1)
            raise error_for(error.code, text, field, error.request_id) from None

    def with_warnings(self, response: Any) -> Any:
        response.warnings.extend(self.warnings)
        return response
