"""`wearline plan`."""

from functools import partial
from typing import Any, get_args

import click

import wearline
from wearline.keywords import keywords
from wearline.present.wording import worded
from wearline.requests.plans import WorkTerms
from wearline.results.plan_words import describe_plan
from wearline_service.cli import group_costs
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.failures import CommandError, Exit, placed
from wearline_service.cli.fields import reworded
from wearline_service.cli.flags import Command, listed_names
from wearline_service.cli.kinds.command import KindCommand, load
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.planning.models import Models, read_plan_models
from wearline_service.cli.planning.places import Places
from wearline_service.cli.planning.schedule import plan_calendar, shutdowns, work_list
from wearline_service.cli.planning.units import READER, read_units
from wearline_service.cli.reading import names, time_unit
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import note

_KIND = "unit"
_TERMS = [keyword.name for keyword in keywords(WorkTerms)]
_OTHER_NAMES = {"job_hours": "hours labour_hours labor_hours", "on_hand": "stock in_stock"}
_TERM_ROLES = [
    Role(name, name, f"{name} {_OTHER_NAMES.get(name, '')}", False)
    for name in _TERMS
    if all(role.name != name for role in group_costs.ROLES)
]
_SETTINGS = "period periods setup_cost setup_hours budget time_unit currency confidence seed"
_ERRORS_SHOWN = 20


def _term_options(command: Command) -> Command:
    for name, hint, description in reversed(keywords(WorkTerms)):
        kind = get_args(hint)[0]
        parsing: dict[str, Any] = {"is_flag": True} if kind is bool else {"type": kind}
        command = click.option(f"--{name.replace('_', '-')}", help=description, **parsing)(command)
    return command


def _figures(context: click.Context, flag: click.Parameter, text: str | None) -> list[float]:
    try:
        return [] if text is None else list(map(float, listed_names([text])))
    except ValueError:
        raise click.BadParameter(
            "give one number, or one for each period, as in 40,40,8."
        ) from None


@click.command(cls=KindCommand, readers={_KIND: READER})
@click.argument("models", nargs=-1, required=True)
@click.argument("file", metavar="UNITS")
@click.option("--period", type=float, required=True, help="A period's length, in the models' time.")
@click.option("--periods", type=int, help="The number of periods. Default 12.")
@click.option("--conditions", metavar="FILE", multiple=True, help="Update's saved output.")
@click.option(
    "--costs",
    metavar="FILE",
    help="A row for each group, with columns named as the flags from --preventive-cost to "
    "--demand-rate, which fill its gaps; or the table of `wearline lives`.",
)
@_term_options
@click.option("--setup-cost", default=0.0, help="The cost of one visit to a site. Default 0.")
@click.option("--setup-hours", default=0.0, help="The crew hours of one visit. Default 0.")
@click.option("--crew-hours", metavar="N,...", callback=_figures, help="For all periods, or each.")
@click.option("--period-budget", metavar="N,...", callback=_figures, help="Likewise, in money.")
@click.option("--budget", type=float, help="The most to spend on planned work in all periods.")
@click.option(
    "--shutdown",
    metavar="[SITE=]WHEN,...",
    multiple=True,
    help="Periods or dates in which no set-up is needed, as in 3,6-7 or P-1=2030-04-01.",
)
@click.option("--stopped", metavar="SITE", multiple=True, help="A site that stands still now.")
@click.option("--start-date", metavar="DATE", help="Give dates, from this YYYY-MM-DD or today.")
@click.option(
    "--hours-per-day",
    type=click.FloatRange(0, 24, min_open=True),
    help="For dates: the hours that units run in a day. Default 24.",
)
@click.option("--currency", help="That of the costs. A model that states another is refused.")
@click.option("--confidence", type=float, help="The level of the intervals. Default 0.95.")
@click.option("--seed", default=0, help="The seed of the simulation. Default 0.")
@output_options
@connection_options
def plan(
    models: tuple[str, ...], file: str, output: Output, connection: Connection, **flags: Any
) -> None:
    """Plan the work on UNITS: what to do in each period, and what spares to stock.

    MODELS are sets from `fit --by`, or GROUP=MODEL for each group, or one model for all. UNITS has
    a row for each unit, with its age, group, asset and any deadline, or is the table of `lives`.

    \b
    Examples:
      wearline plan models.json lives.csv --costs lives.csv --period 30 \\
        --setup-cost 400 --start-date today --export work.xlsx
      wearline plan seal=seal.json gear=wear.json units.csv --conditions gears.json \\
        --costs costs.csv --period 730 --crew-hours 40 --shutdown 6 --lead-time 1000
    """
    given = read_plan_models(models)
    time_unit.follow_model(given.time_unit)
    units = read_units(load(_KIND, file).arguments["table"], given, flags["conditions"])
    age = units.columns.get("age")
    dates = plan_calendar(flags, given.time_unit or (age and names.time_unit(age.name)) or "")
    arguments = units.arguments(dates)
    groups = arguments["group"] or [next(iter(given.by_group), "")] * len(units.ids)
    if given.only is not None and len(set(groups)) > 1:
        note(f"Warning: one model serves all {len(set(groups)):,} groups. See `wearline fit --by`.")
    by_group = _terms_by_group(flags["costs"], given, groups)
    shut = shutdowns(flags["shutdown"], flags["period"], dates)
    terms = {name: flags[name] for name in (*_TERMS, *_SETTINGS.split())}
    places = Places(units, groups, flags["costs"], by_group, flags["stopped"])
    with connection.open(places.locate) as client:
        result = client.plan_work(
            given.by_group if given.only is None else given.only,
            by_group=by_group,
            shutdown_periods=shut.pop("", []),
            by_site={site: {"shutdown_periods": periods} for site, periods in shut.items()},
            **{name: flags[name] for name in ("stopped", "crew_hours", "period_budget")},
            **arguments,
            **terms,
        )
    _note_errors(result, given, places)
    date_of = None if dates is None else dates.in_words
    shown = {name: value for name, value in terms.items() if value}
    subject = Subject(
        file, terms=shown, present=partial(describe_plan, date_of=date_of), date_of=date_of
    )
    model = given.only or next((it for it in given.by_group.values() if it.ByteSize()), None)
    with worded(models=given.by_group if given.only is None else {"all units": given.only}):
        output.report(result, subject, places.locate, partial(work_list, dates=dates), models=model)
    if result.errors or units.left_out:
        raise click.exceptions.Exit(Exit.PARTLY_ANSWERED)


def _terms_by_group(path: str | None, models: Models, groups: list[str]) -> dict[str, Any]:
    if path is not None and not any(groups):
        raise CommandError("--costs: is by group, but the units have none. Give --group-column.")
    known = dict.fromkeys(models.by_group or groups)
    costs = group_costs.read_group_costs(path, models.grouped_by, known, _TERM_ROLES)
    return {
        group: {name: value for name, value in costs.of(group).items() if name in _TERMS}
        for group in known
    }


def _note_errors(result: wearline.WorkPlan, models: Models, places: Places) -> None:
    errors = result.errors
    for error in errors[:_ERRORS_SHOWN]:
        group, text = places.group_of(error.field or ""), placed(error, places.locate)
        if group in models.faults:
            text = f"Group {group!r:.40} has no model: {reworded(models.faults[group])}"
        note(f"Error, left out of the plan: {text}")
    if len(errors) > _ERRORS_SHOWN:
        note(f"Errors not shown: {len(errors) - _ERRORS_SHOWN:,}. --json has them all.")
