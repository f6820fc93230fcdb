"""Raw readings of a level that rises in jumps."""

from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline_service.cli.flags import family_options, flag_of_family
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Backtest, Kind, Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.log.plain import Log
from wearline_service.cli.reading.names import keyword
from wearline_service.cli.reading.numbers import Stored
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.text import note

_CAUSE = roles.Role("cause", "what ended each life", "cause failure_cause failure_mode", False)
_ROLES = (units.UNIT, roles.AGE, roles.LEVEL, roles.OUTCOME, _CAUSE)
_CAUSES = {word: word for word in ("age", "level", "alarm")} | dict.fromkeys(
    (*roles.NO_CAUSE, "", "unknown"), ""
)


def _paths(table: Table, base_level: float) -> Loaded:
    columns = roles.find_columns(table, _ROLES)
    ends = units.last_rows(columns["unit"], columns["age"].numbers())
    columns = units.without_gaps(columns, {row for rows in ends for row in rows})
    ages = columns["age"].numbers()
    ends = units.last_rows(columns["unit"], ages)
    units.require_outcomes(columns["outcome"], ends)
    arguments: dict[str, Any] = {
        "unit": units.unit_ids(columns["unit"]),
        "age": ages,
        "level": _readings(columns["level"], ends, base_level),
        "outcome": units.log_outcomes(columns["outcome"]),
    }
    if "cause" in columns:
        arguments["cause"] = columns["cause"].read(
            lambda cell: _CAUSES[keyword(cell)], "age, level or alarm, or nothing"
        )
    return Loaded.of(arguments, columns)


def _readings(column: Column, ends: list[list[int]], base_level: float) -> list[float]:
    """An end may have no reading. The base level stands in, since it moves no envelope."""
    cells = list(column.cells)
    unread = [row for rows in ends for row in rows if not cells[row].strip()]
    for row in unread:
        cells[row] = Stored(base_level)
    if unread:
        note(f"Ends with no reading, which keep the level that they had: {len(unread):,}.")
    return replace(column, cells=cells).numbers()


def _paths_to_fit(source: Source) -> Loaded:
    paths = _paths(source.table, source.flags["base_level"] or 0.0)
    return paths.plus(source.given(), flag_of_family)


def _paths_to_replay(source: Source) -> Loaded:
    return _paths(source.table, source.model.jump_degradation.envelope.base_level)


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
_COMPARE_CLASSES = click.Option(
    ["--compare-classes"], is_flag=True, help="For jump degradation: give the best of each class."
)


def _report(model: v1.Model) -> ModelReport[wearline.JumpFit]:
    from wearline_service.cli.kinds.jumps.report import JumpReport

    return JumpReport(model)


KIND = Kind(
    name="jumps",
    model_type=v1.JumpDegradation,
    examples=["jumps.csv --model jumps --check-assumptions --out model.json"],
    records=Reader(_paths_to_fit, _ROLES, _FIT_OPTIONS, log=Log("level")),
    fit=lambda client, records: client.fit_jump_paths(**records),
    report=_report,
    backtest=Backtest(
        Reader(_paths_to_replay, _ROLES, log=Log("level")), lambda it: wearline.jump_paths(**it)
    ),
    units=units.LEVELS,
    rows_to_validate=lambda arguments: 5000,
    optimize_options=[_COMPARE_CLASSES],
)
