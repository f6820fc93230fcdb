"""Readings of a signal that wears towards a failure level."""

import inspect
from dataclasses import replace
from typing import Any

import click
from google.protobuf.message import Message

import wearline
from wearline import v1
from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Backtest, Kind, Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.log.plain import Log
from wearline_service.cli.report.model_report import ModelReport


def _paths(source: Source) -> Loaded:
    columns = units.without_gaps(roles.find_columns(source.table, units.LEVELS.roles))
    arguments: dict[str, Any] = {name: columns[name].numbers() for name in ("age", "level")}
    if "unit" in columns:
        arguments["unit"] = units.unit_ids(columns["unit"])
    return Loaded.of(arguments, columns)


def _paths_to_fit(source: Source) -> Loaded:
    flags = dict(source.flags)
    if flags["failure_level"] is None:
        raise CommandError("--failure-level: is missing. Give the level at which a unit fails.")
    table = units.until(source.table, flags.pop("until_age"))
    return _paths(replace(source, table=table)).plus(flags)


def _inline(argument: str, values: dict[str, float]) -> Message:
    signature = inspect.signature(wearline.wiener)
    try:
        call = signature.bind(**values)
    except TypeError as error:
        known = ", ".join(signature.parameters)
        raise CommandError(f"{argument}: {error}. It takes: {known}.") from None
    return wearline.wiener(*call.args, **call.kwargs)


_FIT_OPTIONS = (
    units.UNTIL_AGE,
    click.Option(
        ["--failure-level"], type=float, help="The level at which a unit fails. Required."
    ),
    click.Option(
        ["--initial-level"],
        type=float,
        help="The level of a new unit. Default: the median reading at age 0.",
    ),
    click.Option(["--log-scale"], is_flag=True, help="Fit the logarithm of the signal."),
    click.Option(
        ["--fails-only-at-inspection"],
        is_flag=True,
        help="For policies: a unit fails only if an inspection finds it past the level.",
    ),
    click.Option(
        ["--prior"],
        type=enum_choice(v1.PriorKind),
        help="What differs between units. Default: drift and variance, unless they look alike.",
    ),
)
_VALUE_POINTS = click.Option(
    ["--value-points"],
    type=click.IntRange(0, limits.CURVE_POINTS),
    default=0,
    help="For a Wiener model with no prior: also give the cost to come from this many levels.",
)


def _report(model: v1.Model) -> ModelReport[wearline.WienerFit]:
    from wearline_service.cli.kinds.wiener.report import WienerReport

    return WienerReport(model)


KIND = Kind(
    name="wiener",
    model_type=v1.WienerDegradation,
    examples=["readings.csv --model wiener --failure-level 4 --out model.json"],
    records=Reader(_paths_to_fit, units.LEVELS.roles, _FIT_OPTIONS, log=Log("level")),
    fit=lambda client, records: client.fit_wiener_paths(**records),
    report=_report,
    backtest=Backtest(
        Reader(_paths, units.LEVELS.roles, log=Log("level")), lambda it: wearline.wiener_paths(**it)
    ),
    units=units.LEVELS,
    optimize_options=[_VALUE_POINTS],
    inline=_inline,
)
