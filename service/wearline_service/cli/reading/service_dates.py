"""Ages from the dates on which units were installed and removed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import roles, time_unit
from wearline_service.cli.reading.dates import (
    TIME_UNITS,
    flagged_date,
    is_no_date,
    read_dates,
)
from wearline_service.cli.reading.numbers import Notation
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note


def _dated(events: str) -> str:
    forms = ("{}_date", "date_{}", "date_of_{}", "{}_on", "{}_at")
    return " ".join(form.format(event) for event in events.split() for form in forms)


_INSTALLED = "installed install installation commissioned commissioning fitted in_service"
_REMOVED = "removed removal replaced replacement retired decommissioned out_of_service"
INSTALLED = Role(
    "installed",
    "installation dates",
    f"{_INSTALLED} {_dated(_INSTALLED)}",
    other_names=f"start {_dated('start started')}",
)
REMOVED = Role(
    "removed",
    "removal dates",
    f"{_REMOVED} {_dated(_REMOVED)}",
    False,
    other_names=f"end {_dated('end ended failure failed fail')}",
)
DATE_ROLES = (INSTALLED, REMOVED)
DATE_OPTIONS = (
    click.Option(
        ["--as-of"],
        metavar="DATE",
        help="For dates: the day up to which running units are known to run. YYYY-MM-DD or today.",
    ),
)


def uses_dates(table: Table, age: Role, as_of: str | None) -> bool:
    """A column of ages comes before dates, unless a flag asks for dates."""
    flags = [role.flag for role in DATE_ROLES if role.is_flagged()]
    flags += ["--as-of"] if as_of else []
    if flags and age.is_flagged():
        raise CommandError(f"{flags[0]}: is for dates, but {age.flag} names ages. Give one.")
    if flags or age.is_flagged():
        return bool(flags)
    # Beside --start-date, --time-unit is for the calendar.
    asked = time_unit.flagged() and not click.get_current_context().params.get("start_date")
    has_dates, has_ages = (any(map(role.may_be, table.header)) for role in (INSTALLED, age))
    return has_dates and bool(asked or not has_ages)


def dated_columns(table: Table, wanted: Sequence[Role], as_of: str | None) -> dict[str, Column]:
    """The columns by role, with an `age` and an `outcome` that follow from the dates."""
    others = [
        replace(role, required=False) if role.name == "outcome" else role
        for role in wanted
        if not role.name.endswith("age")
    ]
    for role in wanted:
        if role.name.endswith("_age") and (
            role.is_flagged() or any(map(role.may_be, table.header))
        ):
            raise CommandError(
                f"{table.source}: has {role.meaning}, which do not go with dates. "
                "Give a column of ages too, or remove that one."
            )
    columns = roles.find_columns(table, (*DATE_ROLES, *others))
    installed = columns["installed"]
    removed = columns.setdefault("removed", replace(installed, cells=[""] * len(table.rows)))
    ages = _ages(installed, removed, as_of)
    notation = Notation(flagged="point")
    columns["age"] = replace(removed, cells=list(map(repr, ages)), notation=notation)
    columns["outcome"] = _outcomes(columns.get("outcome"), removed)
    return columns


def _ages(installed: Column, removed: Column, as_of: str | None) -> list[float]:
    unit = time_unit.for_dates("days") or "days"
    starts, ends = read_dates([installed, removed])
    now = None if as_of is None else _as_of(as_of, starts[0])
    ages = []
    for row, (start, removal) in enumerate(zip(starts, ends, strict=True)):
        if start is None:
            raise CommandError(f"{installed.place(row)}: is empty. Write the installation date.")
        if (end := removal or now) is None:
            raise CommandError(
                f"{removed.place(row)}: the unit is still running, so its age depends on the date "
                "of the records. Give --as-of YYYY-MM-DD, or --as-of today."
            )
        if now is not None and max(start, end) - now >= TIME_UNITS["days"]:
            place = (installed if start > end or removal is None else removed).place(row)
            raise CommandError(f"{place}: is after --as-of {as_of}. Correct one of them.")
        if removal is not None and removal < start:
            raise CommandError(f"{removed.place(row)}: is before the installation. Correct it.")
        ages.append(max((end - start) / TIME_UNITS[unit], 0.0))
    until = "" if now is None else f", up to {now.date()} for running units"
    note(f"Ages are in {unit}{until}. --time-unit sets the unit at the fit.")
    return ages


def _as_of(text: str, like: datetime | None) -> datetime:
    """With no zone of its own, it is in the file's."""
    moment = flagged_date("--as-of", text)
    zone = None if like is None else like.tzinfo
    return moment.replace(tzinfo=zone and (moment.tzinfo or zone))


def _outcomes(given: Column | None, removed: Column) -> Column:
    gone = [not is_no_date(cell) for cell in removed.cells]
    if given is None:
        return replace(removed, cells=["failed" if each else "running" for each in gone])
    cells = [
        cell if each or cell.strip() else "running"
        for cell, each in zip(given.cells, gone, strict=True)
    ]
    filled = replace(given, cells=cells)
    for row, outcome in enumerate(roles.outcomes(filled)):
        if outcome == "failed" and not gone[row]:
            raise CommandError(
                f"{given.place(row)}: says that the unit failed, but it has no removal date. "
                f"Write one, or name its column with {REMOVED.flag}."
            )
    return filled
