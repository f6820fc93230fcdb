"""`wearline optimize`."""

from functools import partial
from typing import Any

import click

import wearline
from wearline import v1
from wearline.kinds.usage import limit_table
from wearline.present import describe
from wearline_service import limits
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_as
from wearline_service.cli.flags import enum_choice, flag_of
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.problem import problem_options
from wearline_service.cli.report import Subject, details


@click.command()
@click.argument("model")
@problem_options
@click.option(
    "--policy-class",
    type=enum_choice(v1.PolicyClass),
    help="The class to search. Default: the model's usual one.",
)
@click.option(
    "--only-at-inspections",
    is_flag=True,
    help="For proportional hazards: replace at no other time.",
)
@click.option(
    "--curve-points",
    type=click.IntRange(0, limits.CURVE_POINTS),
    default=0,
    help="Also give the cost at this many limits.",
)
@click.option(
    "--value-points",
    type=click.IntRange(0, limits.CURVE_POINTS),
    default=0,
    help="For a Wiener model with no prior: also give the cost to come from this many levels.",
)
@click.option(
    "--frontier-points",
    type=click.IntRange(0, limits.FRONTIER_POINTS),
    default=0,
    help="Also give up to this many policies that trade cost against precision.",
)
@click.option(
    "--compare-classes", is_flag=True, help="For jump degradation: give the best of each class."
)
@click.option("--confidence", type=float, help="The level of the limit's bounds. Default 0.95.")
@output_options
@connection_options
def optimize(model: str, output: Output, connection: Connection, **terms: Any) -> None:
    """Find the best replacement policy for MODEL: a saved fit, or a law written inline.

    \b
    Examples:
      wearline optimize model.json --preventive-cost 200 --corrective-cost 1500
      wearline optimize weibull:shape=2.5,scale=1000 --preventive-cost 1 --corrective-cost 5
    """
    given = read_as(model, v1.Model)
    with connection.open(flag_of) as client:
        result = client.optimize_policy(given, **terms)
        detail = details.of_optimum(client, given, terms) if output.page else None
    subject = Subject(model, given, terms=terms, detail=detail)
    output.report(result, present=partial(_describe, given), subject=subject)


def _describe(model: v1.Model, best: wearline.Optimum) -> list[str]:
    if best.rule != "wear_limits":
        return describe(best)
    return [*describe(best), "", *limit_table(model.usage_wear, best.policy.wear_limits)]
