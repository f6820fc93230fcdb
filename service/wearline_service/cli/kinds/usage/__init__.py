"""Event logs of usage, from a table or XES."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

import wearline
from wearline import v1
from wearline.columns import rows_by_label
from wearline.kinds.usage import limit_table
from wearline.present import describe
from wearline.results.update_words import describe_updates
from wearline.views.base import Answer
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Backtest, Kind, Loaded, Reader, Shape, Source
from wearline_service.cli.reading import clock, roles, xes
from wearline_service.cli.reading.covariates import is_numeric
from wearline_service.cli.reading.names import keyword, time_unit
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.options import refuse_reading_flags
from wearline_service.cli.reading.reader import read_table
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.text import note

_ENDS = "outcome status failed failure censored suspended survived"
_ROLES = (
    units.UNIT,
    roles.Role("age", "ages or times", f"{roles.AGE.usual_names} timestamp time_timestamp date"),
    roles.Role("mode", "modes entered", "mode state activity event concept_name"),
    roles.Role("outcome", "outcomes", f"{_ENDS} case_{_ENDS.replace(' ', ' case_')}", False),
)


@dataclass(frozen=True)
class _Events:
    columns: dict[str, Column]
    unit: list[str]
    age: list[float]
    mode: list[str]
    failed: list[bool]
    last_rows: list[int]


def _open(path: str, wanted: Sequence[roles.Role]) -> Table:
    if not xes.is_xes(path):
        return read_table(path, wanted)
    table_flags = ("sheet", "encoding", "separator", "decimal", "header_row", "last_row")
    refuse_reading_flags("does not apply to XES", *table_flags)
    conditions = click.get_current_context().params["where"]
    filters = {each.partition("=")[0].strip() for each in conditions}
    return xes.read_xes(path, lambda key: key in filters or any(r.may_be(key) for r in wanted))


def _modes(column: Column, known: Sequence[str]) -> list[str]:
    """Names that differ only in case are one mode, spelt as it is known or as it first appears."""
    names = {cell: cell.strip() for cell in column.cells}
    spellings = {name.casefold(): name for name in reversed([*known, *names.values()])}
    for cell, name in names.items():
        if name not in known and (usual := spellings[name.casefold()]) != name:
            note(f"{column.place()}: took {name!r:.40} as {usual!r:.40}.")
            names[cell] = usual
    return [names[cell] for cell in column.cells]


def _events(source: Source, known: Sequence[str], needs_ends: bool = True) -> _Events:
    table, flags = source.table, source.flags
    all_failed, failure_events = flags.get("all_failed", False), flags["failure_events"]
    if all_failed and failure_events:
        raise CommandError("--all-failed: contradicts --failure-event. Give one of them.")
    by_flag = all_failed or bool(failure_events)
    if by_flag and _ROLES[-1].is_flagged():
        raise CommandError("--outcome-column: another flag says who failed. Give one of them.")
    columns = roles.find_columns(table, _ROLES[:-1] if by_flag else _ROLES)
    ids, modes = columns["unit"].labels(), _modes(columns["mode"], (*known, *failure_events))
    ages = clock.ages(columns["age"], ids, flags["from_first_event"])
    if absent := set(failure_events) - set(modes) if needs_ends else None:
        place = columns["mode"].place()
        raise CommandError(f"--failure-event: {min(absent)!r:.40} is not in {place}. Correct it.")
    failed, of_traces = [mode in failure_events for mode in modes], all_failed
    if (outcome := columns.get("outcome")) is not None:
        words = units.log_outcomes(outcome)
        if "failed_earlier" in words:
            place = outcome.place(words.index("failed_earlier"))
            raise CommandError(f"{place}: is not an exact end. Write failed or survived.")
        failed = [word == "failed" for word in words]
        of_traces = outcome.name.startswith(xes.TRACE_PREFIX)
    elif needs_ends and not by_flag:
        raise CommandError(
            f"{table.source}: does not say which units failed. "
            "Give --outcome-column, --failure-event or --all-failed."
        )
    last_rows = [
        max(rows, key=lambda row: (ages[row], failed[row], row))
        for rows in rows_by_label(ids).values()
    ]
    if of_traces:
        ends = {row for row in last_rows if all_failed or failed[row]}
        failed = [row in ends for row in range(len(ids))]
    if needs_ends and outcome is not None:
        units.require_outcomes(outcome, [[row] for row in last_rows])
    return _Events(columns, ids, ages, modes, failed, last_rows)


def _log(source: Source, known: Sequence[str]) -> Loaded:
    events = _events(source, known)
    columns = {"outcome": events.columns["mode"], **events.columns}

    def locate(field: str) -> str | None:
        name = field.removeprefix("backtest.").removeprefix("usage_log.")
        if name.startswith("known_modes"):
            return "--wear-rate"
        if name.startswith("mode_names"):
            return columns["mode"].place()
        return roles.cell_of(columns, f"usage_log.{name}")

    arguments = {name: getattr(events, name) for name in ("unit", "age", "mode", "failed")}
    return Loaded(arguments, locate)


def _modes_of(model: v1.Model) -> list[str]:
    return [each.name for each in model.usage_wear.modes]


def _log_to_replay(source: Source) -> Loaded:
    return _log(source, _modes_of(source.model))


def _log_to_fit(source: Source) -> Loaded:
    known: dict[str, float] = {}
    for given in source.flags["wear_rates"]:
        name, _, rate = (part.strip() for part in given.rpartition("="))
        try:
            if not name or name in known:
                raise ValueError(name)
            known[name] = float(rate)
        except ValueError:
            problem = f"cannot use {given!r:.40}. Give each mode once, as in off=0."
            raise CommandError(f"--wear-rate: {problem}") from None
    options = {"wear_rates": known, "capacity_family": source.flags["capacity_family"]}
    return _log(source, list(known)).plus(options)


def _has_modes(table: Table) -> bool:
    """A column such as `event` may hold outcomes instead."""
    mode = _ROLES[2]
    known = {"", "inspection", "inspected", "failed", "failure", *roles.SURVIVED}
    columns = [table.column(at) for at, name in enumerate(table.header) if mode.may_be(name)]
    words = {keyword(cell) for it in columns if not is_numeric(it) for cell in set(it.cells)}
    return mode.is_flagged() or (units.repeat(table) and len(words - known) > 1)


def _log_to_advise(source: Source) -> Loaded:
    (ages,) = roles.find_positions(source.table, _ROLES[1:2])
    return _log(source, ()).for_advice(time_unit(source.table.header[ages]))


def _new_events(source: Source) -> Loaded:
    names = _modes_of(source.model)
    events = _events(source, names, needs_ends=False)
    relative = source.flags["from_first_event"] or not is_number(events.columns["age"].cells[0])
    if relative and click.get_current_context().params["conditions"]:
        raise CommandError(
            "--conditions: needs ages, but these times count from each unit's first event. "
            "Give the whole log and leave the flag out."
        )
    unit, age, mode = events.unit, events.age, events.mode
    last = set(events.last_rows)
    for row, has_failed in enumerate(events.failed):
        if has_failed and row not in last:
            place = events.columns["age"].place(row)
            raise CommandError(f"{place}: the unit fails, then goes on. Give each life its own id.")
    failed = units.failed_units(unit, age, ["failed" if it else "survived" for it in events.failed])
    outcome = events.columns.get("outcome")
    # A last row that enters no mode says only that the unit still worked.
    seen = {
        row
        for row in last
        if mode[row] not in names and (not mode[row] or (outcome and outcome.cells[row].strip()))
    }
    current = {unit[row]: age[row] for row in sorted(seen) if unit[row] not in failed}
    # Of a unit's events at one age, the last counts.
    latest = {
        (unit[row], age[row]): row
        for row in range(len(unit))
        if unit[row] not in failed and row not in seen
    }
    read = list(latest.values())
    in_readings = units.locate_readings(
        unit, read, lambda at: roles.cell_of(events.columns, f"log.{at}")
    )

    def locate(field: str) -> str | None:
        if cell := re.fullmatch(r"mode\[(\d+)\]", field):
            return events.columns["mode"].place(read[int(cell[1])])
        return in_readings(field)

    arguments = {
        name: [getattr(events, name)[row] for row in read] for name in ("unit", "age", "mode")
    }
    return Loaded(arguments | {"current_age": current, "conditions": failed}, locate)


def _describe(result: Answer[Any], model: v1.Model, policy: v1.Policy) -> list[str]:
    by_mode = policy.HasField("wear_limits")
    if isinstance(result, wearline.UnitUpdates):
        return describe_updates(result, limits_by_mode=by_mode)
    if isinstance(result, wearline.Optimum) and by_mode:
        return [*describe(result), "", *limit_table(model.usage_wear, policy.wear_limits)]
    return describe(result)


_EVENT_OPTIONS = (
    click.Option(
        ["--from-first-event"],
        is_flag=True,
        help="Times that are numbers are not ages: count from each unit's first event.",
    ),
    click.Option(
        ["--failure-event", "failure_events"],
        metavar="NAME",
        multiple=True,
        help="In place of outcomes: an event of this name is a failure.",
    ),
)
_LOG_OPTIONS = (
    *_EVENT_OPTIONS,
    click.Option(
        ["--all-failed"], is_flag=True, help="In place of outcomes: each last event is a failure."
    ),
)
_FIT_OPTIONS = (
    *_LOG_OPTIONS,
    click.Option(
        ["--wear-rate", "wear_rates"],
        metavar="MODE=RATE",
        multiple=True,
        help="A wear rate that is known, as in off=0.",
    ),
    click.Option(
        ["--capacity-family"],
        metavar="NAME",
        help="weibull (the default), lognormal, log_logistic or exponential.",
    ),
)


def _report(model: v1.Model) -> ModelReport[wearline.UsageFit]:
    from wearline_service.cli.kinds.usage.report import UsageReport

    return UsageReport(model)


KIND = Kind(
    name="usage",
    model_type=v1.UsageWear,
    examples=["events.xes.gz --model usage --time-unit hours --out model.json"],
    records=Reader(_log_to_fit, _ROLES, _FIT_OPTIONS, _open),
    fit=lambda client, records: client.fit_usage_log(**records),
    report=_report,
    backtest=Backtest(
        Reader(_log_to_replay, _ROLES, _LOG_OPTIONS, _open), lambda log: wearline.usage_log(**log)
    ),
    units=Reader(_new_events, _ROLES, _EVENT_OPTIONS, _open),
    shape=Shape(Reader(_log_to_advise, _ROLES, _LOG_OPTIONS, _open), _has_modes, xes.is_xes),
    describe=_describe,
)
