"""The table of a plan's units: those in service, or the lives that `wearline lives` wrote."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import wearline
from wearline import v1
from wearline.columns import id_in_set
from wearline_service.cli.documents import read_message
from wearline_service.cli.due_dates import Calendar
from wearline_service.cli.failures import CommandError, nowhere
from wearline_service.cli.kinds.base import Loaded, Reader
from wearline_service.cli.kinds.units import log_outcomes, removals
from wearline_service.cli.output import note_warnings
from wearline_service.cli.planning.models import Models
from wearline_service.cli.reading import numbers, roles
from wearline_service.cli.reading.dates import read_dates
from wearline_service.cli.reading.names import key
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

_UNIT = replace(roles.UNIT, usual_names="unit unit_id id serial serial_number", other_names="")
_AGE = replace(roles.AGE, required=False)
_OUTCOME = replace(roles.OUTCOME, required=False)
_GROUP = Role("group", "groups", "group component", False)
_SITE = Role(
    "site",
    "assets, lines or sites, whose units share visits",
    "asset asset_id equipment equipment_id machine machine_id",
    False,
    "site line location",
)
_DEADLINE = Role("deadline", "deadlines, as dates or times from now", "deadline due_by", False)
_SERIAL_DAYS = (36_526, 73_051)  # The years 2000 to 2099, as a spreadsheet counts days.
# The table is read once the models and the calendar are known.
READER = Reader(
    lambda source: Loaded({"table": source.table}, nowhere),
    (_UNIT, _AGE, _OUTCOME, _GROUP, _SITE, _DEADLINE),
)


@dataclass(frozen=True)
class Units:
    """The columns by role, with a row for each unit to plan for."""

    columns: dict[str, Column]
    ids: list[str]
    conditions: dict[str, v1.Condition]
    left_out: int
    """The units whose saved condition is an error."""

    def labels(self, role: str) -> list[str] | None:
        """With empty text in a gap of the sites."""
        if (column := self.columns.get(role)) is None:
            return None
        filled = [row for row, it in enumerate(column.cells) if it.strip() or role != "site"]
        found = dict(zip(filled, column.only(filled).labels(), strict=True))
        return [found.get(row, "") for row in range(len(self.ids))]

    def arguments(self, dates: Calendar | None) -> dict[str, Any]:
        """The client's."""
        age, deadline = self.columns.get("age"), self.columns.get("deadline")
        return {
            "unit": self.ids,
            "group": self.labels("group"),
            "site": self.labels("site"),
            "age": age and (age.optional_numbers() if self.conditions else age.numbers()),
            "deadline": deadline and _deadlines(deadline, dates),
            "conditions": self.conditions,
        }


def read_units(table: Table, models: Models, saved: Sequence[str]) -> Units:
    """`saved` are the files of `--conditions`."""
    group = replace(_GROUP, required=len(models.by_group) > 1)
    if models.grouped_by and table.positions(models.grouped_by):
        group = replace(group, usual_names=key(models.grouped_by))
    age = replace(_AGE, required=not saved)
    columns = roles.find_columns(table, (_UNIT, group, age, _OUTCOME, _SITE, _DEADLINE))
    rows = _in_service(table, columns.get("outcome"))
    named = columns.get("unit")
    if named is None and (site := columns.get("site")) and len(set(site.cells)) == len(site.cells):
        named = columns["unit"] = site
    ids = named.only(rows).labels() if named else [f"row {table.lines[row]}" for row in rows]
    groups = columns["group"].only(rows).labels() if saved and "group" in columns else []
    of_sets = {id_in_set(name, unit): unit for name, unit in zip(groups, ids, strict=False)}
    conditions, faulty = _saved_conditions(saved, ids, of_sets)
    kept = [at for at, unit in enumerate(ids) if unit not in faulty]
    if not kept:
        raise CommandError(f"{table.source}: has no unit in service to plan for. Add some.")
    rows, ids = [rows[at] for at in kept], [ids[at] for at in kept]
    columns = {name: column.only(rows) for name, column in columns.items()}
    return Units(columns, ids, conditions | _failed(columns, ids, conditions), len(faulty))


def _in_service(table: Table, outcome: Column | None) -> list[int]:
    """In a table of lives a failure is history. In any other, the unit waits to be replaced."""
    if outcome and (removed := table.positions("removed")):
        has_ended = [day is not None for day in read_dates([table.column(removed[0])])[0]]
    else:
        has_ended = removals(outcome) or [False] * len(table.rows)
    rows = [row for row, ended in enumerate(has_ended) if not ended]
    if len(rows) < len(has_ended):
        note(f"{table.source}: lives still in service: {len(rows):,} of {len(has_ended):,}.")
    return rows


def _failed(
    columns: dict[str, Column], ids: list[str], known: dict[str, v1.Condition]
) -> dict[str, v1.Condition]:
    if "outcome" not in columns:
        return {}
    ages = columns["age"].optional_numbers() if "age" in columns else [None] * len(ids)
    failed = {
        unit: v1.Condition(age=age or known.get(unit, v1.Condition()).age, failed=True)
        for unit, age, outcome in zip(ids, ages, log_outcomes(columns["outcome"]), strict=True)
        if outcome != "survived"
    }
    if failed:
        note(f"{columns['outcome'].place()}: failed, and so to replace now: {len(failed):,}.")
    return failed


def _saved_conditions(
    paths: Sequence[str], ids: list[str], of_sets: dict[str, str]
) -> tuple[dict[str, v1.Condition], set[str]]:
    """Those of these units, and the units that have an error instead.

    `of_sets` gives a unit's id from the one that it has in the update of a set.
    """
    updates: dict[str, wearline.UnitUpdate] = {}
    for path in paths:
        for unit in wearline.UnitUpdates(read_message(path, v1.UpdatePosteriorResponse)):
            unit.message.id = of_sets.get(unit.id, unit.id)
            if updates.setdefault(unit.id, unit) is not unit:
                raise CommandError(f"--conditions: unit {unit.id!r:.40} comes twice. Give it once.")
    own = [updates[unit] for unit in dict.fromkeys(ids) if unit in updates]
    if others := updates.keys() - set(ids):
        if not own:
            raise CommandError("--conditions: has none of the table's units. Use the same ids.")
        listed = f"{', '.join(map(repr, sorted(others))):.200}"
        note(f"Warning: --conditions: left out, as the table lacks them: {listed}.")
    note_warnings((), own, nowhere, ", which is left out")
    sound = {unit.id: unit.message.condition for unit in own if unit.error is None}
    return sound, {unit.id for unit in own} - sound.keys()


def _deadlines(column: Column, dates: Calendar | None) -> list[float | None]:
    filled = [cell for cell in column.cells if cell.strip()]
    if not filled or numbers.is_number(filled[0]):
        times = column.optional_numbers()
        if filled and all(_SERIAL_DAYS[0] < it < _SERIAL_DAYS[1] for it in times if it is not None):
            note(
                f"Warning: {column.place()}: read {filled[0]!r:.40} as a time from now. "
                "If it is a spreadsheet's number for a date, write it as YYYY-MM-DD."
            )
        return times
    days = read_dates([column])[0]
    if dates is None:
        raise CommandError(f"{column.place()}: holds dates. Give --start-date.")
    return [None if day is None else max(dates.time_of(day), 0) for day in days]
