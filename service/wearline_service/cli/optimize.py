"""`wearline optimize`."""

from typing import Any

import click

from wearline import v1
from wearline.messages import enum_words
from wearline_service import limits
from wearline_service.cli.documents import read_argument
from wearline_service.cli.runner import (
    Connection,
    Output,
    connection_options,
    flag_of,
    output_options,
)


@click.command()
@click.argument("model")
@click.option("--preventive-cost", type=float, required=True, help="A planned replacement.")
@click.option("--corrective-cost", type=float, required=True, help="A failure, all included.")
@click.option("--preventive-duration", default=0.0, help="The time a planned replacement takes.")
@click.option("--corrective-duration", default=0.0, help="The time one after failure takes.")
@click.option(
    "--policy-class",
    type=click.Choice(list(enum_words(v1.PolicyClass)), case_sensitive=False),
    help="The class to search. Default: the model's usual one.",
)
@click.option(
    "--curve-points",
    type=click.IntRange(0, limits.CURVE_POINTS),
    default=0,
    help="Also give the cost at this many limits.",
)
@output_options
@connection_options
def optimize(model: str, output: Output, connection: Connection, **terms: Any) -> None:
    """Find the cheapest replacement policy for MODEL: a saved fit, or a law written inline.

    \b
    Examples:
      wearline optimize model.json --preventive-cost 200 --corrective-cost 1500
      wearline optimize weibull:shape=2.5,scale=1000 --preventive-cost 1 --corrective-cost 5
    """
    given = read_argument(model, v1.Model)
    with connection.open(flag_of) as client:
        result = client.optimize_policy(given, **terms)
    output.report(result)
