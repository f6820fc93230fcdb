"""Warranty returns as a Nevada chart: a row for each lot, and a column for each period."""

import math
import re

import click

import wearline
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds.base import Loaded, Source
from wearline_service.cli.reading.names import key
from wearline_service.cli.reading.table import Column
from wearline_service.cli.text import note

OPTION = click.Option(
    ["--nevada"],
    is_flag=True,
    help="The file is a chart of warranty returns: a row for each period's lot, with its name, the "
    "number shipped, and the returns in each period. Ages are then in periods.",
)
_SHIPPED = ("ship", "sold", "sales", "quantity", "qty", "units", "inservice", "produced")


def read(source: Source) -> Loaded:
    for name in ("by_cause", "all_failed", "as_of"):
        if source.flags[name]:
            raise CommandError(f"--{name.replace('_', '-')}: is not for --nevada. Leave it out.")
    table = source.table
    columns = [table.column(at) for at in range(len(table.header))]
    if remarks := [at for at, it in enumerate(columns) if at > 1 and _is_text(it)]:
        note(f"Not used, as text: {', '.join(repr(columns[at].name) for at in remarks)}.")
    table = table.without(
        [*remarks, *(at for at, it in enumerate(columns) if at > 1 and _is_total(it.name))]
    )
    if len(table.header) < 3:
        raise CommandError(
            f"{table.source}: a Nevada chart has columns for the lot, the number shipped, and the "
            "returns in each period. Add them, or leave --nevada out."
        )
    lot = int(_is_shipped(columns[0]) and not _is_shipped(columns[1]) and _is_text(columns[1]))
    table = table.only([at for at, row in enumerate(table.rows) if not _is_total(row[lot])])
    shipped, *periods = (table.column(at) for at in range(len(table.header)) if at != lot)
    if not _is_shipped(shipped):
        note(f"Warning: {shipped.name!r}, as the second column, is taken for the number shipped.")
    cells = [[math.nan if it is None else it for it in each.optional_numbers()] for each in periods]
    try:
        records = wearline.nevada_chart(
            shipped=shipped.numbers(), returns=list(zip(*cells, strict=True))
        )
    except wearline.InvalidArgumentError as error:
        field, _, problem = str(error).partition(": ")
        row, *period = map(int, re.findall(r"\d+", field) or [0])
        place = (periods[period[0]] if period else shipped).place(row)
        raise CommandError(f"{place}: {problem}") from None
    note(f"{table.source}: {len(table.rows):,} lots, with ages in the chart's periods.")
    return Loaded(dict(records), lambda field: None)


def _is_shipped(column: Column) -> bool:
    return any(word in key(column.name).replace("_", "") for word in _SHIPPED)


def _is_text(column: Column) -> bool:
    """Whether it has words, and no cell that could be a count."""
    cells = [cell.strip() for cell in column.cells]
    return any(cell[:1].isalpha() for cell in cells) and not any(it[:1].isdigit() for it in cells)


def _is_total(name: str) -> bool:
    return key(name).startswith(("total", "grand", "sum")) and not key(name).startswith("summer")
