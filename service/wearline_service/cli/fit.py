"""`wearline fit`."""

from dataclasses import replace
from typing import Any

import click

from wearline_service.cli import groups
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.failures import CommandError, MissingColumnError
from wearline_service.cli.kinds import KINDS
from wearline_service.cli.kinds.base import Arguments, Kind, Loaded
from wearline_service.cli.kinds.command import GroupedFile, KindCommand, load
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.reading import time_unit
from wearline_service.cli.report import Subject, details
from wearline_service.cli.validation import (
    VALIDATION_FLAGS,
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
    metavar="KIND",
    default=KINDS[0].name,
    show_default=True,
    help="The kind of model, which decides the columns that FILE needs.",
)
@click.option("--confidence", type=float, help="The level of the bounds. Default 0.95.")
@click.option("--seed", type=int, help="The seed of any bootstrap or random start. Default 0.")
@groups.by_option
@click.option("--pool", is_flag=True, help="With --by: let groups with few failures borrow.")
@validation_options
@click.option("--label", help="Your name for the model, which it keeps.")
@click.option("--currency", help="The currency of its costs, as in EUR. Later ones must match.")
@output_options
@connection_options
def fit(file: str, kind: str, output: Output, connection: Connection, **flags: Any) -> None:
    if kind == KINDS[0].name:
        kind = next((it.name for it in KINDS if any(map(flags.get, it.implied_by))), kind)
    if flags["by"] is not None:
        _fit_groups(file, _NAMED[kind], output, connection, flags)
        return
    groups.refuse_flags(flags, "is for groups, and there is no --by", "pool")
    try:
        records = load(kind, file)
    except MissingColumnError as error:
        others = ", ".join(name for name in _NAMED if name != kind)
        hint = f"If this is not {kind} data, give --model with one of {others}."
        raise CommandError(f"{error.message} {hint}") from None
    chosen = _NAMED[kind]
    arguments = _arguments(chosen, records, flags)
    with connection.open(records.locate) as client:
        result = chosen.fit(client, arguments)
        subject = Subject(file, chosen, result.model, arguments=records.arguments)
        detail = details.of_fit(client, result, subject, _common(flags)) if output.page else None
    output.report(result, replace(subject, detail=detail))


def _common(flags: Arguments) -> dict[str, Any]:
    return {name: flags[name] for name in ("confidence", "seed") if flags[name] is not None}


def _arguments(kind: Kind[Any], records: Loaded, flags: Arguments) -> dict[str, Any]:
    # The label of an alert history is a column.
    label = "model_label" if "label" in records.arguments else "label"
    trust = {label: flags["label"], "currency": flags["currency"], "time_unit": time_unit.of_ages()}
    trust |= validation_keywords(kind, records.arguments, flags)
    return records.arguments | _common(flags) | trust


def _fit_groups(
    file: str, kind: Kind[Any], output: Output, connection: Connection, flags: dict[str, Any]
) -> None:
    if kind.units is None:
        groups.refuse_flags(flags, "is for models of units, and not for a predictor", "by")
    groups.refuse_flags(flags, "is for one model, and not for --by", "nevada", "at_age")
    if flags["validate"] is None and all(flags[name] is None for name in VALIDATION_FLAGS):
        flags["validate"] = False
    table = GroupedFile.of_records(file, kind.name, flags["by"])
    if kind.data_of_groups is None:
        groups.refuse_flags(flags, f"is not for {kind.name} data", "pool")
        with connection.open() as client:
            result = groups.fit_one_by_one(
                client, kind, table, lambda records: _arguments(kind, records, flags)
            )
    else:
        records = table.load(kind.name)
        arguments = _arguments(kind, records, flags) | {"grouped_by": table.column}

        def locate(field: str) -> str | None:
            return records.locate(field.removeprefix("fit."))

        with connection.open(locate) as client:
            result = client.fit_groups(
                group=table.labels, data=kind.data_of_groups, pool=flags["pool"], **arguments
            )
        groups.place_errors(result, locate)
    output.report(result, Subject(file), models=result)
