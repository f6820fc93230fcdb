"""`wearline alert`."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import click
from google.protobuf.message import Message

import wearline
from wearline import v1
from wearline.results.alert_words import describe_decisions
from wearline_service.cli.alert_file import (
    PARTS_FORM,
    ROLES,
    UNIT,
    AlertFile,
    find_alerts,
    read_parts,
)
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_argument, read_as
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice, flag_of, named_numbers
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.options import (
    READING_OPTIONS,
    reading_options,
    refuse_reading_flags,
)
from wearline_service.cli.reading.reader import read_table
from wearline_service.cli.report import Subject, details

_BRIEF = f"{__name__}.brief"


class _AlertCommand(click.Command):
    """Its help leaves out the flags that say how to read a FILE, unless more than help is given."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_BRIEF] = {*args} <= {*ctx.help_option_names}
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if not ctx.meta.get(_BRIEF):
            super().format_options(ctx, formatter)
            return
        common = [
            flag.get_help_record(ctx)
            for flag in self.get_params(ctx)
            if flag not in READING_OPTIONS and not flag.opts[0].endswith("-column")
        ]
        with formatter.section("Options"):
            formatter.write_dl([record for record in common if record])
        formatter.write_paragraph()
        formatter.write_text("For the flags that say how to read a file, give FILE --help.")


@reading_options
@roles.column_options(ROLES)
@click.command(cls=_AlertCommand)
@click.argument("file", required=False)
@click.option("--probability", type=float, help="The probability that the one alert is true.")
@click.option("--score", type=float, help="Instead, its score.")
@click.option(
    "--feature", "features", metavar="NAME=VALUE", multiple=True, help="Instead, each reading."
)
@click.option("--model", metavar="FILE", help="A saved predictor. Its laws and costs are defaults.")
@click.option(
    "--calibration", metavar="MAP", help="For scores: platt:slope=A,intercept=B, or a file."
)
@click.option(
    "--confusion-matrix",
    metavar="COUNTS",
    help="For alerts with no score: true_positives=N,false_positives=N and the two negatives.",
)
@click.option("--base-rate", type=float, help="The share of cases in the field about to fail.")
@click.option("--planned-visit-in", type=float, help="The time until the next planned visit.")
@click.option(
    "--dismissal-reason",
    type=enum_choice(v1.DismissalReason),
    multiple=True,
    help="A fact that rules out acting.",
)
@click.option(
    "--remaining-life",
    metavar="LAW",
    help="The life left if the alert is true: inline, or the saved output of update or fit.",
)
@click.option("--unit", metavar="ID", help="Which unit of update's saved output is meant.")
@click.option("--time-to-visit", metavar="LAW", help="An engineer's time to come.")
@click.option("--corrective-cost", type=float, help="A repair after failure.")
@click.option("--proactive-cost", type=float, help="A repair in time.")
@click.option("--combined-cost", type=float, help="One at the planned visit. Default: the same.")
@click.option("--diagnosis-cost", type=float, help="Finding the fault of a dismissed alert.")
@click.option("--false-alarm-cost", type=float, help="Acting on a false alert.")
@click.option("--response-time", type=float, help="From a failure until the engineer arrives.")
@click.option("--diagnosis-time", type=float, help="The time to find a dismissed alert's fault.")
@click.option("--repair-time", type=float, help="The time that a repair takes.")
@click.option("--outside-hours", is_flag=True, help="Repairs made in time cause no downtime.")
@click.option("--downtime-price", type=float, help="The cost of one unit of downtime.")
@click.option("--least-uptime", type=float, help="The least expected share of a period in service.")
@click.option("--uptime-period", type=float, help="The length of that period.")
@click.option("--downtime-so-far", type=float, help="The unit's other downtime in that period.")
@click.option(
    "--likely-part",
    "likely_parts",
    metavar="NAME=P:COST",
    multiple=True,
    help="A part, the probability that the fault needs it, and its cost if sent in vain.",
)
@click.option("--one-part-at-most", is_flag=True, default=None, help="The fault never needs two.")
@click.option("--cure-probability", type=float, help="That a repair made in time cures the fault.")
@click.option("--second-visit-cost", type=float, help="Coming back, for a part or for a cure.")
@click.option("--second-visit-downtime", type=float, help="The downtime that coming back adds.")
@click.option(
    "--objective", type=enum_choice(v1.AlertObjective), help="What to minimise. Default: cost."
)
@click.option("--explain", is_flag=True, help="Explain each decision in one sentence.")
@click.option("--curve-points", type=int, help="Also give curves, with this many points.")
@click.option("--latest-visit", is_flag=True, help="Also find how long combining stays best.")
@click.option("--time-unit", metavar="UNIT", help="That of these times. Another is refused.")
@click.option("--currency", metavar="NAME", help="That of these costs. Another is refused.")
@output_options
@connection_options
def alert(
    file: str | None, unit: str | None, output: Output, connection: Connection, **flags: Any
) -> None:
    """Decide on one alert, or on FILE, a table with a row for each.

    A row has a probability, a score or the model's features. It may have an id, a unit, and a
    column named like the flag of the planned visit, the reason, a cost or another term.

    \b
    Examples:
      wearline alert --probability 0.7 --remaining-life units.json --unit 101 \\
        --time-to-visit uniform:low=24,high=72 --planned-visit-in 300 \\
        --corrective-cost 5000 --proactive-cost 1200 --combined-cost 700
      wearline alert alerts.csv --model predictor.json --explain
    """
    terms = _read_flags(flags)
    predictor = terms.get("model", v1.Model()).predictor
    counted = "confusion_matrix" in terms or predictor.HasField("confusion_matrix")
    credible = bool(terms.keys() & {"probability", "score", "features"})
    if credible if file is not None else not (credible or counted):
        raise click.UsageError(
            "Give either --probability, --score or --feature for one alert, or a FILE of alerts."
        )
    life = terms.pop("remaining_life", None)
    by_unit = isinstance(life, v1.UpdatePosteriorResponse) and unit is None
    if UNIT.is_flagged() and not by_unit:
        raise CommandError(
            f"{UNIT.flag}: needs update's output as --remaining-life, and no --unit."
        )
    alerts, rows = None, 1
    if file is None:
        refuse_reading_flags("is for a FILE of alerts, but there is none")
        terms["id"] = unit or "1"
    else:
        alerts = find_alerts(read_table(file, ROLES), predictor, by_unit=by_unit, counted=counted)
        terms |= alerts.arguments(terms)
        rows = len(alerts.table.rows)
    if flags["dismissal_reason"]:
        terms["dismissal_reason"] = [flags["dismissal_reason"]] * rows
    if alerts is not None and "unit" in alerts.columns:
        units = wearline.UnitUpdates(life)
        life = alerts.columns["unit"].read(units.by_id, "a unit of --remaining-life")
    else:
        life = _life_of(life, unit)

    locate = partial(_locate, alerts, frozenset(terms))
    with connection.open(locate) as client:
        result = client.evaluate_alerts(remaining_life=life, **terms)
        terms["remaining_life"] = life
        detail = details.of_alerts(client, rows, terms) if output.page else None
    present = partial(describe_decisions, objective=flags["objective"])
    subject = Subject(file or "", terms=terms, detail=detail, present=present)
    output.report(result, subject, locate, models=terms.get("model"))


def _read_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """The client's arguments for the flags that are given."""
    terms = {name: value for name, value in flags.items() if value not in (None, ())}
    if math.isnan(terms.get("planned_visit_in", 0)):
        raise CommandError("--planned-visit-in: is not a number. Leave it out if none is planned.")
    for name in terms.keys() & {"remaining_life", "time_to_visit"}:
        terms[name] = read_argument(terms[name], v1.Distribution)
    for name, kind in (("model", v1.Model), ("calibration", v1.Calibration)):
        if name in terms:
            terms[name] = read_as(terms[name], kind)
    if "confusion_matrix" in terms:
        counts = terms["confusion_matrix"].split(",")
        terms["confusion_matrix"] = named_numbers("--confusion-matrix", counts)
    if "likely_parts" in terms:
        try:
            terms["likely_parts"] = read_parts(";".join(terms["likely_parts"]))
        except ValueError:
            raise CommandError(f"--likely-part: give {PARTS_FORM}.") from None
    if "features" in terms:
        terms["features"] = named_numbers("--feature", terms["features"])
        known = terms.get("model", v1.Model()).predictor.classifier.features
        if known and (unknown := terms["features"].keys() - known):
            names = ", ".join(known)
            raise CommandError(f"--feature: {min(unknown)!r} is not one of: {names:.300}.")
    return terms


def _locate(alerts: AlertFile | None, given: frozenset[str], field: str) -> str | None:
    if alerts is not None and (place := alerts.place(field)):
        return place
    field = field.removeprefix("alerts[0].")
    parts = [part.partition("[")[0] for part in field.split(".")]
    if parts[0] == "model":
        return flag_of(next((part for part in reversed(parts) if part in given), "model"))
    if parts[0] in ("timing", "repair"):
        return flag_of(parts[min(1, len(parts) - 1)])
    return flag_of(field) or flag_of(parts[0])


def _life_of(saved: Message | None, unit: str | None) -> Message | None:
    if not isinstance(saved, v1.UpdatePosteriorResponse):
        if unit is not None:
            raise CommandError("--unit: needs update's saved output as --remaining-life.")
        return saved
    if unit is None and len(saved.units) == 1:
        return saved.units[0]
    if unit is not None:
        with suppress(KeyError):
            return wearline.UnitUpdates(saved).by_id(unit).message
    ids = ", ".join(each.id for each in saved.units)
    raise CommandError(f"--unit: choose one of the saved units: {ids:.300}.")
