"""`--units`: the rows of some of a table's units, for every kind of data."""

import re
from dataclasses import replace

import click

from wearline_service.cli import roles
from wearline_service.cli.failures import CommandError
from wearline_service.cli.table import Table
from wearline_service.cli.text import note

UNITS = click.Option(
    ["--units"], metavar="IDS", help="Use only these units: ids and ranges, as in 1-70,pump-a."
)
_WHOLE = r"[0-9]{1,18}"


def of_units(table: Table, selection: str) -> Table:
    """Every id or range must match a unit, so that a slip cannot quietly shrink the data."""
    (position,) = roles.find_positions(table, [replace(roles.UNIT, required=True)])
    ids = table.column(position).labels()
    known = set(ids)
    chosen: set[str] = set()
    for item in map(str.strip, selection.split(",")):
        if not (found := _matches(item, known)):
            raise CommandError(
                f"--units: {item!r:.40} matches no unit in {table.column(position).place()}. "
                "Give ids or rising ranges, as in 1-70,85."
            )
        chosen |= found
    note(f"Using {len(chosen):,} of {len(known):,} units.")
    return table.only([row for row, label in enumerate(ids) if label in chosen])


def _matches(item: str, known: set[str]) -> set[str]:
    if item in known:
        return {item}
    if not (ends := re.fullmatch(f"({_WHOLE})-({_WHOLE})", item)):
        return set()
    span = range(int(ends[1]), int(ends[2]) + 1)
    return {label for label in known if re.fullmatch(_WHOLE, label) and int(label) in span}
