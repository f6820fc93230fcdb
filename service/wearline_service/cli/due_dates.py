"""A command's times as calendar dates, and the units in which it words its answer."""

from calendar import monthrange
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import click

import wearline
from wearline import v1
from wearline.present.tables import Columns, tables
from wearline.present.wording import (
    worded,
    wording,
)
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import Command
from wearline_service.cli.reading import time_unit
from wearline_service.cli.reading.dates import TIME_UNITS, flagged_date
from wearline_service.cli.text import note

MONTH = "month"
"""The `--period` of a forecast by calendar month."""

_DAY = timedelta(days=1)


def calendar_options(command: Command) -> Command:
    """Adds `--start-date` and `--hours-per-day`."""
    start = click.option(
        "--start-date", metavar="DATE", help="Give dates, from this YYYY-MM-DD or today."
    )
    hours = click.option(
        "--hours-per-day",
        type=click.FloatRange(0.01, 24),
        help="How long units run each day, for dates and yearly sums. Default 24.",
    )
    return start(hours(command))


fleet_size_option = click.option(
    "--fleet-size",
    type=click.IntRange(1, 10**9),
    metavar="UNITS",
    help="Give yearly savings for so many units.",
)


@dataclass(frozen=True)
class Calendar:
    """Turns times from now into dates. `tick` is the model's unit of time."""

    start: datetime
    tick: timedelta
    shows_time: bool
    by_month: bool = False
    """Whether a whole number of mean months ends on the start's day of the month."""

    @property
    def month(self) -> float:
        """A twelfth of a year, in the model's time."""
        return TIME_UNITS["months"] / self.tick

    def _after(self, time: float) -> datetime:
        months = round(time / self.month)
        if not (self.by_month and abs(time / self.month - months) < 1e-9):
            return self.start + self.tick * time
        year, month = divmod(12 * self.start.year + self.start.month - 1 + months, 12)
        day = min(self.start.day, monthrange(year, month + 1)[1])
        return self.start.replace(year, month + 1, day)

    def moment(self, time: float | None) -> date | None:
        """None too if it is past the calendar's end."""
        try:
            moment = None if time is None else self._after(time)
        except (OverflowError, ValueError):
            return None
        return moment and (moment.replace(microsecond=0) if self.shows_time else moment.date())

    def time_of(self, moment: datetime) -> float:
        """The time from now until then."""
        return (moment.replace(tzinfo=None) - self.start) / self.tick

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


def calendar(flags: dict[str, Any], model: v1.Model) -> Calendar | None:
    """Ages that come from dates are as of `--as-of`, and in the model's unit or days."""
    start, as_of, hours = flags["start_date"], flags.get("as_of"), flags["hours_per_day"]
    if hours is not None and not hours >= 0.01:
        raise CommandError(f"--hours-per-day: is {hours:g}. Give 0.01 to 24.")
    period = flags.get("period")
    asker = "--start-date" if start else "--period" if period == MONTH else "--hours-per-day"
    if start is None and as_of is None and (hours is not None or period == MONTH):
        start = "today"
    if start is None and as_of is None:
        return None
    time_unit.follow_model(model.identity.time_unit)
    if (unit := time_unit.for_dates(as_of and "days")) is None:
        raise CommandError(f"{asker}: needs the model's unit, as in --time-unit hours.")
    begins = _day("--start-date", start) if as_of is None else _day("--as-of", as_of)
    if start is not None and _day("--start-date", start) != begins:
        raise CommandError("--start-date: the dates start at --as-of. Leave it out.")
    tick = TIME_UNITS[unit]
    if hours is not None:
        if tick >= _DAY:
            raise CommandError(f"--hours-per-day: needs ages in running hours, not in {unit}.")
        tick *= 24 / hours
    shows_time = isinstance(period, float) and period < 0.999 * (_DAY / tick)
    return Calendar(begins, tick, shows_time, by_month=period == MONTH)


def asked_calendar(flags: dict[str, Any], model: v1.Model) -> Calendar | None:
    """For a command that gives dates only if one of `calendar_options` asks for them."""
    is_asked = flags["start_date"] is not None or flags["hours_per_day"] is not None
    return calendar(flags, model) if is_asked else None


def first_model(given: v1.Model | wearline.ModelSet) -> v1.Model:
    """The model, or one of a set, all of which have the same units."""
    return given if isinstance(given, v1.Model) else next(iter(given.models.values()), v1.Model())


@contextmanager
def in_own_terms(
    given: v1.Model | wearline.ModelSet, dates: Calendar | None = None
) -> Iterator[None]:
    """Words the running command's answer in the units that its model or its flags state."""
    flags: Mapping[str, Any] = click.get_current_context().params
    identity = first_model(given).identity
    with worded(
        time_unit=time_unit.usual(identity.time_unit) or time_unit.flagged() or "",
        currency=identity.currency or flags.get("currency") or "",
        hours_per_day=flags.get("hours_per_day"),
        own_year=flags.get("year"),
        fleet_size=flags.get("fleet_size"),
        date_of=dates and dates.in_words,
        **{"model": given} if isinstance(given, v1.Model) else {"models": given.models},
    ):
        if wording().fleet_size and wording().year is None:
            note("Warning: --fleet-size gives no yearly saving, as the ages have no unit of time.")
        yield


def _day(flag: str, text: str) -> datetime:
    return flagged_date(flag, text).replace(tzinfo=None)  # Workbooks hold no zones.
