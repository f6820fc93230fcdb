"""`wearline fit`."""

from dataclasses import replace
from typing import Any

import click

from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.failures import CommandError, MissingColumnError
from wearline_service.cli.kinds import KINDS
from wearline_service.cli.kinds.command import KindCommand, load
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.reading import time_unit
from wearline_service.cli.report import Subject, details
from wearline_service.cli.validation import (
    validation_keywords,
    validation_options,
    with_start_dates,
)

_NAMED = {kind.name: kind for kind in KINDS}
_EXAMPLES = "\n".join(f"  wearline fit {each}" for kind in KINDS for each in kind.examples)
_HELP = f"""Fit a model to FILE: CSV, a workbook, Parquet, or XES. - is standard input.

\b
Examples:
{_EXAMPLES}"""
_READERS = {kind.name: with_start_dates(kind.records) for kind in KINDS}


@click.command(cls=KindCommand, help=_HELP, readers=_READERS, shared=["folds"])
@click.argument("file")
@click.option(
    "--model",
    "kind",
    type=click.Choice(list(_NAMED), case_sensitive=False),
    default=KINDS[0].name,
    show_default=True,
    help="The kind of model, which decides the columns that FILE needs.",
)
@click.option("--confidence", type=float, help="The level of the bounds. Default 0.95.")
@click.option("--seed", type=int, help="The seed of any bootstrap or random start. Default 0.")
@validation_options
@click.option("--label", help="Your name for the model, which it keeps.")
@click.option("--currency", help="The currency of its costs, as in EUR. Later ones must match.")
@output_options
@connection_options
def fit(file: str, kind: str, output: Output, connection: Connection, **flags: Any) -> None:
    if kind == KINDS[0].name:
        kind = next((it.name for it in KINDS if any(map(flags.get, it.implied_by))), kind)
    try:
        records = load(kind, file)
    except MissingColumnError as error:
        others = ", ".join(name for name in _NAMED if name != kind)
        hint = f"If this is not {kind} data, give --model with one of {others}."
        raise CommandError(f"{error.message} {hint}") from None
    common = {name: flags[name] for name in ("confidence", "seed") if flags[name] is not None}
    chosen = _NAMED[kind]
    # The label of an alert history is a column.
    label = "model_label" if "label" in records.arguments else "label"
    trust = {label: flags["label"], "currency": flags["currency"], "time_unit": time_unit.of_ages()}
    trust |= validation_keywords(chosen, records.arguments, flags)
    with connection.open(records.locate) as client:
        result = chosen.fit(client, records.arguments | common | trust)
        subject = Subject(file, chosen, result.model, arguments=records.arguments)
        detail = details.of_fit(client, result, subject, common) if output.page else None
    output.report(result, replace(subject, detail=detail))
