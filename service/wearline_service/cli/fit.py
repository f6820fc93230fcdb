"""`wearline fit`."""

from functools import partial
from typing import Any

import click

from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.failures import CommandError, MissingColumnError
from wearline_service.cli.kinds import KINDS
from wearline_service.cli.kinds.command import KindCommand, load
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.report import Subject, details

_METHODS = {name: kind.fit_method for name, kind in KINDS.items() if kind.fit_method is not None}


@click.command(cls=KindCommand, readers={name: kind.fit for name, kind in KINDS.items()})
@click.argument("file")
@click.option(
    "--model",
    "kind",
    type=click.Choice(list(_METHODS), case_sensitive=False),
    default="lifetime",
    show_default=True,
    help="The kind of model, which decides the columns that FILE needs.",
)
@click.option("--confidence", type=float, help="The level of the bounds. Default 0.95.")
@click.option("--seed", type=int, help="The seed of any bootstrap or random start. Default 0.")
@output_options
@connection_options
def fit(file: str, kind: str, output: Output, connection: Connection, **flags: Any) -> None:
    """Fit a model to FILE: CSV, TSV or xlsx, or a usage log in XES. - is standard input.

    \b
    Examples:
      wearline fit lifetimes.csv --out model.json
      wearline fit lifetimes.csv --family weibull --bounds profile --diagnostics
      wearline fit inspections.csv --model hazards --units 1-70 --out model.json
      wearline fit events.xes.gz --model usage --time-unit hours --out model.json
      wearline fit readings.csv --model wiener --failure-level 4 --out model.json
      wearline fit jumps.csv --model jumps --check-assumptions --out model.json
      wearline fit alert_history.csv --model alerts --period 365 --out model.json
      wearline fit cases.csv --model classifier --ignore torque --out model.json
    """
    try:
        records = load(kind, file)
    except MissingColumnError as error:
        others = ", ".join(name for name in _METHODS if name != kind)
        hint = f"If this is not {kind} data, give --model with one of {others}."
        raise CommandError(f"{error.message} {hint}") from None
    common = {name: flags[name] for name in ("confidence", "seed") if flags[name] is not None}
    with connection.open(records.locate) as client:
        result = _METHODS[kind](client, **records.arguments, **common)
        refit = partial(_METHODS[kind], client, **common)
        detail = details.of_fit(refit, result, records.arguments) if output.page else None
    output.report(result, subject=Subject(file, arguments=records.arguments, detail=detail))
