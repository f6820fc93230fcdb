"""A forecast's times as calendar dates."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import click

import wearline
from wearline.present.tables import Columns, tables
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds.base import Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.dates import TIME_UNITS, flagged_date
from wearline_service.cli.reading.table import Table


@dataclass(frozen=True)
class Calendar:
    """Turns times from now into dates. `tick` is the model's unit of time."""

    start: datetime
    tick: timedelta
    shows_time: bool

    def moment(self, time: float | None) -> date | None:
        """None too if it is past the calendar's end."""
        try:
            moment = None if time is None else self.start + self.tick * time
        except OverflowError:
            return None
        return moment and (moment.replace(microsecond=0) if self.shows_time else moment.date())

    def in_words(self, time: float) -> str:
        return str(self.moment(time) or f"after {date.max.year}")

    def tables(self, forecast: wearline.Forecast) -> dict[str, Columns]:
        """The forecast's tables, with a date beside each time."""
        found = tables(forecast)
        for table, time, name in (("units", "due_in", "due_date"), ("periods", "end", "end_date")):
            columns = list(found[table].items())
            dates = list(map(self.moment, found[table][time]))
            columns.insert(list(found[table]).index(time) + 1, (name, dates))
            found[table] = dict(columns)
        return found


def calendar(flags: dict[str, Any]) -> Calendar | None:
    """Ages that come from dates are as of `--as-of`, and by default in days."""
    start, as_of = flags["start_date"], flags.get("as_of")
    if start is None and as_of is None:
        return None
    if (unit := flags["time_unit"] or (as_of and "days")) is None:
        raise CommandError("--start-date: needs the model's unit, as in --time-unit hours.")
    begins = _day("--start-date", start) if as_of is None else _day("--as-of", as_of)
    if start is not None and _day("--start-date", start) != begins:
        raise CommandError("--start-date: the forecast starts at --as-of. Leave it out.")
    tick = TIME_UNITS[unit]
    return Calendar(begins, tick, shows_time=flags["period"] < timedelta(days=1) / tick)


def _day(flag: str, text: str) -> datetime:
    return flagged_date(flag, text).replace(tzinfo=None)  # Workbooks hold no zones.


def sharing_time_unit(reader: Reader) -> Reader:
    """The reader without its own `--time-unit`. It gets the command's, if the file has dates."""
    options = [option for option in reader.options if option.name != "time_unit"]
    takes_unit = len(options) < len(reader.options)

    def read(source: Source) -> Loaded:
        given, flags = click.get_current_context().params, dict(source.flags)
        if takes_unit:
            for_calendar = given["start_date"] is not None and _has_ages(source.table, reader)
            flags["time_unit"] = None if for_calendar else given["time_unit"]
        elif given["time_unit"] is not None and given["start_date"] is None:
            raise CommandError("--time-unit: is for dates. Give --start-date too.")
        return reader.read(replace(source, flags=flags))

    return replace(reader, read=read, options=options)


def _has_ages(table: Table, reader: Reader) -> bool:
    age = [replace(role, required=False) for role in reader.roles if role.name == "age"]
    try:
        return any(table.column(at).only([0]).numbers() for at in roles.find_positions(table, age))
    except CommandError:
        return False
