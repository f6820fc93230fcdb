"""The columns of a log of repairs, and what its words mean."""

from dataclasses import replace
from typing import Any

import click

from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.kinds.base import Source
from wearline_service.cli.reading import clock, outcomes, roles
from wearline_service.cli.reading.dates import is_date
from wearline_service.cli.reading.names import keyword
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.repair_logs import doubt
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

_UNIT = replace(
    roles.UNIT,
    required=True,
    other_names=f"{roles.UNIT.other_names} system engine truck vehicle pump compressor",
)
_AGE = replace(roles.AGE, other_names=f"{roles.AGE.other_names} date timestamp event_date")
ROLES = (_UNIT, _AGE, replace(roles.OUTCOME, required=False), roles.ENTRY_AGE)
OVERHAUL_WORDS = click.Option(
    ["--overhaul-words"],
    metavar="WORD,...",
    multiple=True,
    help="The events that mean a preventive overhaul, beside the usual ones.",
)
_OVERHAULS = ("overhaul", "overhauled")
_USUAL = (
    dict.fromkeys(("start", "entry", "installed", "commissioned", "new"), "start")
    | dict.fromkeys(("repair", "repaired"), "failure")
    | dict.fromkeys((*_OVERHAULS, *outcomes.PREVENTIVE), "overhaul")
    | dict.fromkeys(("end", "end_of_observation"), "end")
)


def read_log(source: Source, goes_on: bool = False) -> tuple[dict[str, Any], dict[str, Column]]:
    """The arguments of `wearline.repair_log`, and the column behind each.

    With `goes_on`, the log may continue from saved conditions.
    """
    found = roles.find_columns(source.table, ROLES)
    unit, times = found["unit"].labels(), found["age"]
    age, machines = clock.ages(times, unit, False), rows_by_label(unit)
    if "outcome" in found:
        event = _events(found["outcome"], listed_names(source.flags["overhaul_words"]))
    else:
        note("No column says what happened, so each row is taken as a failure.")
        event = ["failure"] * len(unit)
    if all(map(is_date, times.cells)):
        if goes_on and click.get_current_context().params["conditions"]:
            raise CommandError("--conditions: needs ages, not dates. Give the whole log instead.")
        if unstarted := [row for row, it in enumerate(event) if it == "failure" and not age[row]]:
            note(
                "Warning: Dates count from each machine's first row, when it is taken as new. "
                f"Failures on that date, which only start the clock: {len(unstarted):,}. "
                "To count them, give each machine a row 'start' on the date when it was new."
            )
        for row in unstarted:
            event[row] = "start"
    if not goes_on and (
        unended := sum(all(event[row] != "end" for row in rows) for rows in machines.values())
    ):
        note(f"Machines with no end of observation, so watched to their last event: {unended:,}.")
    found["event"] = found.get("outcome", times)
    if (entry := found.get("entry_age")) is not None:
        # Start and stop rows give each machine several. The least is when observation began.
        entries = entry.numbers()
        firsts = [min(rows, key=entries.__getitem__) for rows in machines.values()]
        late = [row for row in firsts if entries[row]]
        found = {name: it.only([*range(len(unit)), *late]) for name, it in found.items()}
        unit, age = unit + [unit[row] for row in late], age + [entries[row] for row in late]
        event += ["start"] * len(late)
    return {"unit": unit, "age": age, "event": event}, found


def _events(column: Column, overhaul_words: list[str]) -> list[str]:
    flagged, overhauls = outcomes.flagged_words(), set(map(keyword, overhaul_words))
    if twice := overhauls & flagged.keys():
        raise CommandError(f"--overhaul-words: {min(twice)!r:.40} has another meaning too.")
    known = {word: event for word, event in _USUAL.items() if word not in flagged}
    known |= dict.fromkeys(overhauls, "overhaul")
    meanings = {cell: known.get(keyword(cell), "") for cell in set(column.cells)}
    events = [meanings[cell] for cell in column.cells]
    if rest := [row for row, event in enumerate(events) if not event]:
        try:
            read = outcomes.outcomes(column.only(rest))
        except CommandError as error:
            hint = "Here, survived ends a record, and overhauls have --overhaul-words."
            raise CommandError(f"{error.message} {hint}") from None
        for row, outcome in zip(rest, read, strict=True):
            if outcome == "failed_earlier":
                raise CommandError(f"{column.place(row)}: is no exact event. Give its own age.")
            events[row] = "failure" if outcome == "failed" else "end"
    return events


def is_log(table: Table) -> bool:
    """Whether a flag says so, or machines fail again and again with no readings beside them."""
    given = click.get_current_context().params
    if given["overhaul_cost"] is not None or given["overhaul_words"]:
        return True
    try:
        taken = roles.find_positions(table, ROLES[:3])
        found = {role.name: table.column(at) for at, role in taken.items()}
        others = [table.column(at) for at in range(len(table.header)) if at not in taken]
        if "outcome" not in found or any(is_number(it.cells[0]) for it in others):
            return False
        events, ids = _events(found["outcome"], []), found.pop("unit").labels()
        words = set(map(keyword, set(found["outcome"].cells)))
        if words & {*_OVERHAULS, "repair", "repaired"} or all(map(is_date, found["age"].cells)):
            return len(set(ids)) < events.count("failure") + events.count("overhaul")
        # Lives of one machine's parts would be in no order of age.
        kinds = ["failed" if event in ("failure", "overhaul") else "survived" for event in events]
        found["outcome"] = replace(found["outcome"], cells=kinds)
        return len(set(ids)) < len(ids) and doubt(table, found) is not None
    except CommandError:
        return False
