"""The steps in their order, and their flags."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import click

from wearline import v1
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.reading import roles, time_unit
from wearline_service.cli.reading.dates import TIME_UNITS
from wearline_service.cli.reading.log import columns, lives
from wearline_service.cli.reading.log.events import with_events
from wearline_service.cli.reading.log.gaps import with_plain_readings
from wearline_service.cli.reading.log.lives import Life
from wearline_service.cli.reading.numbers import Stored
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

ROLES = (columns.DATE, columns.INSTALLED, columns.OUTCOME)
OPTIONS = (
    click.Option(["--wide"], is_flag=True, help="The file has a column for each unit."),
    click.Option(
        ["--events"],
        metavar="FILE",
        help="A table of failures and replacements: a unit, an age or a date, and an outcome.",
    ),
    click.Option(
        ["--split-lives/--no-split-lives"],
        default=None,
        help="Whether an age or a reading that restarts is of a new part. Default: stop and ask.",
    ),
)


@dataclass(frozen=True)
class Log:
    """What a reader needs of a log."""

    readings: Literal["level", "sensors", "covariates"]
    """Covariates may fall back with no new part, as iron does at an oil change."""
    current: bool = False
    """Whether only the parts now in service count."""
    has_spans: Callable[[Table], bool] = lambda table: False
    """Whether a table holds start/stop rows, which need no steps."""


@dataclass(frozen=True)
class PlainLog:
    table: Table
    conditions: dict[str, v1.Condition] = field(default_factory=dict)
    """Of units whose saved condition is that of an earlier part, or that have failed."""


def plain_log(table: Table, log: Log) -> PlainLog:
    """The table with an id for each life, ages in place of dates, and numbers as readings."""
    flags = click.get_current_context().params
    if log.has_spans(table):
        if flags["events"] or flags["split_lives"]:
            flag = "--events" if flags["events"] else "--split-lives"
            raise CommandError(f"{flag}: is for logs, but these are start/stop rows. Leave it out.")
        return PlainLog(with_plain_readings(table))
    if log.readings == "level":
        columns.find_level(table)
    if flags["events"] is not None:
        table = with_events(table, flags["events"])
    age, date = columns.times(table)
    table = with_plain_readings(table)
    has_ids = columns.position(table, roles.UNIT) is not None
    if (time := date if age is None else age) is None:
        return PlainLog(table)
    columns.assign(roles.AGE, table.header[time])
    if age is not None and log.readings == "covariates" and not (has_ids or log.current):
        return PlainLog(table)
    if not has_ids and len(table.rows) > 1:
        note(f"No column has ids, so all rows are taken as one unit's (see {roles.UNIT.flag}).")
    return _in_lives(table, log, time, age, date)


def _in_lives(table: Table, log: Log, time: int, age: int | None, date: int | None) -> PlainLog:
    """`time` is the position of the ages, or with none, of the dates."""
    flags = click.get_current_context().params
    ids, split, clock = columns.unit_labels(table), flags["split_lives"], table.column(time)
    installed = None if age is not None else columns.position(table, columns.INSTALLED)
    if age is not None:
        times = clock.numbers()
        dates = None if date is None else table.column(date)
        found = lives.by_meter(ids, times, clock, dates, True if flags["events"] else split)
    else:
        read = lives.seconds(*(table.column(at) for at in (time, installed) if at is not None))
        times = lives.required(clock, read[0])
        found = lives.by_unit(ids, times)
        found = found if installed is None else lives.by_installation(found, read[1])
    ends = columns.replacements(table)
    ends = ends if flags["events"] else lives.without_repeats(found, ends)
    if split is not False:
        if ends and (outcome := columns.position(table, columns.OUTCOME)) is not None:
            is_plain = bool(split or flags["events"] or age is None)
            found = lives.by_replacement(found, times, ends, table.column(outcome), is_plain)
        found = lives.by_signal(found, times, _signals(table, log), bool(split))

    if age is None:
        table = table.with_cells(time, _ages_from_dates(found, times, clock, installed is not None))
        table = table.without([] if installed is None else [installed])
    elif any(life.start for life in found):
        starts = {row: life.start or 0.0 for life in found for row in life.rows}
        table = table.with_cells(time, [Stored(it - starts[row]) for row, it in enumerate(times)])
        note("A later part's age counts from the replacement, or else from its first reading.")
    if log.current:
        return _current_parts(table, log, found, ends if flags["events"] else {})
    return PlainLog(_with_an_id_for_each(table, found))


def _signals(table: Table, log: Log) -> list[Column]:
    if log.readings == "covariates":
        return []
    if (level := columns.position(table, columns.LEVEL)) is not None:
        return [table.column(level)]
    flags = click.get_current_context().params
    ignored = {at for it in listed_names(flags.get("ignore") or ()) for at in table.positions(it)}
    readable = []
    for at in columns.measured(table) if log.readings == "sensors" else ():
        # A column that the model does not use may hold anything.
        with suppress(CommandError):
            if at not in ignored and table.column(at).optional_numbers():
                readable.append(table.column(at))
    return readable


def _ages_from_dates(
    found: list[Life], times: list[float], dates: Column, has_installed: bool
) -> list[str]:
    unit = time_unit.for_dates("days") or "days"
    tick, cells = TIME_UNITS[unit].total_seconds(), [""] * len(times)
    unknown = [life for life in found if life.start is None]
    if unknown and click.get_current_context().params.get("conditions"):
        raise CommandError(
            f"--conditions: does not show when {unknown[0].unit!r:.40} was new, so its dates give "
            "no ages. Add a column of installation dates, or give the whole log instead."
        )
    for life in found:
        first = life.rows[0]
        start = times[first] if life.start is None else life.start
        if times[first] < start:
            raise CommandError(f"{dates.place(first)}: is before the installation. Correct it.")
        for row in life.rows:
            cells[row] = Stored((times[row] - start) / tick)
    origin = "each unit's first reading, as there are no installation dates"
    if has_installed:
        origin = "installation"
        origin += f", or for {len(unknown):,} with no date, the first reading" if unknown else ""
    note(f"Ages are in {unit} from {origin}. --time-unit sets the unit at the fit.")
    return cells


def _with_an_id_for_each(table: Table, found: list[Life]) -> Table:
    counts = Counter(life.unit for life in found)
    if len(counts) == len(found):
        return table
    ids, seen = [""] * len(table.rows), Counter[str]()
    for life in found:
        seen[life.unit] += 1
        name = f"{life.unit} (life {seen[life.unit]})" if counts[life.unit] > 1 else life.unit
        for row in life.rows:
            ids[row] = name
    several = sum(count > 1 for count in counts.values())
    note(f"Split the rows into {len(found):,} lives. Units with several: {several:,}.")
    if (at := columns.position(table, roles.UNIT)) is None:
        table, at = replace(table, header=[*table.header, "unit"]), len(table.header)
    return table.with_cells(at, ids)


def _current_parts(table: Table, log: Log, found: list[Life], events: dict[int, str]) -> PlainLog:
    latest = {life.unit: life for life in found}
    conditions = {life.unit: v1.Condition() for life in found if life is not latest[life.unit]}
    for unit, life in list(latest.items()):
        if (event := events.get(life.rows[-1])) is not None:
            conditions[unit] = (
                _failed(table.only(life.rows), log) if event == "failed" else v1.Condition()
            )
            del latest[unit]
    if not conditions:
        return PlainLog(table)
    kept = sorted(row for life in latest.values() for row in life.rows)
    if left_out := len(table.rows) - len(kept):
        note(f"Following each unit's current part. Rows of parts that are gone: {left_out:,}.")
    return PlainLog(table.only(kept), conditions)


def _failed(life: Table, log: Log) -> v1.Condition:
    (at,) = roles.find_positions(life, [roles.AGE])
    condition = v1.Condition(age=life.column(at).numbers()[-1], failed=True)
    if log.readings == "level" and (level := columns.position(life, columns.LEVEL)) is not None:
        read = [it for it in life.column(level).optional_numbers() if it is not None]
        condition.level = read[-1] if read else 0.0
    return condition
