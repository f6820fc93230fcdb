"""`--units` and `--where`: some of a table's rows, for every kind of data."""

import re
from dataclasses import replace

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note

UNITS = click.Option(
    ["--units"], metavar="IDS", help="Use only these units: ids and ranges, as in 1-70,pump-a."
)
WHERE = click.Option(
    ["--where"],
    metavar="COLUMN=TEXT",
    multiple=True,
    help="Use only the rows with this cell, as in site=north. Repeat it to narrow further.",
)
GROUP = roles.Role("group", "groups", "group component")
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


def where(table: Table, condition: str) -> Table:
    """The rows that meet one `COLUMN=TEXT`."""
    name, equals, wanted = map(str.strip, condition.partition("="))
    if not equals or len(table.positions(name)) != 1:
        raise CommandError(
            f"--where: {condition!r:.40} names no single column of {table.source}. "
            f"Write COLUMN=TEXT, with one of {', '.join(map(repr, table.header)):.300}."
        )
    column = table.column(table.positions(name)[0])
    cells = [cell.strip() for cell in column.cells]
    if not (kept := [row for row, cell in enumerate(cells) if cell == wanted]):
        raise CommandError(
            f"--where: {wanted!r:.40} is nowhere in {column.place()}. "
            f"Give one of {', '.join(map(repr, dict.fromkeys(cells))):.200}."
        )
    note(f"Using {len(kept):,} of {len(cells):,} rows.")
    return table.only(kept)


def named_position(table: Table, by: str) -> int:
    """The column that `--by` names."""
    if len(found := table.positions(by)) != 1:
        raise CommandError(
            f"--by: {by!r:.40} names no single column of {table.source}. "
            f"Give one of {', '.join(map(repr, table.header)):.300}."
        )
    return found[0]


def group_position(table: Table, grouped_by: str | None) -> int:
    """The column that a set was grouped by, or else one with a usual name."""
    for name in filter(None, (grouped_by, *GROUP.usual_names.split())):
        if len(found := table.positions(name)) == 1:
            return found[0]
    raise CommandError(
        f"{table.source}: no single column gives each row's group. "
        f"Name one {grouped_by or 'group'!r:.60}."
    )


def _matches(item: str, known: set[str]) -> set[str]:
    if item in known:
        return {item}
    if not (ends := re.fullmatch(f"({_WHOLE})-({_WHOLE})", item)):
        return set()
    span = range(int(ends[1]), int(ends[2]) + 1)
    return {label for label in known if re.fullmatch(_WHOLE, label) and int(label) in span}
