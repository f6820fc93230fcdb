"""The flag or cell behind a field of a plan's request."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wearline.columns import rows_by_label
from wearline_service.cli.fields import flag_of, in_words
from wearline_service.cli.planning.units import Units

_TERMS = {"hours": "job_hours"} | {
    name: f"{name}_cost" for name in ("preventive", "corrective", "inspection", "overhaul")
}


@dataclass(frozen=True)
class Places:
    """Its `locate` is a `Locate`."""

    units: Units
    groups: Sequence[str]
    """Each unit's."""
    costs: str | None
    by_group: Mapping[str, Mapping[str, float]]
    stopped: Sequence[str]

    def group_of(self, field: str) -> str | None:
        match = re.match(r"groups\[(\d+)\]", field)
        return match and list(dict.fromkeys(self.groups))[int(match[1])]

    def locate(self, field: str) -> str | None:
        if cell := re.fullmatch(r"(unit|group|site|age|deadline)\[(\d+)\]", field):
            return self._cell(cell[1], int(cell[2]))
        if site := re.match(r"sites\[(\d+)\]\.(\w+)", field):
            is_stopped = site[2] == "name" and int(site[1]) < len(set(self.stopped))
            return "--stopped" if is_stopped else "--shutdown"
        if own := re.fullmatch(r"by_group\[(.*)\]\.(\w+)", field):
            return f"{self.costs}, {own[2]} of group {own[1]}"
        if (group := self.group_of(field)) is not None:
            return self._in_group(group, field.partition(".")[2])
        others = {"shutdown_periods": "--shutdown", "groups": "The table of units"}
        return others.get(field) or flag_of(field)

    def _cell(self, role: str, row: int) -> str:
        column = self.units.columns.get(role)
        return column.place(row) if column else f"Unit {self.units.ids[row]!r:.40}"

    def _in_group(self, group: str, field: str) -> str:
        name = field.rpartition(".")[2]
        if unit := re.match(r"(units|deadline)\[(\d+)\]", field):
            role = "deadline" if "deadline" in field else name
            return self._cell(role, rows_by_label(list(self.groups))[group][int(unit[2])])
        term, whose = _TERMS.get(name, name), f" of group {group!r:.40}" * bool(group)
        if term in self.by_group.get(group, ()):
            return f"{self.costs}, {term}{whose}"
        flag = None if field.startswith("problem.model") else flag_of(term)
        return f"{flag or in_words(field) or 'The units'}{whose}"
