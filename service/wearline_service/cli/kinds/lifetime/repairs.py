"""Tells a log of machines' repairs, whose times add up, from a list of separate lives."""

from collections import defaultdict
from collections.abc import Mapping

from wearline_service.cli.reading import roles
from wearline_service.cli.reading.table import Column, Table

# With fewer rows for each machine, sorted lives could take this shape by chance.
_LEAST_ROWS = 3


def doubt(table: Table, columns: Mapping[str, Column]) -> str | None:
    """Says so if a column parts the rows into runs of later and later failures, and one end."""
    if set(columns) != {"age", "outcome"}:
        return None
    used = {column.name for column in columns.values()}
    for position, name in enumerate(table.header):
        if name not in used and _names_machines(table.column(position), columns):
            return (
                f"{table.source} looks like a log of repairs: for each value of {name!r}, the "
                "times rise from failure to failure until one last row. If each repair renews the "
                "part, give the times between them. If each row is a life of its own, remove "
                "that column."
            )
    return None


def _names_machines(ids: Column, columns: Mapping[str, Column]) -> bool:
    if not 1 < len(set(ids.cells)) <= len(ids.cells) / _LEAST_ROWS:
        return False
    logs = defaultdict(list)
    events = zip(columns["age"].numbers(), roles.outcomes(columns["outcome"]), strict=True)
    for machine, event in zip(ids.cells, events, strict=True):
        logs[machine].append(event)
    return all(
        log == sorted(log)
        and [outcome for _, outcome in log] == ["failed"] * (len(log) - 1) + ["survived"]
        for log in logs.values()
    )
