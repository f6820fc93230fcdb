"""Raw readings of a level that rises in jumps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import family_options, flag_of
from wearline_service.cli.kinds.base import Kind, Loaded, Reader
from wearline_service.cli.kinds.wiener import READINGS, unit_ids
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.names import keyword
from wearline_service.cli.reading.numbers import Stored
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

_CAUSE = roles.Role("cause", "what ended each life", "cause failure_cause failure_mode", False)
_ROLES = (replace(roles.UNIT, required=True), roles.AGE, roles.LEVEL, roles.OUTCOME, _CAUSE)
_CAUSES = {word: word for word in ("age", "level", "alarm")} | dict.fromkeys(
    (*roles.NO_CAUSE, "", "unknown"), ""
)


def _paths(table: Table, base_level: float) -> Loaded:
    columns = roles.find_columns(table, _ROLES)
    ages = columns["age"].numbers()
    ends = _last_rows(columns["unit"].labels(), ages)
    arguments: dict[str, Any] = {
        "unit": unit_ids(columns["unit"]),
        "age": ages,
        "level": _readings(columns["level"], ends, base_level),
        "outcome": _outcomes(columns["outcome"], ends),
    }
    if "cause" in columns:
        arguments["cause"] = columns["cause"].read(
            lambda cell: _CAUSES[keyword(cell)], "age, level or alarm, or nothing"
        )
    return Loaded(arguments, lambda field: roles.cell_of(columns, field.removeprefix("backtest.")))


def _last_rows(units: list[str], ages: Sequence[float]) -> list[list[int]]:
    """For each unit, the rows at its greatest age."""
    ends = []
    for rows in rows_by_label(units).values():
        last_age = max(ages[row] for row in rows)
        ends.append([row for row in rows if ages[row] == last_age])
    return ends


def _readings(column: Column, ends: list[list[int]], base_level: float) -> list[float]:
    """An end may have no reading. The base level stands in, since it moves no envelope."""
    cells = list(column.cells)
    unread = [row for rows in ends for row in rows if not cells[row].strip()]
    for row in unread:
        cells[row] = Stored(base_level)
    if unread:
        note(f"Ends with no reading, which keep the level that they had: {len(unread):,}.")
    return replace(column, cells=cells).numbers()


def _outcomes(column: Column, ends: list[list[int]]) -> list[str]:
    for rows in ends:
        if not any(column.cells[row].strip() for row in rows):
            raise CommandError(
                f"{column.place(rows[-1])}: is empty in a unit's last row. "
                "Write failed or survived."
            )
    return roles.outcomes(
        replace(column, cells=[cell.strip() or "survived" for cell in column.cells])
    )


def _paths_to_fit(table: Table, **flags: Any) -> Loaded:
    given = {name: value for name, value in flags.items() if value is not None}
    paths = _paths(table, given.get("base_level", 0.0))

    def locate(field: str) -> str | None:
        return paths.locate(field) or flag_of(field.replace("_families", "_family"))

    return Loaded(paths.arguments | given, locate)


def _paths_to_replay(table: Table, model: v1.Model) -> Loaded:
    return _paths(table, model.jump_degradation.envelope.base_level)


_LAWS = {
    "interarrival": "waits",
    "jump-size": "jump sizes",
    "failure-age": "failure age",
    "failure-level": "failure level",
    "alarm-age": "age at an alarm",
}
_FIT_OPTIONS = (
    click.Option(
        ["--rank"], type=int, metavar="K", help="The level is the K-th extreme so far. Default 3."
    ),
    click.Option(["--base-level"], type=float, help="The reading at level 0. Default 0."),
    click.Option(["--falling"], is_flag=True, help="Readings fall as a unit wears."),
    *family_options(_LAWS),
    click.Option(
        ["--greatest-level"],
        type=float,
        help="A level at which every unit has failed, which allows a beta failure level.",
    ),
    click.Option(["--separate-first-wait"], is_flag=True, help="Give the first wait its own law."),
    click.Option(["--per-unit"], is_flag=True, help="Also rank families for each unit alone."),
    click.Option(["--replicates"], type=int, help="Test each fit with a bootstrap of this size."),
    click.Option(
        ["--check-assumptions"], is_flag=True, help="Test that waits and sizes are independent."
    ),
)

KIND = Kind(
    "jumps",
    model_field="jump_degradation",
    fit=Reader(_paths_to_fit, _ROLES, _FIT_OPTIONS),
    fit_method=wearline.Client.fit_jump_paths,
    backtest=Reader(_paths_to_replay, _ROLES, takes_model=True),
    data_message=wearline.jump_paths,
    update=READINGS,
)
