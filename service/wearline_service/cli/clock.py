"""A column of event times, as ages."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TypeVar

from wearline_service.cli.failures import CommandError
from wearline_service.cli.table import Column

TIME_UNITS = ("seconds", "minutes", "hours", "days", "weeks")

Moment = TypeVar("Moment", float, datetime)


def ages(
    column: Column, units: Sequence[str], time_unit: str | None, from_first_event: bool
) -> list[float]:
    """Numbers are ages unless `from_first_event`. Timestamps always count from the first event."""
    if _is_number(column.cells[0]):
        if time_unit is not None:
            raise CommandError(
                f"--time-unit: is for timestamps, but {column.place()} holds numbers. Leave it out."
            )
        times = column.numbers()
        if not from_first_event:
            return times
        return [time - start for time, start in zip(times, _starts(times, units), strict=True)]
    stamps = column.read(datetime.fromisoformat, "a timestamp, as in 2024-03-01T08:30:00+01:00")
    for row, stamp in enumerate(stamps):
        if (stamp.tzinfo is None) != (stamps[0].tzinfo is None):
            raise CommandError(
                f"{column.place(row)}: mixes times with and without a zone. Give all an offset."
            )
    if time_unit is None:
        raise CommandError(
            f"{column.place()}: holds timestamps. Give the unit of age, as in --time-unit hours."
        )
    tick = timedelta(**{time_unit: 1})
    return [(at - start) / tick for at, start in zip(stamps, _starts(stamps, units), strict=True)]


def _starts(times: Sequence[Moment], units: Sequence[str]) -> list[Moment]:
    first: dict[str, Moment] = {}
    for unit, time in zip(units, times, strict=True):
        first[unit] = min(time, first.get(unit, time))
    return [first[unit] for unit in units]


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
