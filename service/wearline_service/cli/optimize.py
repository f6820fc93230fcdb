"""`wearline optimize`."""

import math
from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline_service import limits
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_models
from wearline_service.cli.due_dates import (
    asked_calendar,
    calendar_options,
    first_model,
    fleet_size_option,
)
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice, flag_of
from wearline_service.cli.group_costs import costs_option, read_group_costs
from wearline_service.cli.groups import place_errors, refuse_flags
from wearline_service.cli.kinds import KINDS, kind_of
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.problem import problem_options, problem_terms
from wearline_service.cli.reading.time_unit import TIME_UNIT
from wearline_service.cli.report import Subject, details


def _options_of_kinds(command: click.Command) -> click.Command:
    """Adds each kind's own flags, which --help shows after --policy-class, and --time-unit."""
    after = [flag.name for flag in command.params].index("policy_class") + 1
    command.params[after:after] = [flag for kind in KINDS for flag in kind.optimize_options]
    command.params.insert(after - 1, TIME_UNIT)
    return command


@_options_of_kinds
@click.command()
@click.argument("model")
@problem_options
@click.option(
    "--policy-class",
    type=enum_choice(v1.PolicyClass),
    help="The class to search. Default: the model's usual one.",
)
@click.option(
    "--curve-points",
    type=click.IntRange(0, limits.CURVE_POINTS),
    default=0,
    help="Also give the cost at this many limits.",
)
@click.option(
    "--frontier-points",
    type=click.IntRange(0, limits.FRONTIER_POINTS),
    default=0,
    help="Also give up to this many policies that trade cost against precision.",
)
@click.option("--confidence", type=float, help="The level of the limit's bounds. Default 0.95.")
@costs_option
@click.option("--year", type=float, help="A year in the model's time. Default: a calendar year.")
@fleet_size_option
@calendar_options
@output_options
@connection_options
def optimize(model: str, output: Output, connection: Connection, **terms: Any) -> None:
    """Find the best replacement policy for MODEL: a saved fit, or a law written inline.

    For a set from `fit --by`, it ranks the groups by what their best policies would save each year.

    \b
    Examples:
      wearline optimize model.json --preventive-cost 200 --corrective-cost 1500
      wearline optimize weibull:shape=2.5,scale=1000 --preventive-cost 1 --corrective-cost 5
      wearline optimize set.json --costs costs.csv --out policies.json
    """
    given = read_models(model)
    dates = asked_calendar(terms, first_model(given))
    del terms["start_date"], terms["hours_per_day"]
    if isinstance(given, wearline.ModelSet):
        if dates is not None and terms["year"] is None:
            terms["year"] = 12 * dates.month
        optima = _optimize_groups(given, connection, terms)
        output.report(optima, Subject(model, terms=terms), models=given)
        return
    refuse_flags(terms, "is for a set of models, from `fit --by`", "costs")
    if terms["year"] is not None and not 0 < terms["year"] < math.inf:
        raise CommandError(f"--year: is {terms['year']:g}. Give a number above 0.")
    del terms["costs"], terms["year"], terms["fleet_size"]
    with connection.open(flag_of) as client:
        result = client.optimize_policy(given, **terms)
        subject = Subject(model, kind_of(given), given, result.policy, terms=terms)
        detail = details.of_optimum(client, subject) if output.page else None
    output.report(result, replace(subject, detail=detail), dates=dates)


def _optimize_groups(
    models: wearline.ModelSet, connection: Connection, flags: dict[str, Any]
) -> wearline.GroupOptima:
    terms = problem_terms(flags) | {it: flags[it] for it in ("year", "policy_class", "confidence")}
    refuse_flags(flags, "is for one model, and not for a set", *flags.keys() - {*terms, "costs"})
    names = dict.fromkeys(group.id for group in models)
    costs = read_group_costs(flags["costs"], models.grouped_by, names)
    by_group = {name: own for name in names if (own := costs.of(name))}
    with connection.open(flag_of) as client:
        result = client.optimize_groups(models, by_group=by_group, **terms)
    place_errors(result, lambda at: "the set" if at.startswith("model_set") else flag_of(at))
    return result
