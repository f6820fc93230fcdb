"""What the commands need to know of a kind of data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import click

from wearline.messages import MessageLike
from wearline.views.base import Answer
from wearline_service.cli.failures import Locate
from wearline_service.cli.reading.reader import read_table
from wearline_service.cli.reading.roles import UNIT, Role
from wearline_service.cli.reading.selection import UNITS, WHERE
from wearline_service.cli.reading.table import Table


@dataclass(frozen=True)
class Loaded:
    """A table as the client's keyword `arguments`, and the way back from a field to its cell."""

    arguments: dict[str, Any]
    locate: Locate


@dataclass(frozen=True)
class Reader:
    """How one command reads one kind of table."""

    read: Callable[..., Loaded]
    """Takes the `Table`, then the values of `options` by name."""
    roles: Sequence[Role]
    options: Sequence[click.Option] = ()
    open_table: Callable[[str, Sequence[Role]], Table] = read_table
    takes_model: bool = False
    """Whether `read` also takes the command's `model`."""

    def flags(self) -> list[click.Option]:
        roles = {role.name: role for role in (UNIT, *self.roles)}
        return [*self.options, UNITS, WHERE, *(role.option() for role in roles.values())]


@dataclass(frozen=True)
class Kind:
    """A kind of data. A command for which it has no reader refuses it."""

    name: str
    """The value of `wearline fit --model`."""
    model_field: str | None = None
    """The field of `Model` that it goes with."""
    fit: Reader | None = None
    fit_method: Callable[..., Answer[Any]] | None = None
    """The method of `Client` that takes the arguments of `fit`."""
    backtest: Reader | None = None
    data_message: Callable[..., MessageLike] | None = None
    """The function, such as `wearline.lifetimes`, that takes the arguments of `backtest`."""
    update: Reader | None = None
    """Gives arguments of `Client.update_posterior`."""
