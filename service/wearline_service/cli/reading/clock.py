"""A column of event times, as ages."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypeVar

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import time_unit
from wearline_service.cli.reading.dates import TIME_UNITS, is_date, read_dates
from wearline_service.cli.reading.numbers import is_duration, is_number
from wearline_service.cli.reading.table import Column

Moment = TypeVar("Moment", float, datetime)


def ages(column: Column, units: Sequence[str], from_first_event: bool) -> list[float]:
    """Numbers are ages unless `from_first_event`. Timestamps always count from the first event."""
    first = next((it for it in column.cells if is_number(it) or is_duration(it) or is_date(it)), "")
    if is_duration(first) or (is_number(first) and not all(map(is_date, column.cells))):
        times = column.numbers()
        if not from_first_event:
            return times
        return [time - start for time, start in zip(times, _starts(times, units), strict=True)]
    (dates,) = read_dates([column])
    if None in dates:
        raise CommandError(f"{column.place(dates.index(None))}: is empty. Write a timestamp.")
    stamps = [date for date in dates if date is not None]
    if (unit := time_unit.for_dates()) is None:
        raise CommandError(
            f"{column.place()}: holds timestamps. Give the unit of age, as in --time-unit hours."
        )
    tick = TIME_UNITS[unit]
    return [(at - start) / tick for at, start in zip(stamps, _starts(stamps, units), strict=True)]


def _starts(times: Sequence[Moment], units: Sequence[str]) -> list[Moment]:
    first: dict[str, Moment] = {}
    for unit, time in zip(units, times, strict=True):
        first[unit] = min(time, first.get(unit, time))
    return [first[unit] for unit in units]
