"""Parts each unit's rows into the lives of its parts, and counts ages from each life's start."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import pairwise, takewhile

import numpy as np

from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading.dates import read_dates
from wearline_service.cli.reading.log import restarts
from wearline_service.cli.reading.table import Column
from wearline_service.cli.text import note

_SPLIT = "If a new part was fitted, give --split-lives"


@dataclass(frozen=True)
class Life:
    unit: str
    rows: list[int]
    """Oldest first."""
    start: float | None = None
    """The time at which the part was fitted, if the log shows it."""


def seconds(*columns: Column) -> list[list[float | None]]:
    """Dates on one scale, with no daylight saving where they have no zone."""
    return [
        [it.replace(tzinfo=it.tzinfo or UTC).timestamp() if it else None for it in dates]
        for dates in read_dates(columns)
    ]


def required(column: Column, dates: Sequence[float | None]) -> list[float]:
    if None in dates:
        raise CommandError(f"{column.place(dates.index(None))}: has no date. Write one.")
    return [it for it in dates if it is not None]


def moments(*columns: Column) -> list[list[float]]:
    """Columns of dates, none of them empty."""
    return list(map(required, columns, seconds(*columns)))


def by_unit(ids: list[str], times: Sequence[float]) -> list[Life]:
    return [
        Life(it, sorted(rows, key=times.__getitem__)) for it, rows in rows_by_label(ids).items()
    ]


def by_installation(lives: list[Life], installed: Sequence[float | None]) -> list[Life]:
    """Each new installation date begins a life. One row of the life needs to have it."""
    parted = []
    for life in lives:
        dated = [(at, installed[row]) for at, row in enumerate(life.rows) if installed[row]]
        changes = [now for before, now in pairwise(dated) if now[1] != before[1]]
        parted += _cut(replace(life, start=dated[0][1] if dated else None), dict(changes))
    return parted


def by_meter(
    ids: list[str], ages: list[float], column: Column, dates: Column | None, split: bool | None
) -> list[Life]:
    """A meter restarts where it falls in the order of the dates, or else of the rows."""
    series, ordered = rows_by_label(ids), None
    if dates is not None and split is not False:
        with suppress(CommandError):
            (days,) = moments(dates)
            ordered = [
                sorted(rows, key=lambda it: (days[it], ages[it])) for rows in series.values()
            ]
    if ordered is None and split is not False:
        ordered = restarts.in_recorded_order(list(series.values()), ages)
    if ordered is None and split:
        ordered = list(series.values())
    if ordered is None:
        return by_unit(ids, ages)
    lives = []
    for unit, rows in zip(series, ordered, strict=True):
        falls = restarts.of_meter([ages[row] for row in rows])
        if falls and not split:
            before, row = rows[falls[0] - 1], rows[falls[0]]
            raise CommandError(
                f"{column.place(row)}: the age of {unit!r:.40} restarts, from {ages[before]:g} to "
                f"{ages[row]:g}. {_SPLIT}. If the rows are only out of order, --no-split-lives."
            )
        parts = _cut(Life(unit, rows), dict.fromkeys(falls))
        lives += [replace(it, rows=sorted(it.rows, key=ages.__getitem__)) for it in parts]
    return lives


def by_replacement(
    lives: list[Life], times: Sequence[float], ends: dict[int, str], column: Column, split: bool
) -> list[Life]:
    """A row after a failure or a planned replacement is of the next part."""
    parted = []
    for life in lives:
        starts: dict[int, float | None] = {}
        ended = None
        for at, row in enumerate(life.rows):
            if ended is not None and times[row] > times[ended]:
                if not split:
                    what = "failure" if ends[ended] == "failed" else "replacement"
                    raise CommandError(
                        f"{column.place(ended)}: ends the life of {life.unit!r:.40}, but a row "
                        f"is after the {what}. {_SPLIT}. If not, correct the cell."
                    )
                starts[at], ended = times[ended], None
            ended = row if row in ends else ended
        parted += _cut(life, starts)
    return parted


def without_repeats(lives: list[Life], ends: dict[int, str]) -> dict[int, str]:
    """A log may repeat a life's outcome in its last rows, or in all. Those begin no new life."""
    kept = dict(ends)
    for life in lives:
        for row in takewhile(ends.__contains__, reversed(life.rows)):
            del kept[row]
    return kept


def by_signal(
    lives: list[Life], times: Sequence[float], signals: Sequence[Column], split: bool
) -> list[Life]:
    """A life begins at a reading with which at least half of the signals are as new again."""
    votes: Counter[int] = Counter()
    voters = []
    for column in signals:
        values = np.array(column.optional_numbers(), dtype=float)
        if np.unique(values).size > 2:
            voters.append(column)
            read = [rows[~np.isnan(values[rows])] for rows in (np.array(it.rows) for it in lives)]
            for rows, found in zip(
                read, restarts.of_signal([values[it] for it in read]), strict=True
            ):
                votes.update(rows[found].tolist())
    fresh = {row for row, count in votes.items() if 2 * count >= len(voters)}
    parted, doubtful = [], []
    for life in lives:
        starts: dict[int, float | None] = {
            at: times[row] for at, row in enumerate(life.rows) if row in fresh
        }
        if starts and not split:
            row = life.rows[min(starts)]
            problem = f"{voters[0].place(row)}: the reading of {life.unit!r:.40} restarts"
            if row != life.rows[-1]:
                raise CommandError(f"{problem}. {_SPLIT}. If not, --no-split-lives.")
            doubtful.append(problem)
        parted += _cut(life, starts if split else {})
    if doubtful:
        note(
            f"Warning: {doubtful[0]}, or is an outlier. It is kept in the same life. {_SPLIT}. "
            f"Units that end so: {len(doubtful):,}."
        )
    return parted


def _cut(life: Life, starts: dict[int, float | None]) -> list[Life]:
    """`starts` has the place of each later life's first row, and the time at which it began."""
    began = {0: life.start} | starts
    places = pairwise([*began, len(life.rows)])
    return [Life(life.unit, life.rows[first:end], began[first]) for first, end in places]
