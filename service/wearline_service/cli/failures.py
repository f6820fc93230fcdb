"""How a command fails: its exit codes, and errors placed in the user's own terms."""

import re
from collections.abc import Callable
from enum import IntEnum

import click

import wearline
from wearline_service.cli.fields import in_words, reworded
from wearline_service.cli.text import plain

Locate = Callable[[str], str | None]
"""Gives the flag or the file's cell behind a request's field, if it knows it."""


class Exit(IntEnum):
    """The exit codes, which are part of the command line's contract."""

    OTHER = 1
    BAD_INPUT = 2
    NOT_IDENTIFIED = 3
    NO_ANSWER = 4
    PARTLY_ANSWERED = 5
    # As a shell reports SIGINT and SIGPIPE.
    INTERRUPTED = 130
    PIPE_CLOSED = 141


_EXITS = {
    wearline.InvalidArgumentError: Exit.BAD_INPUT,
    wearline.FailedPreconditionError: Exit.NOT_IDENTIFIED,
    wearline.UnauthenticatedError: Exit.NO_ANSWER,
    wearline.UnavailableError: Exit.NO_ANSWER,
    wearline.DeadlineExceededError: Exit.NO_ANSWER,
    wearline.ResourceExhaustedError: Exit.NO_ANSWER,
}


class CommandError(click.ClickException):
    """Ends the command with a message for the user, and no traceback."""

    def __init__(self, message: str, exit_code: Exit = Exit.BAD_INPUT) -> None:
        super().__init__(plain(message))
        self.exit_code = exit_code  # type: ignore[misc]


class MissingColumnError(CommandError):
    """No column has a needed role, so the file may hold another kind of data."""


def placed(error: wearline.WearlineError, locate: Locate) -> str:
    """The error's message, with the flag or cell in place of the request's field."""
    context = click.get_current_context(silent=True)
    place = locate(error.field) if error.field else None
    if not place and context and context.command.name == "call":  # Its user wrote the fields.
        return str(error)
    if not error.field:
        return reworded(str(error))
    place = place or in_words(error.field)
    problem = str(error).removeprefix(f"{error.field}: ")
    if place.startswith("--"):  # A flag takes an enum's values as plain words.
        prefix = f"{place[2:].upper().replace('-', '_')}_"
        problem = re.sub(rf"\b{re.escape(prefix)}(\w+)", lambda value: value[1].lower(), problem)
    return f"{place}: {reworded(problem)}"


def command_error(error: wearline.WearlineError, locate: Locate) -> CommandError:
    """A call's error, placed and with its exit code."""
    return CommandError(placed(error, locate), _EXITS.get(type(error), Exit.OTHER))


def nowhere(field: str) -> None:
    """The `Locate` of a command that read no file."""
