"""Whether and how `fit` tries its model on held-out units."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, get_args

import click

from wearline.fitting import ValidationOptions
from wearline.keywords import keywords
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import Command
from wearline_service.cli.kinds.base import Arguments, Kind, Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.dates import read_dates
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.service_dates import INSTALLED
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note

_OPTIONS = [each for each in keywords(ValidationOptions) if each.name != "start_date"]
_FEWEST_UNITS = 10
_FEWEST_DATES = 5

VALIDATION_FLAGS = [name for name, *_ in _OPTIONS]


def validation_options(command: Command) -> Command:
    """Adds `--validate`, and a flag for each of the client's `ValidationOptions`."""
    for name, hint, description in reversed(_OPTIONS):
        flag = f"--{name.replace('_', '-')}"
        command = click.option(flag, type=get_args(hint)[0], help=description)(command)
    return click.option(
        "--validate/--no-validate",
        default=None,
        help="Try the model on units that its fit never saw. The next six imply it. "
        "Default: where that takes seconds.",
    )(command)


def with_start_dates(reader: Reader) -> Reader:
    """Makes a reader add `start_dates` to its arguments: a function that reads them."""

    def read(source: Source) -> Loaded:
        records = reader.read(source)
        dates = partial(_start_dates, source.table, reader.roles, records.arguments.get("unit"))
        return records.plus({"start_dates": dates})

    return replace(reader, read=read)


def validation_keywords(kind: Kind[Any], arguments: dict[str, Any], flags: Arguments) -> Arguments:
    """The fit's `validate`, if it is to have one. Takes `start_dates` out of the `arguments`."""
    start_dates, wanted = arguments.pop("start_dates"), flags["validate"]
    own = {option.name for option in kind.records.options}
    given = {name: flags[name] for name, *_ in _OPTIONS if flags[name] is not None}
    named = [f"--{name.replace('_', '-')}" for name in given if name not in own]
    if kind.units is None:
        if named or wanted:
            problem = "is for models of units, and a predictor's fit has its own checks"
            raise CommandError(f"{[*named, '--validate'][0]}: {problem}. Leave it out.")
        return {}
    if wanted is False and named:
        raise CommandError(f"{named[0]}: contradicts --no-validate. Give one of them.")
    if given.keys() - {"folds"}:
        for cost in ("preventive", "corrective"):
            if f"{cost}_cost" not in given:
                raise CommandError(f"--{cost}-cost: is missing. {named[-1]} needs it.")
    if wanted is None and not named and (reason := _reason_to_skip(kind, arguments)):
        note(f"Not validated, since {reason}.")
        return {}
    return {} if wanted is False else {"validate": given | {"start_date": start_dates()}}


def _reason_to_skip(kind: Kind[Any], arguments: Arguments) -> str | None:
    rows = len(arguments.get("age", arguments.get("end_age", ())))
    if "unit" in arguments or not kind.rows_are_lives:
        units = len(set(arguments.get("unit", [0])))
    else:
        units = sum(arguments["count"]) if "count" in arguments else rows
    if "failed_earlier" in arguments.get("outcome", ()):
        return "some failures have no exact age"
    if units < _FEWEST_UNITS:
        return f"there are fewer than {_FEWEST_UNITS} units. --validate does it anyway"
    if rows > (most := kind.rows_to_validate(arguments)):
        return f"this model is slow with over {most:,} rows. --validate does it anyway"
    return None


def _start_dates(
    table: Table, wanted: Sequence[roles.Role], units: Sequence[object] | None
) -> list[datetime] | None:
    """The date on which each row's unit was installed, or else had its first timestamp."""
    timed = [replace(role, required=False) for role in wanted if role.name == "age"]
    try:
        for role in (replace(INSTALLED, required=False), *timed):
            for position in roles.find_positions(table, [role]):
                column = table.column(position)
                if not is_number(next(filter(str.strip, column.cells), "0")):
                    return _dates_by_row(table, position, wanted, units)
    except CommandError as error:
        note(f"Validating on random parts, not by time. {error.message}")
    return None


def _dates_by_row(
    table: Table, position: int, wanted: Sequence[roles.Role], units: Sequence[object] | None
) -> list[datetime]:
    column = table.column(position)
    (dates,) = read_dates([column])
    owners: Sequence[object] = [str(row) for row in range(len(dates))]
    if units is not None:
        (at,) = roles.find_positions(table, [role for role in wanted if role.name == "unit"])
        owners = table.column(at).labels()
    first: dict[object, datetime] = {}
    for owner, date in zip(owners, dates, strict=True):
        if date is not None:
            first[owner] = min(date, first.get(owner, date))
    if lacking := [row for row, owner in enumerate(owners) if owner not in first]:
        raise CommandError(f"{column.place(lacking[0])}: is empty.")
    if len(set(first.values())) < _FEWEST_DATES:
        raise CommandError(f"{column.place()}: has fewer than {_FEWEST_DATES} different dates.")
    note(f"Validating by time, with the start dates in {column.name!r}.")
    return [first[str(unit)] for unit in (owners if units is None else units)]
