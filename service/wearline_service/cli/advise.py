"""`wearline advise`."""

import sys
from pathlib import Path
from typing import Any

import click
from google.protobuf.message import Message

import wearline
from wearline import v1
from wearline.groups.steps import costs_of
from wearline.messages import to_json
from wearline.present import describe
from wearline.present.tables import tables
from wearline.present.text import shortened
from wearline_service.cli import groups
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.due_dates import (
    asked_calendar,
    calendar_options,
    first_model,
    fleet_size_option,
    in_own_terms,
)
from wearline_service.cli.export import export
from wearline_service.cli.failures import CommandError, Exit, nowhere
from wearline_service.cli.files import write_file
from wearline_service.cli.group_costs import costs_option, read_group_costs
from wearline_service.cli.kinds import KINDS
from wearline_service.cli.kinds.base import Loaded
from wearline_service.cli.kinds.command import GroupedFile, KindCommand, load_any, open_any
from wearline_service.cli.orders.reader import SHAPE as ORDERS
from wearline_service.cli.output import note_warnings
from wearline_service.cli.progress import on_terminal, working
from wearline_service.cli.reading import time_unit
from wearline_service.cli.reading.selection import named_position
from wearline_service.cli.report import Subject, write_report
from wearline_service.cli.text import each_note_once, note, number

# The first kind takes any table, so it is asked last.
_SHAPES = {kind.name: kind.shape for kind in reversed(KINDS) if kind.shape}
_SHAPES = {"work order": ORDERS, **_SHAPES}
_TERMS = ("preventive_cost", "corrective_cost", "inspection_cost", "inspection_interval")
_FILES = _MODEL, _POLICY, _UNITS, _REPORT = "model.json", "policy.json", "units.csv", "report.html"


@click.command(cls=KindCommand, readers={name: it.reader for name, it in reversed(_SHAPES.items())})
@click.argument("file")
@click.option(
    "--preventive-cost", type=float, help="Of a planned replacement. Default: the orders' mean."
)
@click.option(
    "--corrective-cost", type=float, help="The whole cost of a failure. Default: the orders' mean."
)
@click.option("--inspection-cost", type=float, help="Of one inspection. Default 0.")
@click.option(
    "--inspection-interval",
    type=float,
    help="The time between inspections. Default: one that suits the readings.",
)
@groups.by_option
@costs_option
@fleet_size_option
@calendar_options
@click.option("--currency", metavar="NAME", default="", help="That of the costs, as in EUR.")
@click.option("--label", metavar="TEXT", default="", help="Your name for the model.")
@click.option("--seed", type=int, default=0, help="The seed of the folds and bounds. Default 0.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help=f"Where to write {', '.join(_FILES)}. Default: NAME-advice, in the current folder.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the advice as JSON.")
@connection_options
def advise(
    file: str, out: Path | None, as_json: bool, connection: Connection, **flags: Any
) -> None:
    """Say what to do about the units in FILE, what that saves, and which are due.

    It tries each kind of model that FILE allows on held-out units, and recommends the simplest
    policy that is not clearly beaten. If FILE cannot support advice, it says why, with exit code 3.

    \b
    Examples:
      wearline advise lifetimes.csv --preventive-cost 200 --corrective-cost 1500
      wearline advise readings.csv --preventive-cost 200 --corrective-cost 1500 --failure-level 4
      wearline advise orders.csv --as-of 2025-06-30 --failed-words PM01 --survived-words PM02
    """
    folder = out or Path("advice" if file == "-" else f"{Path(file).stem}-advice")
    _check(folder, file)
    terms = {name: flags[name] for name in _TERMS}
    advice: wearline.Advice | wearline.GroupAdvice
    if flags["by"] is None:
        groups.refuse_flags(flags, "is for groups, and there is no --by", "costs")
        advice = _advise(connection, load_any(_SHAPES, file), terms, flags)
    else:
        groups.refuse_flags(flags, "is for one model, and not for --by", "fleet_size")
        advice = _advise_groups(connection, file, terms, flags)
    model = advice.models if isinstance(advice, wearline.GroupAdvice) else advice.model
    dates = asked_calendar(flags, first_model(model)) if model else None
    with in_own_terms(model or v1.Model(), dates):
        written = _write(folder, advice, Subject(file, terms=terms))
        click.echo(advice.to_json() if as_json else _in_words(advice))
    note_warnings(advice.warnings, (), nowhere)
    note(f"Wrote {', '.join(written)} in {folder}.")
    if isinstance(advice, wearline.Advice):
        advised, asked = int(advice.recommended is not None), 1
    else:
        advised, asked = len(advice.policies), len(advice.groups)
    if advised < asked:
        raise click.exceptions.Exit(Exit.PARTLY_ANSWERED if advised else Exit.NOT_IDENTIFIED)


def _advise(
    connection: Connection, records: Loaded, terms: dict[str, Any], flags: dict[str, Any]
) -> wearline.Advice:
    """Costs that `terms` lack are filled in from the orders."""
    arguments = records.arguments | {name: flags[name] for name in ("currency", "label", "seed")}
    for name in _TERMS[:2]:
        terms[name] = _cost(name, terms[name], arguments.pop(name, None))
    arguments["time_unit"] = time_unit.of_ages() or arguments.get("time_unit") or ""
    with connection.open(records.locate) as client:
        return client.advise(**arguments | terms, progress=_show)


def _advise_groups(
    connection: Connection, path: str, terms: dict[str, Any], flags: dict[str, Any]
) -> wearline.GroupAdvice:
    kind, table = open_any(_SHAPES, path)
    # The tables beside work orders are matched by component.
    file = GroupedFile.of(table, named_position(table, flags["by"]), keep=_SHAPES[kind] is ORDERS)
    costs = read_group_costs(flags["costs"], file.column, file.rows)
    answers: dict[str, wearline.Advice | wearline.WearlineError] = {}
    with each_note_once():
        for name in file.rows:
            own = terms | costs_of(name, {name: costs.of(name)})
            try:
                answers[name] = _advise(connection, file.load(kind, name), own, flags)
            except click.UsageError as error:
                answers[name] = wearline.InvalidArgumentError(error.message, "")
            except CommandError as error:
                answers[name] = groups.own_error(error)
    return wearline.GroupAdvice(answers, file.column)


def _cost(name: str, given: float | None, of_orders: float | None) -> float:
    flag = f"--{name.replace('_', '-')}"
    if given is not None:
        return given
    if of_orders is None:
        raise click.UsageError(f"Missing option '{flag}'. The file has no such costs of orders.")
    lost = " It leaves out any lost production that they do not book." * (name == "corrective_cost")
    note(f"{flag} is taken as {number(of_orders)}, the mean of the orders.{lost}")
    return of_orders


def _in_words(advice: wearline.Advice | wearline.GroupAdvice) -> str:
    """On a terminal, a long list of units would push the advice itself off the screen."""
    lines = describe(advice)
    return "\n".join(shortened(lines) if sys.stdout.isatty() else lines)


def _show(task: str) -> None:
    if on_terminal():
        note(f"{task}.")


def _check(folder: Path, file: str) -> None:
    """Before the long work."""
    if not folder.parent.is_dir() or (folder.exists() and not folder.is_dir()):
        raise CommandError(f"--out: {folder} cannot be made a folder. Give another name.")
    for path in (folder / name for name in _FILES):
        if path.exists() and Path(file).exists() and path.samefile(file):
            raise CommandError(f"{path}: is the file being read. Give another --out.")


def _write(
    folder: Path, advice: wearline.Advice | wearline.GroupAdvice, subject: Subject
) -> list[str]:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise CommandError(f"--out: {folder} cannot be made ({error.strerror}).") from None
    with working("Drawing the report"):
        model, policy = _saved(advice)
        if model is None or policy is None:
            if (folder / _POLICY).exists():
                note(f"Warning: {folder / _POLICY} and its model are from an earlier run.")
            write_report(folder / _REPORT, advice, subject)
            return [_REPORT]
        for name, message in ((_MODEL, model), (_POLICY, policy)):
            write_file(folder / name, f"{to_json(message)}\n".encode())
        export(folder / _UNITS, tables(advice))
        write_report(folder / _REPORT, advice, subject)
    return list(_FILES)


def _saved(advice: wearline.Advice | wearline.GroupAdvice) -> tuple[Message | None, Message | None]:
    """The model and the policy, or those of every group, as the other commands read them."""
    if isinstance(advice, wearline.Advice):
        return advice.model, advice.policy
    optima = [v1.GroupOptimum(name=name, policy=it) for name, it in advice.policies.items()]
    return advice.models.message, v1.OptimizeGroupsResponse(groups=optima) if optima else None
