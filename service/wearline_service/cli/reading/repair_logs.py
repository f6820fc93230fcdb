"""Tells a log of machines' repairs, whose times add up, from a list of separate lives."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from wearline_service.cli.reading import roles
from wearline_service.cli.reading.table import Column, Table

# The greatest chance, in logs, that separate lives would take the shape of a log.
_LOG_CHANCE = math.log(0.002)
Log = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Doubt:
    message: str
    is_strong: bool
    """If not, lives that were sorted by machine and age would look the same."""


def doubt(table: Table, columns: Mapping[str, Column]) -> Doubt | None:
    """Says so if a column parts the rows into runs of later and later failures."""
    if set(columns) - {"installed", "removed"} != {"age", "outcome"}:
        return None
    used = {column.name for column in columns.values()}
    events: Log = []
    for position, name in enumerate(table.header):
        if name in used or len(set((ids := table.column(position)).cells)) == len(table.rows):
            continue
        events = events or [
            *zip(columns["age"].numbers(), roles.outcomes(columns["outcome"]), strict=True)
        ]
        logs = defaultdict(list)
        for machine, event in zip(ids.cells, events, strict=True):
            logs[machine].append(event)
        is_strong = len(logs) > 1 and _end_last([*logs.values()])
        is_named = roles.UNIT.may_be(name) or len(table.header) <= 3
        # In a file that is sorted by age, the times of any group rise.
        is_sorted = len(logs) > 1 and all(a[0] <= b[0] for a, b in pairwise(events))
        if is_strong or (is_named and not is_sorted and _rise([*logs.values()])):
            return Doubt(
                f"{table.source} looks like a log of repairs: for each value of {name!r}, the "
                "times rise from failure to failure. If a repair leaves the machine as old as it "
                "was, use `fit --model repairs`. If it renews the part, `wearline lives` gives the "
                "times between repairs. If each row is a life of its own, remove that column.",
                is_strong,
            )
    return None


def _end_last(logs: Sequence[Log]) -> bool:
    """Whether each machine has at most one survivor's row, which is its latest."""
    log_chance = 0.0
    for log in logs:
        ends = [age for age, outcome in log if outcome == "survived"]
        if ends and ends != [max(log)[0]]:
            return False
        log_chance -= math.log(len(log)) * len(ends)
    return log_chance < _LOG_CHANCE


def _rise(logs: Sequence[Log]) -> bool:
    """Whether each machine's rows are failures in order of age, but perhaps for the last."""
    steps = (step for log in logs for step in pairwise(log))
    if not all(outcome == "failed" and age <= later for (age, outcome), (later, _) in steps):
        return False
    return -sum(math.lgamma(len({age for age, _ in log}) + 1) for log in logs) < _LOG_CHANCE
