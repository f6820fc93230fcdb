"""Readings of wear of any shape: one signal, or many sensors."""

from typing import Any

import click

import wearline
from wearline import v1
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice, listed_names
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Backtest, Kind, Loaded, Reader, Shape, Source
from wearline_service.cli.kinds.degradation.columns import (
    AGE,
    LEVEL,
    OUTCOME,
    Layout,
    layout_for,
    layout_to_fit,
    readings,
)
from wearline_service.cli.reading import names, roles
from wearline_service.cli.reading.covariates import IGNORE, readings_option
from wearline_service.cli.reading.log.columns import INSPECTED
from wearline_service.cli.reading.log.plain import Log
from wearline_service.cli.report.model_report import ModelReport

_RECORD_ROLES = (units.UNIT, AGE, OUTCOME)
_STATE_ROLES = (roles.UNIT, AGE, OUTCOME)
_LOG = Log("sensors")


def _signal(layout: Layout) -> dict[str, list[float]]:
    return readings({name: it for name, it in layout.columns.items() if name == "level"})


def _paths(layout: Layout, all_failed: bool, has_level: bool, other_way: str = "") -> Loaded:
    ages, unit = layout.columns["age"].numbers(), layout.columns["unit"]
    arguments: dict[str, Any] = {"unit": units.unit_ids(unit), "age": ages, **_signal(layout)}
    arguments["sensors"] = readings(layout.sensors)
    arguments["operating_conditions"] = readings(layout.conditions)
    if (outcome := layout.columns.get("outcome")) is not None:
        if all_failed:
            raise CommandError(f"--all-failed: contradicts column {outcome.name!r}. Leave one out.")
        if not has_level:
            units.require_outcomes(outcome, units.last_rows(unit, ages))
        arguments["outcome"] = units.log_outcomes(outcome, INSPECTED)
    elif all_failed:
        ends = {row for rows in units.last_rows(unit, ages) for row in rows}
        arguments["outcome"] = ["failed" if row in ends else "survived" for row in range(len(ages))]
    elif not has_level:
        raise CommandError(
            f"{unit.source}: nothing says which units failed. Give --all-failed if every unit's "
            f"last row is its failure, or name a column of outcomes with {OUTCOME.flag}{other_way}."
        )
    return Loaded(arguments, layout.locate)


def _paths_to_fit(source: Source) -> Loaded:
    flags = dict(source.flags)
    all_failed, last_age = flags.pop("all_failed"), flags.pop("until_age")
    if all_failed and last_age is not None:
        raise CommandError("--all-failed: would take --until-age for a failure. Leave one out.")
    sensors, conditions, ignored = (
        listed_names(flags.pop(name)) for name in ("sensors", "operating_conditions", "ignore")
    )
    has_level, table = flags["failure_level"] is not None, units.until(source.table, last_age)
    layout = layout_to_fit(table, _RECORD_ROLES, sensors, conditions, ignored, has_level)
    if last_age is not None and not has_level:
        raise CommandError("--until-age: needs --failure-level. Give it, or leave this out.")
    other_way = ", or give --failure-level for one signal"
    return _paths(layout, all_failed, has_level, other_way).plus(flags)


def _paths_to_advise(source: Source) -> Loaded:
    flags, limit = source.flags, source.flags["failure_level"]
    sensors, conditions, ignored = (
        listed_names(flags[name]) for name in ("sensors", "operating_conditions", "ignore")
    )
    layout = layout_to_fit(
        source.table, _RECORD_ROLES, sensors, conditions, ignored, limit is not None
    )
    outcome = layout.columns.get("outcome")
    # With neither outcomes nor a level, the advice itself says what is missing.
    paths = _paths(layout, flags["all_failed"], limit is not None or outcome is None)
    time_unit = names.time_unit(layout.columns["age"].name)
    return paths.for_advice(time_unit, failure_level=limit, removed=units.removals(outcome))


def _paths_to_replay(source: Source) -> Loaded:
    index = source.model.degradation.index
    layout = layout_for(source.table, _RECORD_ROLES, index)
    return _paths(layout, source.flags["all_failed"], index.fails_at_level)


def _latest_readings(source: Source) -> Loaded:
    table = units.until(source.table, source.flags["until_age"])
    layout = layout_for(table, _STATE_ROLES, source.model.degradation.index)
    ages, outcome = layout.columns["age"].numbers(), layout.columns.get("outcome")
    ids = layout.columns["unit"].labels() if "unit" in layout.columns else ["0"] * len(ages)
    failed = units.failed_units(
        ids, ages, units.log_outcomes(outcome, INSPECTED) if outcome else []
    )
    units.refuse_rows_after(failed, ids, layout.columns["age"])
    sent = [row for row, label in enumerate(ids) if label not in failed]
    columns: dict[str, list[Any]] = {"unit": ids, "age": ages, **_signal(layout)}
    arguments: dict[str, Any] = {name: [it[row] for row in sent] for name, it in columns.items()}
    named = layout.sensors | layout.conditions
    arguments["covariates"] = readings({name: it.only(sent) for name, it in named.items()})
    return Loaded(
        arguments | {"conditions": failed}, units.locate_readings(ids, sent, layout.locate)
    )


_ALL_FAILED = click.Option(
    ["--all-failed"], is_flag=True, help="Take every unit's last row as its failure."
)
_FIT_OPTIONS = (
    click.Option(
        ["--failure-level"],
        type=float,
        help="The level of the one signal at which a unit fails. Default: learn from failures.",
    ),
    click.Option(
        ["--initial-level"],
        type=float,
        help="The level of a new unit. Default: from the earliest readings.",
    ),
    _ALL_FAILED,
    readings_option("--sensors"),
    click.Option(
        ["--operating-conditions"],
        metavar="NAME,...",
        multiple=True,
        help="The columns that shift the readings without being wear. Default: those named like "
        "settings, load, regime or ambient conditions.",
    ),
    IGNORE,
    units.UNTIL_AGE,
    click.Option(
        ["--form"],
        type=enum_choice(v1.WearForm),
        help="The one form of wear to use. Default: a blend of those that predict best.",
    ),
    click.Option(
        ["--time-power"],
        type=float,
        help="The power of age in the gamma, inverse Gaussian and Wiener forms. Default: "
        "estimated, or 1 for Wiener.",
    ),
    click.Option(["--pooled"], is_flag=True, help="Give all units one pace in those three forms."),
)
_ADVISED = ("failure_level", "all_failed", "sensors", "operating_conditions", "ignore")
_ADVICE_OPTIONS = [option for option in _FIT_OPTIONS if option.name in _ADVISED]


def _report(model: v1.Model) -> ModelReport[wearline.DegradationFit]:
    from wearline_service.cli.kinds.degradation.report import DegradationReport

    return DegradationReport(model)


KIND = Kind(
    name="degradation",
    model_type=v1.Degradation,
    examples=[
        "readings.csv --model degradation --failure-level 4 --out model.json",
        "gearboxes.csv --model degradation --out model.json",
    ],
    records=Reader(_paths_to_fit, (*_RECORD_ROLES, LEVEL), _FIT_OPTIONS, log=_LOG),
    fit=lambda client, records: client.fit_degradation_paths(**records),
    report=_report,
    backtest=Backtest(
        Reader(_paths_to_replay, (*_RECORD_ROLES, LEVEL), [_ALL_FAILED], log=_LOG),
        lambda records: wearline.degradation_paths(**records),
    ),
    shape=Shape(
        Reader(_paths_to_advise, (*_RECORD_ROLES, LEVEL), _ADVICE_OPTIONS, log=_LOG),
        lambda table: units.repeat(table) or LEVEL.is_flagged(),
    ),
    units=Reader(
        _latest_readings,
        (*_STATE_ROLES, LEVEL),
        [units.UNTIL_AGE],
        log=Log("sensors", current=True),
    ),
)
