"""`wearline load`: offers a server calls at a steady rate, and checks every answer."""

import asyncio
import gc
import json
import math
import selectors
from contextlib import ExitStack, suppress
from dataclasses import asdict

import click

import wearline
from wearline.client import DEFAULT_CONNECTIONS
from wearline.transport import MOST_CONNECTIONS
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.failures import CommandError, Exit, command_error
from wearline_service.cli.flags import flag_of
from wearline_service.cli.load_generator.cases import KINDS
from wearline_service.cli.load_generator.pacing import WRONG, Plan, Run, drive, prepare
from wearline_service.cli.load_generator.report import explain, show, summarise
from wearline_service.cli.serve import own_server
from wearline_service.cli.text import note
from wearline_service.server.signals import on_signals

MOST_RATE = 50_000
MOST_SECONDS = 3600
MOST_CALLS = 10_000_000
MOST_IN_FLIGHT = 20_000
MOST_WEIGHT = 1_000_000


def _a_number(context: click.Context, option: click.Parameter, value: float) -> float:
    if math.isnan(value):  # It passes every range check.
        raise click.BadParameter("is not a number. Give one above 0.")
    return value


def _mix(context: click.Context, option: click.Parameter, text: str) -> dict[str, float]:
    mix: dict[str, float] = {}
    for part in text.split(","):
        kind, has_weight, weight = map(str.strip, part.partition("="))
        if kind not in KINDS:
            raise click.BadParameter(f"{kind!r} is not a kind of call. Use {', '.join(KINDS)}.")
        if kind in mix:
            raise click.BadParameter(f"{kind} is there twice. Give it one weight.")
        try:
            mix[kind] = float(weight) if has_weight else 1
        except ValueError:
            mix[kind] = math.nan
        if not 0 < mix[kind] <= MOST_WEIGHT:
            raise click.BadParameter(
                f"{kind} has the weight {weight!r}. Give a number above 0, up to {MOST_WEIGHT:,}."
            )
    return mix


@click.command()
@click.option(
    "--rate",
    type=click.FloatRange(0, MOST_RATE, min_open=True),
    callback=_a_number,
    default=200,
    show_default=True,
    help="Calls to send each second.",
)
@click.option(
    "--seconds",
    type=click.FloatRange(0, MOST_SECONDS, min_open=True),
    callback=_a_number,
    default=10,
    show_default=True,
    help="How long to send them.",
)
@click.option(
    "--mix",
    callback=_mix,
    default="alert=6,update=2,optimize=1,fit=1",
    show_default=True,
    metavar="KIND[=WEIGHT],...",
    help=f"The calls to send, of {', '.join(KINDS)}.",
)
@click.option(
    "--max-in-flight",
    type=click.IntRange(1, MOST_IN_FLIGHT),
    default=1000,
    show_default=True,
    help="While this many calls wait for answers, further ones fail unsent.",
)
@click.option(
    "--retries",
    type=click.IntRange(0, 10),
    default=0,
    show_default=True,
    help="How many times to repeat a call that finds the server full or away.",
)
@click.option(
    "--connections",
    type=click.IntRange(1, MOST_CONNECTIONS),
    default=DEFAULT_CONNECTIONS,
    show_default=True,
    help="The most connections to open. Each reaches one worker.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@connection_options
def load(
    connection: Connection,
    rate: float,
    seconds: float,
    mix: dict[str, float],
    max_in_flight: int,
    retries: int,
    connections: int,
    as_json: bool,
) -> None:
    """Send calls at a steady rate, check every answer, and print throughput and latency.

    Without --target it starts a server with one worker on loopback. Ctrl-C ends the run early,
    and reports on the calls so far.

    \b
    Example:
      wearline load --target 127.0.0.1:50051 --rate 500 --seconds 30 --mix alert=9,fit=1
    """
    plan = Plan(rate, seconds, mix, max_in_flight)
    if plan.calls > MOST_CALLS:
        raise CommandError(
            f"That is {plan.calls:,} calls, and the limit is {MOST_CALLS:,}. "
            "Lower --rate or --seconds."
        )
    with ExitStack() as stack:
        target = connection.target or stack.enter_context(own_server())
        runner = stack.enter_context(asyncio.Runner(loop_factory=_punctual_loop))
        try:
            client = wearline.AsyncClient(
                target,
                timeout=connection.timeout,
                retries=retries,
                connections=connections,
                **connection.security,
            )
            run = runner.run(_run(target, client, plan))
        except wearline.WearlineError as error:
            raise command_error(error, flag_of) from None
    report = summarise(plan, run)
    if as_json:
        click.echo(json.dumps(asdict(report), indent=2))
    else:
        show(report)
    explain(run, report)
    if report.total.failures:
        raise click.exceptions.Exit(
            Exit.OTHER if WRONG in report.total.failures else Exit.NO_ANSWER
        )


def _punctual_loop() -> asyncio.AbstractEventLoop:
    # epoll and uvloop round a timer up to a millisecond, which is longer than most calls take.
    return asyncio.SelectorEventLoop(selectors.SelectSelector())


async def _run(target: str, client: wearline.AsyncClient, plan: Plan) -> Run:
    cases = prepare(plan)
    gc.freeze()  # A full collection of the libraries' objects would show as the server's latency.
    async with client:
        # An uncounted call connects, and turns a wrong address or token into one clear error.
        with suppress(wearline.ResourceExhaustedError):
            await client.call(next(iter(cases.values()))[0].request)
        stop = asyncio.Event()
        on_signals(stop.set, "SIGINT")
        note(f"Sending {plan.calls:,} calls to {target}.")
        return await drive(client, plan, cases, stop)
