"""Histories with readings: start/stop rows, or an inspection log."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline.columns import rows_by_label
from wearline.keywords import keywords
from wearline.kinds.hazards.inspections import EMPTY_READING_RULES, FIRST_READING_RULES
from wearline.kinds.hazards.requests import HazardsOptions
from wearline.messages import MessageLike
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.kinds.base import Kind, Loaded, Reader
from wearline_service.cli.kinds.wiener import UNTIL_AGE, rows_until
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.covariates import Layout, find_layout
from wearline_service.cli.reading.table import Table

_UNIT = replace(roles.UNIT, required=True)
_START = roles.Role("start_age", "ages at which rows begin", "start_age start tstart")
_END = roles.Role("end_age", "ages at which rows end", "end_age end stop stop_age tstop")
_SPAN_ROLES = (_UNIT, _START, _END, roles.OUTCOME)
_LOG_ROLES = (_UNIT, roles.AGE, roles.OUTCOME)
_UNIT_ROLES = (roles.UNIT, roles.AGE, replace(roles.OUTCOME, required=False))
_ROLES = (*_LOG_ROLES, _START, _END)
_INSPECTED = ("", "inspection", "inspected")


def _has_spans(table: Table) -> bool:
    ends = [replace(role, required=False) for role in (_START, _END)]
    if _START.is_flagged() or _END.is_flagged():
        return True
    return not roles.AGE.is_flagged() and len(roles.find_positions(table, ends)) == len(ends)


def _records(
    table: Table, names: Sequence[str] | None, ignored: Sequence[str] = (), **rules: str | None
) -> Loaded:
    given = {name: rule for name, rule in rules.items() if rule is not None}
    arguments: dict[str, Any]
    if _has_spans(table):
        if given:
            flag = min(given).replace("_", "-")
            raise CommandError(f"--{flag}: is for inspection logs, but these are start/stop rows.")
        layout = find_layout(table, _SPAN_ROLES, names, ignored)
        arguments = {name: layout.columns[name].numbers() for name in ("start_age", "end_age")}
        arguments["outcome"] = roles.outcomes(layout.columns["outcome"])
        arguments["covariates"] = {name: each.numbers() for name, each in layout.readings.items()}
    else:
        layout = find_layout(table, _LOG_ROLES, names, ignored)
        _require_ends(layout)
        arguments = {"age": layout.columns["age"].numbers(), "outcome": _outcomes(layout), **given}
        arguments["covariates"] = {
            name: each.optional_numbers() for name, each in layout.readings.items()
        }
    return Loaded(arguments | {"unit": layout.columns["unit"].labels()}, layout.locate)


def _outcomes(layout: Layout) -> list[str]:
    column = layout.columns["outcome"]
    cells = ["survived" if _only_inspected(cell) else cell for cell in column.cells]
    return roles.outcomes(replace(column, cells=cells))


def _only_inspected(cell: str) -> bool:
    return cell.strip().casefold() in _INSPECTED


def _require_ends(layout: Layout) -> None:
    ages, outcome = layout.columns["age"].numbers(), layout.columns["outcome"]
    for rows in rows_by_label(layout.columns["unit"].labels()).values():
        last = max(rows, key=lambda row: (ages[row], bool(outcome.cells[row].strip())))
        if not outcome.cells[last].strip():
            raise CommandError(
                f"{outcome.place(last)}: is empty in the unit's last row. Write failed or survived."
            )


def _records_to_fit(table: Table, **flags: Any) -> Loaded:
    chosen, ignored = listed_names(flags.pop("covariates")), listed_names(flags.pop("ignore"))
    if (age_alone := flags.pop("no_covariates")) and chosen:
        raise CommandError("--no-covariates: contradicts --covariates. Give one of them.")
    rules = {name: flags.pop(name) for name in ("before_first_reading", "empty_readings")}
    flags["bands"] = {
        name: _numbers("--bands", cuts) or []
        for name, _, cuts in (each.partition("=") for each in flags["bands"])
    }
    flags["risk_score_cuts"] = _numbers("--risk-score-cuts", flags["risk_score_cuts"])
    flags["period_start_ages"] = _numbers("--period-start-ages", flags["period_start_ages"])
    records = _records(table, [] if age_alone else chosen or None, ignored, **rules)

    def locate(field: str) -> str | None:
        if field.startswith("histories.process.bands"):
            return "--bands" if flags["bands"] else "--risk-score-cuts"
        renamed = {"interval": "--process-interval", "skip": "--skip-process"}
        return renamed.get(field.removeprefix("histories.process.")) or records.locate(field)

    return Loaded(records.arguments | flags, locate)


def _numbers(flag: str, text: str | None) -> list[float] | None:
    try:
        return [float(each) for each in text.split(",")] if text else None
    except ValueError:
        raise CommandError(f"{flag}: write {text!r:.40} as numbers, as in 10,20.") from None


def _covariates_of(model: v1.Model) -> list[str]:
    return [each.name for each in model.proportional_hazards.covariates]


def _records_to_replay(table: Table, model: v1.Model, **rules: str | None) -> Loaded:
    return _records(table, _covariates_of(model), (), **rules)


def _latest_readings(table: Table, model: v1.Model, until_age: float | None) -> Loaded:
    if until_age is not None:
        (position,) = roles.find_positions(table, [roles.AGE])
        table = table.only(rows_until(table.column(position), until_age))
    layout = find_layout(table, _UNIT_ROLES, _covariates_of(model), ())
    ages = layout.columns["age"].numbers()
    ids = layout.columns["unit"].labels() if "unit" in layout.columns else ["0"] * len(ages)
    outcomes = _outcomes(layout) if "outcome" in layout.columns else []
    failed = {
        ids[row]: v1.Condition(age=max(ages[row], 0), failed=True)
        for row, outcome in enumerate(outcomes)
        if outcome != "survived"
    }
    # A row with no readings says only that the unit still worked.
    read: list[int] = []
    current: dict[str, float] = {}
    for row, label in enumerate(ids):
        if label in failed:
            if ages[row] > failed[label].age:
                place = layout.columns["age"].place(row)
                raise CommandError(f"{place}: is after the failure. Give a replacement a new id.")
        elif any(column.cells[row] for column in layout.readings.values()):
            read.append(row)
        else:
            current[label] = max(ages[row], current.get(label, ages[row]))
    for row in read:
        if current.get(ids[row], ages[row]) < ages[row]:
            del current[ids[row]]
    readings = {name: column.only(read) for name, column in layout.readings.items()}
    rows_of_units = list(rows_by_label([ids[row] for row in read]).values())

    def locate(field: str) -> str | None:
        pattern = r"units\[(\d+)\]\.readings\.(age|covariates\[\d+\]\.values)\[(\d+)\]"
        if (cell := re.fullmatch(pattern, field)) is None:
            return None
        return layout.locate(f"{cell[2]}[{read[rows_of_units[int(cell[1])][int(cell[3])]]}]")

    arguments = {
        "unit": [ids[row] for row in read],
        "age": [ages[row] for row in read],
        "covariates": {name: column.numbers() for name, column in readings.items()},
    }
    return Loaded(arguments | {"current_age": current, "conditions": failed}, locate)


def _fit(client: wearline.Client, **arguments: Any) -> wearline.HazardsFit:
    return (client.fit_inspection_log if "age" in arguments else client.fit_histories)(**arguments)


def _message(**arguments: Any) -> MessageLike:
    if "age" in arguments:
        return wearline.inspection_log(**arguments)
    return wearline.histories(**arguments)


def _option(name: str, **parsing: Any) -> click.Option:
    """The flag of one of the client's `HazardsOptions`."""
    (text,) = (each.description for each in keywords(HazardsOptions) if each.name == name)
    return click.Option([f"--{name.replace('_', '-')}"], help=text, **parsing)


_LOG_OPTIONS = (
    click.Option(
        ["--before-first-reading"],
        type=click.Choice(FIRST_READING_RULES),
        help="In a log: take a first reading back to age 0, or start the history there. "
        "Default auto: fill back from up to 1.5 usual intervals.",
    ),
    click.Option(
        ["--empty-readings"],
        type=click.Choice(EMPTY_READING_RULES),
        help="In a log: refuse them (the default), or use the unit's previous value.",
    ),
)
_FIT_OPTIONS = (
    click.Option(
        ["--covariates"],
        metavar="NAME,...",
        multiple=True,
        help="The columns of readings. Default: every numeric column that has no other role.",
    ),
    click.Option(["--ignore"], metavar="NAME,...", multiple=True, help="Columns to leave out."),
    click.Option(["--no-covariates"], is_flag=True, help="Fit age alone."),
    *_LOG_OPTIONS,
    _option("ridge", type=float),
    _option("backward_selection", is_flag=True),
    _option("significance", type=float),
    _option("bands", metavar="NAME[=CUT,...]", multiple=True),
    _option("risk_score_cuts", metavar="CUT,..."),
    _option("band_count", type=int),
    _option("period_start_ages", metavar="AGE,..."),
    _option("process_interval", type=float),
    _option("skip_process", is_flag=True),
    _option("diagnostics", is_flag=True),
    _option("stratify_by", metavar="NAME"),
    _option("strata", type=int),
)

KIND = Kind(
    "hazards",
    model_field="proportional_hazards",
    fit=Reader(_records_to_fit, _ROLES, _FIT_OPTIONS),
    fit_method=_fit,
    backtest=Reader(_records_to_replay, _ROLES, _LOG_OPTIONS, takes_model=True),
    data_message=_message,
    update=Reader(_latest_readings, _UNIT_ROLES, [UNTIL_AGE], takes_model=True),
)
