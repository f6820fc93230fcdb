"""`wearline fit`."""

import click

from wearline import v1
from wearline.messages import enum_words
from wearline_service.cli import roles
from wearline_service.cli.documents import named_numbers
from wearline_service.cli.runner import (
    Connection,
    Output,
    connection_options,
    flag_of,
    output_options,
)
from wearline_service.cli.table import read_table

_ROLES = (roles.AGE, roles.OUTCOME, roles.ENTRY_AGE, roles.COUNT)


@click.command()
@click.argument("file")
@click.option(
    "--family",
    type=click.Choice(list(enum_words(v1.Family)), case_sensitive=False),
    multiple=True,
    help="The family to fit. Default: Weibull.",
)
@click.option("--fixed", metavar="NAME=VALUE", multiple=True, help="A known parameter: shape=2.")
@click.option("--confidence", type=float, help="The level of the bounds. Default 0.95.")
@roles.column_options(_ROLES)
@output_options
@connection_options
def fit(
    file: str,
    family: tuple[str, ...],
    fixed: tuple[str, ...],
    confidence: float | None,
    output: Output,
    connection: Connection,
) -> None:
    """Fit a model to FILE, a CSV of ages and outcomes (- for standard input).

    \b
    Example:
      wearline fit lifetimes.csv --out model.json
    """
    columns = roles.find_columns(read_table(file), _ROLES)
    outcome = roles.outcomes(columns["outcome"])
    numbers = {name: column.numbers() for name, column in columns.items() if name != "outcome"}
    with connection.open(lambda field: roles.cell_of(columns, field) or flag_of(field)) as client:
        result = client.fit_lifetimes(
            age=numbers["age"],
            outcome=outcome,
            entry_age=numbers.get("entry_age"),
            count=numbers.get("count"),
            family=family,
            fixed=named_numbers("--fixed", list(fixed)),
            confidence=confidence,
        )
    output.report(result)
