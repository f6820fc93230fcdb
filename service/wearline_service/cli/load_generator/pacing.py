"""Sends calls on a fixed schedule, whether or not the earlier ones have been answered."""

import asyncio
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from random import Random
from time import perf_counter

import wearline
from wearline.transport import rpc_of
from wearline_service.cli.load_generator.cases import Case, cases_of

WRONG = "WRONG_ANSWER"
NOT_SENT = "NOT_SENT"

# A generator that is behind still reads its answers after this many calls.
_BURST = 32
# A generator this far past the end of its schedule gives up the calls that are left.
_OVERRUN_SECONDS = 1.0


@dataclass(frozen=True)
class Plan:
    """What a run is to send."""

    rate: float
    seconds: float
    mix: Mapping[str, float]
    """The weight of each kind of call."""
    max_in_flight: int

    @property
    def calls(self) -> int:
        return max(1, round(self.rate * self.seconds))


@dataclass(frozen=True)
class Tally:
    """How one kind's calls ended."""

    rpc: str
    latencies: "array[float]" = field(default_factory=lambda: array("f"))
    """Of each right answer, in seconds from its place in the schedule."""
    failures: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    """The first message of each sort of failure."""

    def fail(self, status: str, message: str) -> None:
        self.failures[status] += 1
        self.examples.setdefault(status, message)


@dataclass(frozen=True)
class Run:
    """What a run measured."""

    tallies: Mapping[str, Tally]
    lags: "array[float]"
    """How many seconds after its place in the schedule each call left."""
    seconds: float
    """The schedule's length, and then the wait for the last answer."""


Cases = Mapping[str, Sequence[Case]]


def prepare(plan: Plan) -> Cases:
    """Makes the requests before the clock starts."""
    return {kind: cases_of(kind, plan.calls) for kind in plan.mix}


async def drive(client: wearline.AsyncClient, plan: Plan, cases: Cases, stop: asyncio.Event) -> Run:
    """Runs the plan to its end, or until `stop` is set, and waits for the calls in flight."""
    tallies = {kind: Tally(rpc_of(cases[kind][0].request)) for kind in plan.mix}
    lags = array("f")
    in_flight: set[asyncio.Task[None]] = set()

    async def call(case: Case, tally: Tally, due: float) -> None:
        lags.append(perf_counter() - due)
        try:
            response = await client.call(case.request)
        except wearline.WearlineError as error:
            tally.fail(error.code.name, str(error))
            return
        latency = perf_counter() - due
        if case.is_answered_by(response):
            tally.latencies.append(latency)
        else:
            tally.fail(WRONG, f"The answer should have held {case.expected}.")

    started = perf_counter()
    give_up = started + plan.seconds + _OVERRUN_SECONDS
    async with asyncio.TaskGroup() as calls:
        for index, (kind, case) in zip(range(plan.calls), _in_turn(plan, cases), strict=False):
            due, now = started + index / plan.rate, perf_counter()
            if due > now or index % _BURST == 0:
                await _pause_until(due, stop)
            if stop.is_set():
                break
            if now > give_up:
                tallies[kind].fail(NOT_SENT, "The generator ran out of time. Lower --rate.")
            elif len(in_flight) >= plan.max_in_flight:
                tallies[kind].fail(NOT_SENT, "As many calls as --max-in-flight were waiting.")
            else:
                task = calls.create_task(call(case, tallies[kind], due))
                in_flight.add(task)
                task.add_done_callback(in_flight.discard)
    elapsed = perf_counter() - started
    return Run(tallies, lags, elapsed if stop.is_set() else max(elapsed, plan.calls / plan.rate))


async def _pause_until(due: float, stop: asyncio.Event) -> None:
    """Always lets other tasks run, and notices `stop` within a tenth of a second."""
    while (left := due - perf_counter()) > 0.1 and not stop.is_set():
        await asyncio.sleep(0.1)
    await asyncio.sleep(0 if stop.is_set() else left)


def _in_turn(plan: Plan, cases: Cases) -> Iterator[tuple[str, Case]]:
    random = Random(0)
    turns = {kind: cycle(cases[kind]) for kind in plan.mix}
    while True:
        for kind in random.choices(list(plan.mix), list(plan.mix.values()), k=256):
            yield kind, next(turns[kind])
