"""`wearline evaluate`."""

from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline_service.cli import snapshots
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_as, read_message
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import flag_of
from wearline_service.cli.kinds import KINDS, kind_of
from wearline_service.cli.kinds.base import Loaded
from wearline_service.cli.kinds.command import KindCommand, load, refuse_other_flags
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.problem import problem_options, problem_terms
from wearline_service.cli.report import Subject, details

_BACKTESTS = {kind.name: kind.backtest for kind in KINDS if kind.backtest}


@click.command(cls=KindCommand, readers={name: each.reader for name, each in _BACKTESTS.items()})
@click.argument("model")
@click.argument("policy")
@problem_options
@click.option(
    "--baseline",
    type=click.Choice(["age_limit", "current_estimate", "run_to_failure"]),
    help="Take this baseline from POLICY, a saved optimum, in place of its best policy.",
)
@click.option("--simulate", type=click.IntRange(min=1), metavar="CYCLES", help="Also simulate it.")
@click.option("--backtest", metavar="FILE", help="Also replay it on records, as `fit` reads them.")
@click.option(
    "--snapshots",
    metavar="FILE",
    help="For a jump model: also judge it as a classifier of rows with an age, level and outcome.",
)
@click.option("--confidence", type=float, help="The level of all bounds. Default 0.95.")
@click.option("--seed", default=0, help="The seed of the simulation and the bootstrap. Default 0.")
@output_options
@connection_options
def evaluate(
    model: str,
    policy: str,
    backtest: str | None,
    output: Output,
    connection: Connection,
    **flags: Any,
) -> None:
    """Work out what POLICY achieves under MODEL. POLICY is a saved optimum, or written inline.

    \b
    Examples:
      wearline evaluate model.json age_limit:age=500 --preventive-cost 1 --corrective-cost 5
      wearline evaluate model.json policy.json --preventive-cost 1 --corrective-cost 5 \\
        --simulate 100000 --backtest lifetimes.csv
    """
    given, baseline = read_as(model, v1.Model), flags["baseline"]
    rule = read_as(policy, v1.Policy) if baseline is None else _baseline(policy, baseline)
    terms = problem_terms(flags) | {
        name: flags[name] for name in ("simulate", "confidence", "seed")
    }
    labelled = None if flags["snapshots"] is None else snapshots.read_snapshots(flags["snapshots"])
    records = Loaded({}, flag_of)
    if backtest is None:
        in_use = () if labelled is None else snapshots.ROLES
        refuse_other_flags(None, "there is none. Give --backtest FILE too", in_use)
    else:
        records = load(kind_of(given).name, backtest, given)

    def locate(field: str) -> str | None:
        if field == "simulation.cycles":
            return "--simulate"
        if labelled is not None and field.startswith("snapshots"):
            return labelled.locate(field) or "--snapshots"
        return records.locate(field)

    with connection.open(locate) as client:
        if labelled is not None:
            terms["snapshots"] = wearline.snapshots(**labelled.arguments)
        if backtest is not None:
            terms["backtest"] = _BACKTESTS[kind_of(given).name].message(records.arguments)
        result = client.evaluate_policy(given, rule, **terms)
        subject = Subject(
            model, kind_of(given), given, rule, records.arguments, problem_terms(flags)
        )
        detail = details.of_evaluation(client, subject) if output.page else None
    output.report(result, replace(subject, detail=detail))


def _baseline(path: str, name: str) -> v1.Policy:
    best = read_message(path, v1.OptimizePolicyResponse)
    baseline: v1.Baseline = getattr(best, name)
    if not baseline.HasField("policy"):
        raise CommandError(f"--baseline: {path} has no {name} baseline. Leave the flag out.")
    return baseline.policy
