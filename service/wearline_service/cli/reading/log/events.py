"""`--events`: a second table, of failures and replacements, joined to the readings."""

from bisect import bisect_right
from dataclasses import replace
from itertools import pairwise

from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.log import columns, restarts
from wearline_service.cli.reading.log.lives import moments
from wearline_service.cli.reading.reader import read_table
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note


def with_events(table: Table, path: str) -> Table:
    """Gives the readings an outcome column, and a row for each event that has no reading."""
    events = read_table(path, (roles.UNIT, columns.AGE, columns.DATE, roles.OUTCOME))
    for each in (table, events):
        roles.find_positions(each, [replace(roles.UNIT, required=True)])
    (said,) = (events.column(at) for at in roles.find_positions(events, [roles.OUTCOME]))
    if (own := columns.position(table, columns.OUTCOME)) is not None:
        note(f"Outcomes are from {events.source}, and not from {table.header[own]!r}.")
        table = table.without([own])
    table, shared = _shared_times(table, events)
    clocks = table.column(shared[-1][0]), events.column(shared[-1][1])
    is_dated = shared[-1][0] == columns.times(table)[1]
    read, happened = moments(*clocks) if is_dated else (it.numbers() for it in clocks)
    outcomes = roles.outcomes(said)
    (unit,) = roles.find_positions(table, [roles.UNIT])
    series = rows_by_label(columns.unit_labels(table))
    events_of = rows_by_label(columns.unit_labels(events))
    _note_strangers(events, [name for name in events_of if name not in series], len(events_of))

    rows: list[list[str]] = []
    lines: list[int | str] = []
    for name, own_rows in series.items():
        lives = _lives(own_rows, read, events_of.get(name, []), happened)
        for readings, event in lives:
            rows += ([*table.rows[row], ""] for row in readings)
            lines += (table.lines[row] for row in readings)
            if event is None:
                rows[-1][-1] = "survived"
                continue
            if not readings or read[readings[-1]] != happened[event]:
                cells = {unit: name} | {at: events.rows[event][theirs] for at, theirs in shared}
                rows.append([cells.get(at, "") for at in range(len(table.header) + 1)])
                lines.append(f"row {events.lines[event]} of {events.source}")
            runs_on = event == lives[-1][1] and not columns.is_planned(said.cells[event])
            is_removal = outcomes[event] == "survived" and not runs_on
            rows[-1][-1] = "preventive" if is_removal else outcomes[event]
    note(
        f"{events.source}: {len(events.rows):,} events. A life with none runs to its last reading."
    )
    columns.assign(roles.OUTCOME, "outcome")
    return replace(table, header=[*table.header, "outcome"], rows=rows, lines=lines)


def _shared_times(table: Table, events: Table) -> tuple[Table, list[tuple[int, int]]]:
    """The positions in both of the ages, the dates or the two, less the table's other times."""
    pairs = list(zip(columns.times(table), columns.times(events), strict=True))
    shared = [(ours, theirs) for ours, theirs in pairs if ours is not None and theirs is not None]
    if not shared:
        raise CommandError(
            f"--events: {events.source} and {table.source} have no time in common. "
            "Give both a column of ages, or both a column of dates."
        )
    if (age := pairs[0][0]) is not None and pairs[0][1] is None:
        note(f"The events have only dates, so {table.header[age]!r} is not used.")
        return _shared_times(table.without([age]), events)
    return table, shared


def _note_strangers(events: Table, strangers: list[str], count: int) -> None:
    names = f"{', '.join(map(repr, strangers)):.200}"
    if len(strangers) == count:
        raise CommandError(f"--events: none of {names} has readings. Use the same ids in both.")
    if strangers:
        note(f"Warning: {events.source}: left out the units with no readings: {names}.")


def _lives(
    rows: list[int], read: list[float], events: list[int], happened: list[float]
) -> list[tuple[list[int], int | None]]:
    """One unit's readings, parted by the events that end them."""
    ordered = restarts.in_recorded_order([rows], read)
    if ordered and (falls := restarts.of_meter([read[row] for row in ordered[0]])):
        # Ages that restart cannot place an event, so the two tables' orders pair them.
        runs = [ordered[0][start:end] for start, end in pairwise([0, *falls, len(rows)])]
        ends: list[int | None] = [*events, *[None] * (len(runs) - len(events))]
        if all(
            event is None or happened[event] >= read[run[-1]]
            for run, event in zip(runs, ends, strict=False)
        ):
            return list(zip([*runs, *[[]] * (len(ends) - len(runs))], ends, strict=True))
        raise CommandError("--events: ages restart, and fit no order of the events. Give dates.")
    rows, events = sorted(rows, key=read.__getitem__), sorted(events, key=happened.__getitem__)
    cuts = [0, *(bisect_right(rows, happened[it], key=read.__getitem__) for it in events)]
    lives: list[tuple[list[int], int | None]] = [
        (rows[start:end], event) for (start, end), event in zip(pairwise(cuts), events, strict=True)
    ]
    return lives + ([(rows[cuts[-1] :], None)] if cuts[-1] < len(rows) else [])
