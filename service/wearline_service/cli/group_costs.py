"""`--costs`: a table with a row for each group, or the table of `wearline lives`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from statistics import fmean

import click

from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError
from wearline_service.cli.own_costs import COST_ROLES
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.names import key, keyword
from wearline_service.cli.reading.outcomes import PREVENTIVE
from wearline_service.cli.reading.reader import read_table
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.selection import GROUP, group_position
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

costs_option = click.option(
    "--costs",
    metavar="FILE",
    help="For a set of models: a row for each group, with any of preventive_cost, "
    "corrective_cost, units and current_age_limit; or the table of `wearline lives`.",
)
ROLES = (
    *COST_ROLES,
    Role("inspection_cost", "costs of an inspection", "inspection_cost", False),
    Role("overhaul_cost", "costs of an overhaul", "overhaul_cost", False),
    Role("units", "numbers of units in service", "units quantity", False),
    Role("current_age_limit", "today's age limits", "current_age_limit age_limit", False),
)


@dataclass(frozen=True)
class GroupCosts:
    """Figures by role, and then by group. An empty cell is left out."""

    figures: dict[str, dict[str, float]] = field(default_factory=dict)

    def of(self, group: str) -> dict[str, float]:
        """One group's figures, by role."""
        return {role: each[group] for role, each in self.figures.items() if group in each}


def read_group_costs(
    path: str | None, grouped_by: str | None, groups: Collection[str], more: Sequence[Role] = ()
) -> GroupCosts:
    """The figures of these `groups`, with those of any `more` roles. Other columns are ignored."""
    if path is None:
        return GroupCosts()
    wanted = (*ROLES, *more)
    table = read_table(path, (GROUP, *wanted))
    names = table.column(group_position(table, grouped_by))
    rows = rows_by_label(names.labels())
    if others := [name for name in rows if name not in groups]:
        listed = f"{', '.join(map(repr, others)):.200}"
        if len(others) == len(rows):
            raise CommandError(f"{names.place()}: has only {listed}. Name groups of the set.")
        note(f"Warning: {names.place()}: left out, as the set lacks them: {listed}.")
    rows = {name: own for name, own in rows.items() if name in groups}
    figures = _of_lives(table, rows) if table.positions("outcome") else {}
    for role in wanted:
        found = [at for at, name in enumerate(table.header) if role.may_be(name)]
        if len(found) > 1:
            both = " and ".join(repr(table.header[at]) for at in found)
            raise CommandError(f"{table.source}: {both} are both {role.name}. Keep one.")
        for at in found:
            figures[role.name] = figures.get(role.name, {}) | _by_group(table.column(at), rows)
    if not figures:
        known = ", ".join(role.name for role in wanted)
        raise CommandError(f"{table.source}: has no figures. Give a column of: {known}.")
    return GroupCosts(figures)


def _by_group(column: Column, rows: dict[str, list[int]]) -> dict[str, float]:
    values, figures = column.optional_numbers(), dict[str, float]()
    for name, own in rows.items():
        for row in own:
            if (value := values[row]) is None:
                continue
            if value < 0:
                raise CommandError(f"{column.place(row)}: is {value:g}. Write 0 or more.")
            if figures.setdefault(name, value) != value:
                problem = f"group {name!r:.40} has another figure in an earlier row. Give it one."
                raise CommandError(f"{column.place(row)}: {problem}")
    return figures


def _of_lives(table: Table, rows: dict[str, list[int]]) -> dict[str, dict[str, float]]:
    """The mean costs of the jobs that ended lives, and the number of lives that still run."""
    outcomes = table.column(table.positions("outcome")[0])
    words = outcomes.read_distinct(keyword, "an outcome")
    running = {name: sum(words[row] == "running" for row in own) for name, own in rows.items()}
    figures = (
        {"units": {name: float(it) for name, it in running.items()}} if "running" in words else {}
    )
    for at in (at for at, name in enumerate(table.header) if key(name) == "cost"):
        costs = table.column(at).optional_numbers()
        ended = {
            "preventive_cost": [word in PREVENTIVE for word in words],
            "corrective_cost": [each != "survived" for each in roles.outcomes(outcomes)],
        }
        for role, chosen in ended.items():
            figures[role] = {
                name: fmean(jobs)
                for name, own in rows.items()
                if (jobs := [cost for row in own if chosen[row] and (cost := costs[row])])
            }
        note(
            f"{table.source}: each group's costs are the means of its jobs. They leave out any "
            "lost production that the orders do not book."
        )
    return figures
