"""Dates and times. The order of day and month is decided from all of a file's dates."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.options import flagged, settings
from wearline_service.cli.reading.table import Column
from wearline_service.cli.text import note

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
_YEAR = re.compile(r"(?:19|20)\d\d")
_COMPACT = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(?: ?(\d{4}|\d{6}))?(?:[.,]0+)?")
_NOT_YET = re.compile(
    r"(?i)[-–—_./:#*0 ]+|n/?a|nat|nan|\(?null\)?|none|\\n|open|not yet|(still )?running|in service"
    # The first and last days of databases and spreadsheets, with any time of day.
    r"|(\d\d?[-/. ]\w{1,3}[-/. ](9999|2999|4712|0001|1753|1899)|(9999|2999|4712)[-/.]?12[-/.]?31"
    r"|9999[-/.]\d\d[-/.]\d\d|9{8}|(0001|1753|1900)[-/.]?01[-/.]?0[01]|1899[-/.]?12[-/.]?3[01]"
    r"|0?[01][-/.]0?[01][-/.]1900|0000-00-00)([t ].*)?"
)
_EXPECTED = "a date or a timestamp, as in 2024-03-01 or 2024-03-01T08:30:00+01:00"
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_dates(columns: Sequence[Column]) -> list[list[datetime | None]]:
    """Each column's dates, with None for an empty cell or a mark for "not yet"."""
    columns = list(map(_prepared, columns))
    order = settings().date_order or _order(columns)
    expected = _EXPECTED if order is None else f"{_EXPECTED}, or {_ORDER_WORDS[order]} throughout"
    dates = [column.read_distinct(partial(_parse, order=order), expected) for column in columns]
    if len({moment.tzinfo is None for moments in dates for moment in moments if moment}) > 1:
        zoned: set[bool] = set()
        for column, moments in zip(columns, dates, strict=True):
            for row, moment in enumerate(moments):
                if moment is not None:
                    zoned.add(moment.tzinfo is not None)
                if len(zoned) > 1:
                    problem = "mixes times with and without a zone. Give all an offset."
                    raise CommandError(f"{column.place(row)}: {problem}")
    return dates


def is_no_date(cell: str) -> bool:
    """Whether a cell is empty, or holds a mark for "not yet" such as 31.12.9999."""
    return not (text := cell.strip()) or _NOT_YET.fullmatch(text) is not None


def is_date(cell: str) -> bool:
    """Whether a cell is a whole date in any order. 20240301 is one, and a year alone is not."""
    text = cell.strip().casefold()
    return bool(_COMPACT.fullmatch(text) or _DATE.fullmatch(text))


def _prepared(column: Column) -> Column:
    """Empties the marks for "not yet" and completes years, aloud."""
    distinct = dict.fromkeys(column.cells)
    marks = {cell: "" for cell in distinct if _NOT_YET.fullmatch(cell.strip())}
    first = next((cell for cell in distinct if cell.strip() and cell not in marks), "")
    if re.fullmatch(r"\d{5}([.,]\d+)?", first.strip()):
        raise CommandError(
            f"{column.place(column.cells.index(first))}: holds {first!r:.40}, which may be a "
            "spreadsheet's day number. Format the column as dates, and save the file again."
        )
    if marks:
        count, shown = sum(map(marks.__contains__, column.cells)), ", ".join(map(repr, marks))
        rows = "1 row" if count == 1 else f"{count:,} rows"
        note(f"{column.place()}: read {shown:.80} as no date, in {rows}.")
    years = {cell: _day_in(cell.strip()) for cell in distinct if _YEAR.fullmatch(cell.strip())}
    if years:
        note(f"{column.place()}: a year alone is taken as 1 July, or 1 January if that is to come.")
    if not (changes := marks | years):
        return column
    return replace(column, cells=list(map(changes.get, column.cells, column.cells)))


def _day_in(year: str) -> str:
    today = flagged_date("--as-of", str(flagged("as_of") or "today"))
    return f"{year}-07-01" if f"{year}-07-01" <= today.isoformat() else f"{year}-01-01"


def looks_dated(column: Column, compact: bool = False) -> bool:
    """Whether its first filled cell is a date. 20240301 is a number, unless `compact`."""
    cell = next((cell for cell in column.cells[:1000] if not is_no_date(cell)), "")
    return is_date(cell) and (compact or not is_number(cell))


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
    if compact := _COMPACT.fullmatch(cell):
        return datetime.fromisoformat(f"{compact[1]}T{compact[2] or '00'}")
    if cell[:4].isdigit() and not cell.isdigit():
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
