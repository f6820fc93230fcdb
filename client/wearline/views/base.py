"""What all results share: the message, warnings, ways to show and keep it, and batches."""

import os
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, singledispatch
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, overload

from google.protobuf import text_format
from google.protobuf.message import Message

from wearline import v1
from wearline.batches import is_columnar, with_rows
from wearline.columns import rows_by_label
from wearline.errors import InvalidArgumentError, invalid
from wearline.files import write_whole
from wearline.messages import enum_word, to_json
from wearline.present import describe
from wearline.present.tables import Columns, Row, as_columns, tables
from wearline.present.text import paragraphs, plain, shortened
from wearline.saved import read_response

if TYPE_CHECKING:
    import pandas

M = TypeVar("M", bound=Message)
ItemMessage = TypeVar(
    "ItemMessage", v1.AlertDecision, v1.UnitForecast, v1.UnitUpdate, v1.GroupModel, v1.GroupOptimum
)
Member = TypeVar("Member")

_ITEMS_SHOWN = 5


@dataclass(frozen=True)
class Notice:
    """A warning: a `code` to branch on, such as "few_failures", and a `message` for people."""

    code: str
    message: str


@dataclass(frozen=True, repr=False)
class View(Generic[M]):
    """Reads its figures from `message` when they are asked for."""

    message: M
    _shown: ClassVar[tuple[str, ...]] = ()

    def __repr__(self) -> str:
        return self._describe(self._shown)

    def _describe(self, names: tuple[str, ...]) -> str:
        figures = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in names)
        return f"{type(self).__name__}({figures})"


class Answer(View[M]):
    """A whole response. Printing it tells the answer in words."""

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about this answer."""
        return notices(self.message)

    @property
    def model_id(self) -> str | None:
        """The id of the model behind this answer, or None if it has none."""
        return getattr(self.message, "model_id", None) or None

    def to_pandas(self, table: str | None = None) -> "pandas.DataFrame":
        """The main table, or another by its name, such as a forecast's "periods"."""
        return data_frame(self, table)

    def to_json(self) -> str:
        """The whole response, as a command's `--json` prints it."""
        return to_json(self.message)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes what a command's `--out` would. A failed write leaves an old file whole."""
        write_whole(Path(path), f"{self.to_json()}\n".encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a result of this type that `save` or a command's `--out` wrote."""
        result = load(path)
        if not isinstance(result, cls):
            held = type(result).__name__
            raise invalid(
                "path", f"{os.fspath(path)!r:.200} holds no {cls.__name__}. Use {held}.load."
            )
        return result

    def _lines(self) -> list[str]:
        return describe(self)

    def __str__(self) -> str:
        remarks = [f"Warning: {warning.message}" for warning in self.warnings]
        items: Sequence[Item[Any]] = self if isinstance(self, Sequence) else ()
        for item in items:
            for warning in notices(item.message) if hasattr(item, "warnings") else ():
                remarks.append(f"Warning for {item.id}: {warning.message}")
            if item.error is not None:
                remarks.append(f"Error for {item.id}: {item.error}")
        return "\n".join(shortened(paragraphs([self._lines(), list(map(plain, remarks))])))

    def __repr__(self) -> str:
        return self._describe((*self._shown, "warnings") if self.warnings else self._shown)


class Item(View[ItemMessage]):
    """One alert or unit of a batch. If it has an `error`, asking for a figure raises that."""

    @property
    def id(self) -> str:
        """The name that the request gave it."""
        message: Any = self.message
        return str(message.id)

    @property
    def error(self) -> InvalidArgumentError | None:
        """Why there is no answer, or None if there is one."""
        if not self.message.HasField("error"):
            return None
        return InvalidArgumentError(self.message.error.message, self.message.error.field)

    @property
    def _answer(self) -> ItemMessage:
        if (error := self.error) is not None:
            raise error
        return self.message

    def __repr__(self) -> str:
        return self._describe(("id", "error") if self.error else ("id", *self._shown))


class Batch(Answer[M], Sequence[Member], Generic[M, Member]):
    """The answers to a batch, in the request's order.

    If they came as columns, the rows of `message` are made when they are first needed.
    """

    _response: M

    def __init__(self, message: M) -> None:
        vars(self)["_response"] = message

    @cached_property
    def message(self) -> M:
        """The whole response, with a row for each answer."""
        return with_rows(self._response)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What you should know about the batch as a whole."""
        return notices(self._response)

    @property
    def model_id(self) -> str | None:
        """The id of the model behind these answers, or None if it has none."""
        return getattr(self._response, "model_id", None) or None

    @property
    def _columns(self) -> Any:
        """The answers as columns, or None if they came as rows."""
        response: Any = self._response
        return response.columns if is_columnar(response) else None

    @abstractmethod
    def _messages(self) -> Sequence[Any]: ...

    @abstractmethod
    def _wrap(self, message: Any) -> Member: ...

    def __len__(self) -> int:
        return len(self._messages() if self._columns is None else self._leading_column())

    def _leading_column(self) -> Sequence[Any]:
        """A column that is never empty."""
        return self._columns.id  # type: ignore[no-any-return]

    def _read(self, field: Callable[[Any], Any]) -> Any:
        """A field of every answer. A column has its field's name, so `field` reads either."""
        if self._columns is None:
            return [field(message) for message in self._messages()]
        return field(self._columns)

    def _ids(self) -> list[str]:
        return self._read(attrgetter("id"))[:] or [""] * len(self)

    def __iter__(self) -> Iterator[Member]:
        return map(self._wrap, self._messages())

    @overload
    def __getitem__(self, index: int) -> Member: ...
    @overload
    def __getitem__(self, index: slice) -> list[Member]: ...
    def __getitem__(self, index: int | slice) -> Member | list[Member]:
        if isinstance(index, slice):
            return [self._wrap(message) for message in self._messages()[index]]
        if isinstance(index, str):
            raise TypeError(f"An index is a position. Use .by_id({index!r}).")
        return self._wrap(self._messages()[index])

    def by_id(self, id: str | int) -> Member:
        """The answer with this id. Raises KeyError unless there is exactly one."""
        positions = self._positions.get(str(id), [])
        if len(positions) != 1:
            raise KeyError(f"{len(positions)} answers have the id {str(id)!r}")
        return self[positions[0]]

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        return rows_by_label(self._ids())

    def __repr__(self) -> str:
        shown = [repr(item) for item in self[:_ITEMS_SHOWN]]
        if len(self) > _ITEMS_SHOWN:
            shown.append(f"and {len(self) - _ITEMS_SHOWN} more")
        return f"{type(self).__name__}([{', '.join(shown)}])"


def data_frame(result: object, table: str | None) -> "pandas.DataFrame":
    """One of a result's tables, by default its first."""
    try:
        import pandas
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "to_pandas needs pandas. Install it with `pip install pandas`.", name=error.name
        ) from error
    found = tables(result)
    if table is not None and table not in found:
        raise invalid("table", f"this result has no {table!r:.40}. It has: {', '.join(found)}.")
    return pandas.DataFrame(found[table or next(iter(found))])


def batch_columns(
    items: Iterable[Item[Any]], read: Callable[[Any], Row], always: Sequence[str]
) -> Columns:
    """A row for each item: its id, what `read` gives if it has an answer, and its error."""
    rows, errors = [], []
    for item in items:
        errors.append(item.error and str(item.error))
        rows.append({"id": item.id} | ({} if errors[-1] else read(item)))
    return as_columns(rows, ("id", *always)) | {"error": errors}


@singledispatch
def result_of(response: Message) -> Answer[Any]:
    """The result that shows a response. `wearline.results` registers each RPC's."""
    raise TypeError(f"No result is registered for {type(response).__name__}.")


def load(path: str | os.PathLike[str]) -> Answer[Any]:
    """The result in a file that `save` or a command's `--out` wrote, whatever its type."""
    return result_of(read_response(path))


def notices(message: Any) -> tuple[Notice, ...]:
    return tuple(
        Notice(enum_word(v1.WarningCode, warning.code), warning.message)
        for warning in message.warnings
    )


def optional(message: Message, name: str) -> float | None:
    """An `optional double`, which protobuf would read as 0 when it is absent."""
    return float(getattr(message, name)) if message.HasField(name) else None


def part(view: Callable[[Any], Member], message: Message, name: str) -> Member | None:
    """A view of a field that is a message, or None if it is absent."""
    return view(getattr(message, name)) if message.HasField(name) else None


def _brief(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Message):
        return f"<{text_format.MessageToString(value, as_one_line=True)}>"
    return repr(value)
