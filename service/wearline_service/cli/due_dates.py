"""A forecast's times as calendar dates."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import wearline
from wearline import v1
from wearline.present.tables import Columns, tables
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import time_unit
from wearline_service.cli.reading.dates import TIME_UNITS, flagged_date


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
    start, as_of = flags["start_date"], flags.get("as_of")
    if start is None and as_of is None:
        return None
    time_unit.follow_model(model.identity.time_unit)
    if (unit := time_unit.for_dates(as_of and "days")) is None:
        raise CommandError("--start-date: needs the model's unit, as in --time-unit hours.")
    begins = _day("--start-date", start) if as_of is None else _day("--as-of", as_of)
    if start is not None and _day("--start-date", start) != begins:
        raise CommandError("--start-date: the forecast starts at --as-of. Leave it out.")
    tick = TIME_UNITS[unit]
    return Calendar(begins, tick, shows_time=flags["period"] < timedelta(days=1) / tick)


def _day(flag: str, text: str) -> datetime:
    return flagged_date(flag, text).replace(tzinfo=None)  # Workbooks hold no zones.
