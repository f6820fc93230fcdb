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
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Arguments, Backtest, Kind, Loaded, Reader, Shape, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.covariates import IGNORE, find_layout, readings_option
from wearline_service.cli.reading.table import Table
from wearline_service.cli.report.model_report import ModelReport

_START = roles.Role("start_age", "ages at which rows begin", "start_age start tstart")
_END = roles.Role("end_age", "ages at which rows end", "end_age end stop stop_age tstop")
_SPAN_ROLES = (units.UNIT, _START, _END, roles.OUTCOME)
_LOG_ROLES = (units.UNIT, roles.AGE, roles.OUTCOME)
_ROLES = (*_LOG_ROLES, _START, _END)
_LOG_RULES = ("before_first_reading", "empty_readings")
_INSPECTED = ("", "inspection", "inspected")


def _has_spans(table: Table) -> bool:
    ends = [replace(role, required=False) for role in (_START, _END)]
    if _START.is_flagged() or _END.is_flagged():
        return True
    return not roles.AGE.is_flagged() and len(roles.find_positions(table, ends)) == len(ends)


def _records(source: Source, names: Sequence[str] | None, ignored: Sequence[str] = ()) -> Loaded:
    table, given = source.table, source.given(*_LOG_RULES)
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
        ages, outcome = layout.columns["age"].numbers(), layout.columns["outcome"]
        units.require_outcomes(outcome, units.last_rows(layout.columns["unit"], ages))
        arguments = {"age": ages, "outcome": units.log_outcomes(outcome, _INSPECTED), **given}
        arguments["covariates"] = {
            name: each.optional_numbers() for name, each in layout.readings.items()
        }
    return Loaded(arguments | {"unit": layout.columns["unit"].labels()}, layout.locate)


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
    layout = find_layout(table, units.STATE_ROLES, _covariates_of(source.model), ())
    ages = layout.columns["age"].numbers()
    ids = layout.columns["unit"].labels() if "unit" in layout.columns else ["0"] * len(ages)
    outcome = layout.columns.get("outcome")
    outcomes = units.log_outcomes(outcome, _INSPECTED) if outcome else []
    failed = units.failed_units(ids, ages, outcomes)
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
    arguments = {
        "unit": [ids[row] for row in read],
        "age": [ages[row] for row in read],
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
        help="In a log: refuse them (the default), or use the unit's previous value.",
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


KIND = Kind(
    name="hazards",
    model_type=v1.ProportionalHazards,
    examples=["inspections.csv --model hazards --units 1-70 --out model.json"],
    records=Reader(_records_to_fit, _ROLES, _FIT_OPTIONS),
    fit=_fit,
    report=_report,
    backtest=Backtest(Reader(_records_to_replay, _ROLES, _LOG_OPTIONS), _message),
    units=Reader(_latest_readings, units.STATE_ROLES, [units.UNTIL_AGE]),
    shape=Shape(
        Reader(_spans_to_advise, _SPAN_ROLES, (readings_option("--covariates"), IGNORE)),
        lambda table: units.repeat(table) and _has_spans(table),
    ),
    optimize_options=[_ONLY_AT_INSPECTIONS],
)
