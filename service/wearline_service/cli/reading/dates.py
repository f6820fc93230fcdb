"""Dates and times. The order of day and month is decided from all of a file's dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import partial

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading.options import settings
from wearline_service.cli.reading.table import Column

TIME_UNITS = {
    **{name: timedelta(**{name: 1}) for name in ("seconds", "minutes", "hours", "days", "weeks")},
    "months": timedelta(days=365.25 / 12),
    "years": timedelta(days=365.25),
}

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9})[-/., ] ?(\d{4}|\d{1,2})"
    r"(?:(?:t|,? +)(\d{1,2})(:\d\d\S*?) ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?)?"
)
_EXPECTED = "a date or a timestamp, as in 2024-03-01 or 2024-03-01T08:30:00+01:00"
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_dates(columns: Sequence[Column]) -> list[list[datetime | None]]:
    """Each column's dates, with None for an empty cell."""
    for column in columns:
        first = next((row for row, cell in enumerate(column.cells) if cell.strip()), 0)
        if re.fullmatch(r"\d{5}([.,]\d+)?", cell := column.cells[first].strip()):
            raise CommandError(
                f"{column.place(first)}: holds {cell!r:.40}, which may be a spreadsheet's day "
                "number. Format the column as dates, and save the file again."
            )
    order = settings().date_order or _order(columns)
    expected = _EXPECTED if order is None else f"{_EXPECTED}, or {_ORDER_WORDS[order]} throughout"
    dates = [column.read_distinct(partial(_parse, order=order), expected) for column in columns]
    zoned: set[bool] = set()
    for column, moments in zip(columns, dates, strict=True):
        for row, moment in enumerate(moments):
            if moment is not None:
                zoned.add(moment.tzinfo is not None)
                if len(zoned) > 1:
                    problem = "mixes times with and without a zone. Give all an offset."
                    raise CommandError(f"{column.place(row)}: {problem}")
    return dates


def flagged_date(flag: str, text: str) -> datetime:
    """The value of a flag such as `--as-of`."""
    try:
        return datetime.fromisoformat(str(date.today()) if text == "today" else text)
    except ValueError:
        raise CommandError(f"{flag}: write {text!r:.40} as YYYY-MM-DD, or today.") from None


def _order(columns: Sequence[Column]) -> str | None:
    """The one order that fits every date. A date that fits none is refused later, by its cell."""
    orders = set(_ORDER_WORDS)
    doubtful: list[tuple[Column, str, dict[str, datetime]]] = []
    for column in columns:
        for cell in dict.fromkeys(column.cells):
            if len(orders) == 1:
                return orders.pop()
            if (readings := _readings(cell.strip())).keys() & orders:
                orders &= readings.keys()
                doubtful.append((column, cell, readings))
    for column, cell, readings in doubtful:
        if len({readings[order] for order in orders}) > 1:
            choices = " or ".join(
                f"--date-order {order} for {readings[order].day} {readings[order]:%B %Y}"
                for order in sorted(orders)
            )
            raise CommandError(
                f"{column.place(column.cells.index(cell))}: {cell!r:.40} is ambiguous, and no "
                f"other date shows whether the day or the month comes first. Give {choices}."
            )
    return min(orders) if doubtful else None


def _readings(cell: str) -> dict[str, datetime]:
    """What a date could mean in each order, if it does not show its own."""
    if cell[:4].isdigit() or (match := _DATE.fullmatch(cell.casefold())) is None:
        return {}
    if _own_order(match):
        return {}
    # Those who put the month first write no dots, and a short year leads only with dashes.
    orders = {".": ["dmy"], "-": ["dmy", "mdy", "ymd"]}.get(match[2], ["dmy", "mdy"])
    readings = {}
    for order in orders:
        with suppress(ValueError):
            readings[order] = _moment(match, order)
    return readings


def _own_order(match: re.Match[str]) -> str | None:
    if match[1].isalpha():
        return "mdy"
    if len(match[1]) == 4:
        return "ymd"
    return "dmy" if match[3].isalpha() else None


def _parse(cell: str, order: str | None) -> datetime | None:
    if not cell:
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    if (match := _DATE.fullmatch(cell.casefold())) is None:
        raise ValueError(cell)
    return _moment(match, _own_order(match) or order or "dmy")


def _moment(match: re.Match[str], order: str) -> datetime:
    parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
    if len(parts["y"]) not in (2, 4):
        raise ValueError(match[0])
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900  # As POSIX reads short years.
    day = datetime(year, _MONTH_NUMBERS.get(parts["m"]) or int(parts["m"]), int(parts["d"]))
    if match[5] is None:
        return day
    hour = int(match[5])
    if match[7] and hour <= 12:
        hour = hour % 12 + 12 * (match[7] == "pm")
    zone = "Z" if match[8] in ("z", "utc") else match[8] or ""
    return datetime.combine(day, time.fromisoformat(f"{hour:02}{match[6]}{zone}"))
