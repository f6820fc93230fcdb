"""What the commands need to know of a kind of model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import click
from google.protobuf.message import Message

import wearline
from wearline import present, v1
from wearline.messages import MessageLike
from wearline.views.base import Answer
from wearline_service.cli.failures import Locate
from wearline_service.cli.reading.log import plain
from wearline_service.cli.reading.outcomes import WORD_OPTIONS
from wearline_service.cli.reading.reader import read_table
from wearline_service.cli.reading.roles import UNIT, Role, cell_of
from wearline_service.cli.reading.selection import UNITS, WHERE
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.report.model_report import FitT, ModelReport

Arguments = Mapping[str, Any]
"""Keywords of the client, or the values of flags, by name."""


@dataclass(frozen=True)
class Source:
    """A table to read, with the reader's own flags and the command's model, if it has one."""

    table: Table
    flags: Arguments
    model: v1.Model

    def given(self, *names: str) -> dict[str, Any]:
        """The flags that have a value: among those named, or else among all."""
        values = {name: self.flags[name] for name in names or self.flags}
        return {name: value for name, value in values.items() if value is not None}

    def besides(self, *names: str) -> dict[str, Any]:
        """Every flag but those named."""
        return {name: value for name, value in self.flags.items() if name not in names}


@dataclass(frozen=True)
class Loaded:
    """A table as the client's keyword `arguments`, and the way back from a field to its cell."""

    arguments: dict[str, Any]
    locate: Locate

    @classmethod
    def of(cls, arguments: dict[str, Any], columns: Mapping[str, Column]) -> "Loaded":
        """For a message whose fields are named like the roles of `columns`."""
        return cls(arguments, lambda field: cell_of(columns, field))

    def for_advice(self, unit_of_ages: str | None, **more: Any) -> "Loaded":
        """With more arguments, and placing the fields that `Client.advise` names bare."""
        arguments = {**self.arguments, **more, "time_unit": unit_of_ages}
        return Loaded(arguments, lambda at: self.locate(at) or self.locate(f"table.{at}"))

    def plus(self, options: Arguments, flag_of: Locate = lambda field: None) -> "Loaded":
        """With more arguments. `flag_of` places those whose flags are not named like them."""
        return Loaded({**self.arguments, **options}, lambda at: flag_of(at) or self.locate(at))


@dataclass(frozen=True)
class Reader:
    """How one command reads one kind of table."""

    read: Callable[[Source], Loaded]
    roles: Sequence[Role]
    options: Sequence[click.Option] = ()
    open_table: Callable[[str, Sequence[Role]], Table] = read_table
    log: plain.Log | None = None
    """If it follows units over time, and is to be given a plain log."""

    def flags(self) -> list[click.Option]:
        """Its own options, and those that choose rows and columns."""
        of_logs, log_options = (plain.ROLES, plain.OPTIONS) if self.log else ((), ())
        named = {role.name: role for role in (UNIT, *of_logs, *self.roles)}
        options = [*self.options, *log_options]
        words = WORD_OPTIONS if "outcome" in named else ()
        return [*options, *words, UNITS, WHERE, *(role.option() for role in named.values())]


@dataclass(frozen=True)
class Backtest:
    """How to read records to replay, and the client's message that holds them."""

    reader: Reader
    message: Callable[[Arguments], MessageLike]


@dataclass(frozen=True)
class Shape:
    """A form of table that `advise` knows. Its reader gives `Client.advise` its columns."""

    reader: Reader
    fits: Callable[[Table], bool]
    opens: Callable[[str], bool] = lambda path: False
    """Whether a file of this name is one that only its reader can open."""


def _as_the_client_does(result: Answer[Any], model: v1.Model, policy: v1.Policy) -> list[str]:
    return present.describe(result)


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[FitT]):
    """A kind of model. A command for which it has no reader refuses it."""

    name: str
    """The value of `wearline fit --model`."""
    model_type: type[Message]
    examples: Sequence[str]
    """Arguments of `wearline fit`, for its help."""
    records: Reader
    """Gives the arguments of `fit`."""
    fit: Callable[[wearline.Client, Arguments], FitT]
    report: Callable[[v1.Model], ModelReport[FitT]]
    """Imports its module when called, since plots are slow to load."""
    backtest: Backtest | None = None
    units: Reader | None = None
    """Gives arguments of `Client.update_posterior`, for `update` and `forecast`."""
    shape: Shape | None = None
    """For `advise`, if this kind's tables have a form that no other's do."""
    implied_by: Sequence[str] = ()
    """Flags of `fit` that choose this kind in place of the default one."""
    rows_are_lives: bool = False
    """Whether each row of its records is a whole life."""
    data_of_groups: str | None = None
    """The `data` of `Client.fit_groups`, if its reader gives a row for each row of the table."""
    needs_only_ages: bool = False
    """Whether a forecast can go from units' ages, with no update first."""
    rows_to_validate: Callable[[Arguments], int] = lambda arguments: 25_000
    """The most rows whose validation takes seconds, given the arguments of `fit`."""
    optimize_options: Sequence[click.Option] = ()
    """Each is named like a keyword of `Client.optimize_policy`."""
    inline: Callable[[str, dict[str, float]], Message] | None = None
    """Makes a model from an argument `NAME:parameter=number,...`, and from its numbers."""
    describe: Callable[[Answer[Any], v1.Model, v1.Policy], list[str]] = _as_the_client_does
    """What a command prints of a result, given its model and policy."""
