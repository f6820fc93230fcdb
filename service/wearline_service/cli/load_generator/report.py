"""A run's figures, as data and as a table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import click
import numpy as np

from wearline_service.cli.load_generator.pacing import Plan, Run, Tally
from wearline_service.cli.text import note, number, table

LATE_MS = 20.0
"""The generator has kept up if 99% of its calls left within this time of their schedule."""

_PERCENTILES = {"p50": 50, "p90": 90, "p99": 99, "max": 100}


@dataclass(frozen=True)
class Figures:
    calls: int
    answered: int
    """Answered rightly. Only these count towards the rate and the latencies."""
    answered_per_second: float
    latency_ms: dict[str, float]
    failures: dict[str, int]


@dataclass(frozen=True)
class KindFigures(Figures):
    rpc: str


@dataclass(frozen=True)
class Report:
    """Its fields are the keys of `--json`."""

    rate: float
    seconds: float
    total: Figures
    kinds: dict[str, KindFigures]
    send_lag_ms: dict[str, float]
    generator_kept_up: bool


def summarise(plan: Plan, run: Run) -> Report:
    """The figures of a run, in all and by kind of call."""
    lag = _percentiles_ms([run.lags])
    kinds = {
        kind: KindFigures(**vars(_figures([tally], run.seconds)), rpc=tally.rpc)
        for kind, tally in run.tallies.items()
    }
    total = _figures(list(run.tallies.values()), run.seconds)
    return Report(plan.rate, run.seconds, total, kinds, lag, lag.get("p99", 0) <= LATE_MS)


def _figures(tallies: Sequence[Tally], seconds: float) -> Figures:
    answered = sum(len(tally.latencies) for tally in tallies)
    failures = sum((tally.failures for tally in tallies), Counter[str]())
    latency = _percentiles_ms([tally.latencies for tally in tallies])
    return Figures(
        answered + failures.total(), answered, answered / seconds, latency, dict(failures)
    )


def _percentiles_ms(parts: Sequence[Sequence[float]]) -> dict[str, float]:
    seconds = np.concatenate(parts)
    if not seconds.size:
        return {}
    values = np.percentile(seconds, list(_PERCENTILES.values()), method="inverted_cdf")
    return {name: round(1000 * float(v), 3) for name, v in zip(_PERCENTILES, values, strict=True)}


def show(report: Report) -> None:
    def row(name: str, figures: Figures) -> list[str]:
        counts = (figures.calls, figures.calls - figures.answered)
        latencies = [number(figures.latency_ms.get(key)) for key in _PERCENTILES]
        return [name, *map("{:,}".format, counts), number(figures.answered_per_second), *latencies]

    header = ["Call", "Calls", "Failed", "Answers/s", *(f"{key} ms" for key in _PERCENTILES)]
    rows = [row(f"{figures.rpc} ({kind})", figures) for kind, figures in report.kinds.items()]
    click.echo(f"{number(report.rate)} calls a second offered, for {report.seconds:.1f} s.\n")
    click.echo("\n".join(table(header, [*rows, row("All", report.total)])))


def explain(run: Run, report: Report) -> None:
    """Says on standard error what failed, and whether the figures can be trusted."""
    for kind, tally in run.tallies.items():
        for status, count in tally.failures.most_common():
            note(f"Error: {count:,} × {status} for {kind}. The first: {tally.examples[status]}")
    if not report.generator_kept_up:
        note(
            "Warning: the generator could not keep up. 1% of calls left "
            f"{number(report.send_lag_ms['p99'])} ms late or more, and the latencies include that. "
            "Give it a free core, or share the rate among several generators."
        )
