"""The flags that settle what a file leaves open, for every command that reads a table."""

from dataclasses import dataclass
from typing import Any

import click

from wearline_service.cli.failures import CommandError

_KEY = "wearline.reading"
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class Settings:
    """The reading flags. None leaves a matter to the file's content."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_row: int | None = None
    last_row: int | None = None


def _given() -> dict[str, Any]:
    context = click.get_current_context(silent=True)
    return {} if context is None else dict(context.meta.get(_KEY, {}))


def settings() -> Settings:
    """Those of the running command."""
    return Settings(**_given())


def flagged(name: str) -> Any:
    """The value of one of the running command's own flags, if it has that flag."""
    context = click.get_current_context(silent=True)
    return None if context is None else context.params.get(name)


def refuse_reading_flags(reason: str, *names: str) -> None:
    """Ends the command if it was given one of the named flags, or with no names, any."""
    for name in _given():
        if name in names or not names:
            raise CommandError(f"--{name.replace('_', '-')}: {reason}. Leave it out.")


def _keep(context: click.Context, flag: click.Parameter, value: Any) -> None:
    if value is None:
        return
    if flag.name == "separator":
        value = _SEPARATORS.get(value.casefold(), value)
        if len(value) != 1 or value in '"\r\n':
            raise click.BadParameter("give one character, or comma, semicolon, tab, pipe or space.")
    context.meta.setdefault(_KEY, {})[flag.name] = value


def _option(flag: str, text: str, **parsing: Any) -> click.Option:
    return click.Option([flag], help=text, expose_value=False, callback=_keep, **parsing)


READING_OPTIONS = (
    _option("--sheet", "A workbook's sheet, by name or number.", metavar="NAME"),
    _option("--encoding", "The code page of a file not in Unicode, as in cp1251.", metavar="NAME"),
    _option("--separator", "What parts the cells: a character, tab or space.", metavar="CHAR"),
    _option("--decimal", "The decimal mark.", type=click.Choice(["point", "comma"])),
    _option("--date-order", "Day, month and year.", type=click.Choice(["dmy", "mdy", "ymd"])),
    _option("--header-row", "The row of column names.", type=click.IntRange(1), metavar="ROW"),
    _option("--last-row", "The last row of data.", type=click.IntRange(1), metavar="ROW"),
    # The group of commands acts on these two, through saved_flags.py.
    click.Option(
        ["--save-flags"],
        type=click.Path(),
        metavar="FILE|FOLDER",
        expose_value=False,
        help="Save these flags for files with this header. In the data's folder, they are found.",
    ),
    click.Option(
        ["--flags"],
        metavar="FILE",
        expose_value=False,
        help="Saved flags, or none. Default: wearline-flags.json beside the data.",
    ),
)


def reading_options(command: click.Command) -> click.Command:
    """Adds the flags to a command."""
    command.params.extend(READING_OPTIONS)
    return command
