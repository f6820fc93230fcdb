"""What a table's dates say against it: that its rows are jobs, or that its ages are stale."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from statistics import median

import numpy as np

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import names, roles, time_unit
from wearline_service.cli.reading.dates import TIME_UNITS, read_dates
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.service_dates import DATE_ROLES, INSTALLED
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note, notes_so_far
from wearline_service.numerics.arrays import Array, Mask

LIVES_HINT = "`wearline lives` turns work orders into lives."
_ORDER = re.compile(
    "((work|maintenance|service)?order|wo|job|notification|ticket)(no|nr|num|number|id|type)?"
    "|aufnr|auftrag"
)
_LONGEST_JOB = 14
"""In days, for the median job."""
_DAYS = {unit: span / TIME_UNITS["days"] for unit, span in TIME_UNITS.items()}


@dataclass(frozen=True)
class Spans:
    """Each row's two dates in days, with NaN for none."""

    first: Column
    start: Array
    end: Array


def find_spans(table: Table) -> Spans | None:
    """None if the table has no dates, or faulty ones, which matter only where they give ages."""
    with suppress(CommandError):
        taken = roles.find_positions(table, DATE_ROLES)
        found = {role.name: table.column(at) for at, role in taken.items()}
        columns = [found[role.name] for role in DATE_ROLES if role.name in found]
        if holds_ages(columns[0]):
            return None
        days = [
            np.array([np.nan if it is None else _day(it) for it in dates])
            for dates in read_dates(columns)
        ]
        return Spans(columns[0], days[0], days[1] if days[1:] else days[0] + np.nan)
    return None


def _day(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - datetime.min) / TIME_UNITS["days"]


def holds_ages(column: Column) -> bool:
    """Whether a column named like Start holds numbers that are not years or numbered days."""
    cells = [cell.strip() for cell in column.cells[:1000] if any(map(str.isdigit, cell))]
    dated = re.compile(r"(19|20)\d\d(\d{4})?|[34]\d{4}([.,]\d+)?|0{8}|9999(1231)?")
    return 2 * sum(map(is_number, cells)) > len(cells) and not all(map(dated.fullmatch, cells))


def order_column(table: Table) -> str | None:
    """The name of a column that marks the rows as work orders."""
    return next((name for name in table.header if _ORDER.fullmatch(names.key(name))), None)


def check_not_jobs(table: Table, spans: Spans) -> None:
    """Refuses rows that last a moment, and are work orders or lie far apart on one machine."""
    lasting = (spans.end - spans.start)[~np.isnan(spans.end - spans.start)]
    if not lasting.size:
        return
    usual, idle = float(np.median(lasting)), _usual_gap(table, spans)
    apart = idle is not None and idle > 5 * usual
    is_brief = usual <= _LONGEST_JOB and (idle is None or idle > usual)
    if not (apart or is_brief):
        return
    problem = (
        f"{spans.first.place()}: these look like the dates of jobs, not of lives: half of the rows "
        f"last {usual:.3g} days or less. {LIVES_HINT}"
    )
    says_installed = replace(INSTALLED, other_names="").may_be(spans.first.name)
    if not says_installed and (apart or order_column(table)):
        raise CommandError(f"{problem} If they are lives, name the column with {INSTALLED.flag}.")
    spread = np.nanmax(spans.start) - np.nanmin(spans.start)
    is_odd = (apart and is_brief) if says_installed else spread > 20 * usual
    if is_odd and f"Warning: {problem}" not in notes_so_far():
        note(f"Warning: {problem}")


def _usual_gap(table: Table, spans: Spans) -> float | None:
    """The median time from one row's end to the start of the same machine's next."""
    for position, name in enumerate(table.header):
        if roles.UNIT.may_be(name):
            rows = defaultdict(list)
            dated = zip(spans.start.tolist(), spans.end.tolist(), strict=True)
            for machine, span in zip(table.column(position).cells, dated, strict=True):
                if span[0] <= span[1]:
                    rows[machine].append(span)
            gaps = [b[0] - a[1] for each in rows.values() for a, b in pairwise(sorted(each))]
            if len(gaps) >= 3:
                return float(median(gaps))
    return None


def check_ages(table: Table, spans: Spans, role: roles.Role, from_dates: bool) -> None:
    """Warns of ages that are not the time between the dates beside them."""
    try:
        column = table.column(*roles.find_positions(table, [role]))
        ages = np.array(column.optional_numbers(), dtype=float)
    except CommandError:
        return
    stated = names.time_unit(column.name) or (None if from_dates else time_unit.of_ages())
    is_usage = re.search("operat|run|mile|cycle|kilomet", column.name.casefold())
    if stated not in (None, *_DAYS) or (is_usage and stated is None):
        return
    excess = {unit: _excess(ages, spans, _DAYS[unit]) for unit in ([stated] if stated else _DAYS)}
    unit = min(excess, key=lambda it: (np.count_nonzero(excess[it]), it != "days"))
    wrong: Mask = excess[unit] != 0
    if is_usage or (_DAYS[unit] < 1 and wrong.mean() > 0.5):
        wrong = (excess[unit] > 0) & ~np.isnan(spans.end)  # Running time may fall short.
    if wrong.any():
        row = int(wrong.argmax())
        used = "The dates are used" if from_dates else "The ages are used; --as-of takes the dates"
        note(
            f"Warning: {column.place(row)}: is {ages[row]:g}, but the dates give "
            f"{ages[row] - excess[unit][row]:.4g} {unit}. Ages and dates disagree in "
            f"{wrong.sum():,} of {wrong.size:,} rows. {used}."
        )


def _excess(ages: Array, spans: Spans, unit_days: float) -> Array:
    """Age less the time between the dates, or 0 where rounding explains it."""
    reached = spans.start + ages * unit_days
    running = np.isnan(spans.end) & ~np.isnan(reached)
    # The ages of running units should all lead to one day.
    today = np.median(reached[running]) if running.any() else np.nan
    excess = (reached - np.where(running, today, spans.end)) / unit_days
    rounding = np.where(ages == np.round(ages), 1.0, 0.1) + 1 / unit_days + 0.015 * ages
    return np.where(np.abs(excess) > rounding, excess, 0.0)
