"""Warranty returns as a Nevada chart: a row for each lot, and a column for each period."""

import math
import re

import click

import wearline
from wearline.kinds.lifetimes.nevada import nevada_chart
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds.base import Loaded, Source
from wearline_service.cli.reading.names import key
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
    if len(table.header) < 3:
        raise CommandError(
            f"{table.source}: a Nevada chart has columns for the lot, the number shipped, and the "
            "returns in each period. Add them, or leave --nevada out."
        )
    table = table.without([at for at, it in enumerate(table.header) if at > 1 and _is_total(it)])
    table = table.only([at for at, row in enumerate(table.rows) if not _is_total(row[0])])
    shipped, *periods = (table.column(at) for at in range(1, len(table.header)))
    if not any(word in key(shipped.name).replace("_", "") for word in _SHIPPED):
        note(f"Warning: {shipped.name!r}, as the second column, is taken for the number shipped.")
    cells = [[math.nan if it is None else it for it in each.optional_numbers()] for each in periods]
    try:
        records = nevada_chart(shipped=shipped.numbers(), returns=list(zip(*cells, strict=True)))
    except wearline.InvalidArgumentError as error:
        field, _, problem = str(error).partition(": ")
        row, *period = map(int, re.findall(r"\d+", field) or [0])
        place = (periods[period[0]] if period else shipped).place(row)
        raise CommandError(f"{place}: {problem}") from None
    note(f"{table.source}: {len(table.rows):,} lots, with ages in the chart's periods.")
    return Loaded(dict(records), lambda field: None)


def _is_total(name: str) -> bool:
    return key(name).startswith(("total", "grand", "sum")) and not key(name).startswith("summer")
