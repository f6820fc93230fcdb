"""Histories with readings: start/stop rows, or an inspection log."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline.keywords import keywords
from wearline.kinds.hazards.inspections import EMPTY_READING_RULES, FIRST_READING_RULES
from wearline.kinds.hazards.requests import HazardsOptions
from wearline.messages import MessageLike
from wearline.present import describe
from wearline.present.wording import worded
from wearline.results.policy_words import rule_table
from wearline.views.base import Answer
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Arguments, Backtest, Kind, Loaded, Reader, Shape, Source
from wearline_service.cli.kinds.hazards import columns
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.categories import indicator_names, with_indicators
from wearline_service.cli.reading.covariates import IGNORE, Layout, find_layout, readings_option
from wearline_service.cli.reading.log.columns import INSPECTED, position
from wearline_service.cli.reading.log.plain import Log
from wearline_service.cli.reading.table import Table
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.text import note

_START = roles.Role("start_age", "ages at which rows begin", "start_age start tstart")
_END = roles.Role("end_age", "ages at which rows end", "end_age end stop stop_age tstop")
_SPAN_ROLES = (units.UNIT, _START, _END, roles.OUTCOME)
_LOG_ROLES = (units.UNIT, roles.AGE, roles.OUTCOME)
_ROLES = (*_LOG_ROLES, _START, _END)
_LOG_RULES = ("before_first_reading", "empty_readings")


def _has_spans(table: Table) -> bool:
    ends = [replace(role, required=False) for role in (_START, _END)]
    if _START.is_flagged() or _END.is_flagged():
        return True
    return not roles.AGE.is_flagged() and len(roles.find_positions(table, ends)) == len(ends)


_LOG = Log("covariates", has_spans=_has_spans)


def _has_lives(table: Table) -> bool:
    """Whether each row is a whole life: it has no id, or else an entry age or a count."""
    if position(table, roles.UNIT) is None:
        return True
    has_more = any(position(table, role) is not None for role in (roles.ENTRY_AGE, columns.COUNT))
    return has_more and not units.repeat(table)


def _layout(
    table: Table, wanted: Sequence[roles.Role], names: Sequence[str] | None, ignored: Sequence[str]
) -> Layout:
    names = columns.covariates(table, wanted, ignored) if names is None else names
    names = indicator_names(table, names)
    return find_layout(with_indicators(table, names), wanted, names, ignored)


def _records(source: Source, names: Sequence[str] | None, ignored: Sequence[str] = ()) -> Loaded:
    table, given = source.table, source.given(*_LOG_RULES)
    arguments: dict[str, Any]
    has_spans, has_lives = _has_spans(table), _has_lives(table)
    if given and (has_spans or has_lives):
        flag, rows = min(given).replace("_", "-"), "start/stop rows" if has_spans else "lives"
        raise CommandError(f"--{flag}: is for inspection logs, but these are {rows}.")
    if has_lives:
        return _lives(table, has_spans, names, ignored)
    if has_spans:
        layout = _layout(table, _SPAN_ROLES, names, ignored)
        arguments = {name: layout.columns[name].numbers() for name in ("start_age", "end_age")}
        arguments["outcome"] = roles.outcomes(layout.columns["outcome"])
        arguments["covariates"] = {name: each.numbers() for name, each in layout.readings.items()}
    else:
        layout = _layout(table, _LOG_ROLES, names, ignored)
        ages, outcome = layout.columns["age"].numbers(), layout.columns["outcome"]
        units.require_outcomes(outcome, units.last_rows(layout.columns["unit"], ages))
        arguments = {"age": ages, "outcome": units.log_outcomes(outcome, INSPECTED)}
        arguments |= {"empty_readings": "carry_forward"} | given
        readings, ids = layout.readings, layout.columns["unit"].labels()
        if "empty_readings" not in given:
            readings = {
                name: columns.carried(it, ids, ages, only_first=True)
                for name, it in readings.items()
            }
        arguments["covariates"] = {name: it.optional_numbers() for name, it in readings.items()}
    return Loaded(arguments | {"unit": layout.columns["unit"].labels()}, layout.locate)


def _lives(
    table: Table, has_spans: bool, names: Sequence[str] | None, ignored: Sequence[str]
) -> Loaded:
    table = columns.one_row_for_each_unit(table, [*(names or ()), *ignored])
    times = (_START, _END) if has_spans else (roles.ENTRY_AGE, roles.AGE)
    layout = _layout(table, (roles.UNIT, *times, roles.OUTCOME), names, ignored)
    note(f"Each row is taken as one life. If a unit has several, give {roles.UNIT.flag}.")
    start, end = layout.columns.get(times[0].name), layout.columns[times[1].name]
    starts = start.optional_numbers() if start else [None] * len(table.rows)
    arguments = {
        "unit": list(range(len(table.rows))),
        "start_age": [age or 0.0 for age in starts],
        "end_age": end.numbers(),
        "outcome": roles.outcomes(layout.columns["outcome"]),
        "covariates": {name: each.numbers() for name, each in layout.readings.items()},
    }
    places = layout.columns | {"start_age": start or end, "end_age": end}
    return Loaded(arguments, replace(layout, columns=places).locate)


def _records_to_fit(source: Source) -> Loaded:
    flags = source.besides(*_LOG_RULES)
    chosen, ignored = listed_names(flags.pop("covariates")), listed_names(flags.pop("ignore"))
    if (age_alone := flags.pop("no_covariates")) and chosen:
        raise CommandError("--no-covariates: contradicts --covariates. Give one of them.")
    flags["bands"] = {
        name: _numbers("--bands", cuts) or []
        for name, _, cuts in (each.partition("=") for each in flags["bands"])
    }
    flags["risk_score_cuts"] = _numbers("--risk-score-cuts", flags["risk_score_cuts"])
    flags["period_start_ages"] = _numbers("--period-start-ages", flags["period_start_ages"])
    records = _records(source, [] if age_alone else chosen or None, ignored)

    def locate(field: str) -> str | None:
        if field.startswith("histories.process.bands"):
            return "--bands" if flags["bands"] else "--risk-score-cuts"
        renamed = {"interval": "--process-interval", "skip": "--skip-process"}
        return renamed.get(field.removeprefix("histories.process."))

    return records.plus(flags, locate)


def _spans_to_advise(source: Source) -> Loaded:
    chosen, ignored = (listed_names(source.flags[name]) for name in ("covariates", "ignore"))
    spans = _records(replace(source, flags=dict.fromkeys(_LOG_RULES)), chosen or None, ignored)
    renamed = {"end_age": "age", "covariates": "sensors"}
    arguments = {renamed.get(name, name): value for name, value in spans.arguments.items()}
    return Loaded(arguments, lambda at: spans.locate(re.sub(r"^age\b", "end_age", at)))


def _numbers(flag: str, text: str | None) -> list[float] | None:
    try:
        return [float(each) for each in text.split(",")] if text else None
    except ValueError:
        raise CommandError(f"{flag}: write {text!r:.40} as numbers, as in 10,20.") from None


def _covariates_of(model: v1.Model) -> list[str]:
    return [each.name for each in model.proportional_hazards.covariates]


def _records_to_replay(source: Source) -> Loaded:
    return _records(source, _covariates_of(source.model))


def _latest_readings(source: Source) -> Loaded:
    table = units.until(source.table, source.flags["until_age"])
    layout = _layout(table, units.STATE_ROLES, _covariates_of(source.model), ())
    ages = layout.columns["age"].numbers()
    ids = layout.columns["unit"].labels() if "unit" in layout.columns else ["0"] * len(ages)
    outcome = layout.columns.get("outcome")
    outcomes = units.log_outcomes(outcome, INSPECTED) if outcome else []
    failed = units.failed_units(ids, ages, outcomes)
    units.refuse_rows_after(failed, ids, layout.columns["age"])
    # A row with no readings says only that the unit still worked.
    read: list[int] = []
    current: dict[str, float] = {}
    for row, label in enumerate(ids):
        if label in failed:
            continue
        if any(column.cells[row] for column in layout.readings.values()):
            read.append(row)
        else:
            current[label] = max(ages[row], current.get(label, ages[row]))
    for row in read:
        if current.get(ids[row], ages[row]) < ages[row]:
            del current[ids[row]]
    owners, times = [ids[row] for row in read], [ages[row] for row in read]
    readings = {
        name: columns.carried(it.only(read), owners, times) for name, it in layout.readings.items()
    }
    arguments = {
        "unit": owners,
        "age": times,
        "covariates": {name: column.numbers() for name, column in readings.items()},
    }
    locate = units.locate_readings(ids, read, layout.locate)
    return Loaded(arguments | {"current_age": current, "conditions": failed}, locate)


def _fit(client: wearline.Client, arguments: Arguments) -> wearline.HazardsFit:
    return (client.fit_inspection_log if "age" in arguments else client.fit_histories)(**arguments)


def _message(arguments: Arguments) -> MessageLike:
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
        help="In a log: refuse them, or use the unit's previous value (the default).",
    ),
)
_FIT_OPTIONS = (
    readings_option("--covariates"),
    IGNORE,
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
_ONLY_AT_INSPECTIONS = click.Option(
    ["--only-at-inspections"],
    is_flag=True,
    help="For proportional hazards: replace at no other time.",
)


def _report(model: v1.Model) -> ModelReport[wearline.HazardsFit]:
    from wearline_service.cli.kinds.hazards.report import HazardsReport

    return HazardsReport(model)


def _describe(result: Answer[Any], model: v1.Model, policy: v1.Policy) -> list[str]:
    """An evaluation does not hold its policy, whose limits are then added."""
    if not isinstance(result, wearline.Evaluation):
        return describe(result)
    with worded(usual_life=result.cycle_length):
        return [*describe(result), *rule_table(policy)]


KIND = Kind(
    name="hazards",
    model_type=v1.ProportionalHazards,
    examples=["inspections.csv --model hazards --units 1-70 --out model.json"],
    records=Reader(_records_to_fit, _ROLES, _FIT_OPTIONS, log=_LOG),
    fit=_fit,
    report=_report,
    backtest=Backtest(Reader(_records_to_replay, _ROLES, _LOG_OPTIONS, log=_LOG), _message),
    units=Reader(
        _latest_readings, units.STATE_ROLES, [units.UNTIL_AGE], log=Log("covariates", current=True)
    ),
    shape=Shape(
        Reader(_spans_to_advise, _SPAN_ROLES, (readings_option("--covariates"), IGNORE)),
        lambda table: units.repeat(table) and _has_spans(table),
    ),
    describe=_describe,
    optimize_options=[_ONLY_AT_INSPECTIONS],
)
