"""`wearline lives`."""

import codecs
from pathlib import Path
from typing import Any

import click

from wearline_service.cli.export import SUFFIXES, csv_bytes, export
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds.base import Loaded, Source
from wearline_service.cli.kinds.command import KindCommand, load
from wearline_service.cli.orders.reader import OPTIONS, ROLES, OrderReader, read_lives
from wearline_service.cli.text import note

_KIND = "work order"
_SHEET_ROWS = 2**20 - 1


def _read(source: Source) -> Loaded:
    return Loaded({"lives": read_lives(source.table, source.flags)}, lambda field: None)


@click.command(cls=KindCommand, readers={_KIND: OrderReader(_read, ROLES, OPTIONS)})
@click.argument("file", metavar="ORDERS")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Where to write the table, as .csv or .xlsx. Default: standard output.",
)
@click.option("--json", "as_json", is_flag=True, help="Print what was done as JSON.")
def lives(file: str, out: Path | None, as_json: bool, **flags: Any) -> None:
    """Turn the work orders in ORDERS into the table of lives that `fit` reads.

    A life runs from one replacement to the next, by asset, component and position. The last runs
    to --as-of. --failed-words and --survived-words give the order types, or the words of the text,
    that mean a failure and a planned replacement. Other orders are left out, and counted.

    \b
    Examples:
      wearline lives orders.csv --as-of 2025-06-30 --failed-words PM01 --survived-words PM02
      wearline lives orders.xlsx --components bearing --text-has 'replac*' --out lives.csv
      wearline lives orders.csv --register assets.csv --meter hours.csv --out lives.csv
    """
    if out is not None:
        _check(out, [file, flags["register"], flags["meter"], flags["readings"]])
    result = load(_KIND, file).arguments["lives"]
    if out is not None:
        table = result.table()
        if out.suffix.lower() == ".xlsx" and len(table["unit"]) > _SHEET_ROWS:
            raise CommandError(f"--out: a sheet holds only {_SHEET_ROWS:,} rows. Write a .csv.")
        export(out, {"lives": table})
    if as_json or out is not None:
        click.echo(result.to_json() if as_json else str(result))
    else:
        click.echo(csv_bytes(result.table()).removeprefix(codecs.BOM_UTF8), nl=False)
        for line in str(result).splitlines():
            note(line)
    if len(result.components) > 1 and result.log is None:
        note("Fit each component apart, as with `wearline fit --where component=NAME`.")
    if out is not None:
        model = "" if result.log is None else " --model hazards"
        note(f"Wrote {out}, for `wearline fit{model}` or `wearline advise`.")


def _check(out: Path, inputs: list[str | None]) -> None:
    if out.suffix.lower() not in SUFFIXES:
        raise CommandError(f"--out: give a name that ends in {' or '.join(SUFFIXES)}.")
    if out.exists() and any(it and Path(it).exists() and out.samefile(it) for it in inputs):
        raise CommandError(f"{out}: is a file being read. Give another --out.")
