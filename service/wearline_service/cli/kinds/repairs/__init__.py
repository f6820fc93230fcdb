"""Logs of machines' failures and overhauls."""

import re
from typing import Any

import click

import wearline
from wearline import v1
from wearline.kinds.repairs.entrant import events_as_readings
from wearline_service.cli.flags import enum_choice
from wearline_service.cli.kinds.base import Backtest, Kind, Loaded, Reader, Shape, Source
from wearline_service.cli.kinds.repairs import columns
from wearline_service.cli.kinds.units import locate_readings
from wearline_service.cli.reading.names import time_unit
from wearline_service.cli.reading.roles import cell_of
from wearline_service.cli.report.model_report import ModelReport


def _log(source: Source) -> Loaded:
    return Loaded.of(*columns.read_log(source))


def _log_to_fit(source: Source) -> Loaded:
    options = source.given("repair_effect", "overhaul_q")
    return _log(source).plus(options, {"repair_log.overhaul_q": "--overhaul-q"}.get)


def _log_to_advise(source: Source) -> Loaded:
    arguments, found = columns.read_log(source)
    loaded = Loaded.of(arguments, found)
    return loaded.for_advice(time_unit(found["age"].name), **source.given("overhaul_cost"))


def _new_events(source: Source) -> Loaded:
    log, found = columns.read_log(source, goes_on=True)
    sent = [row for row, event in enumerate(log["event"]) if event != "end"]
    in_readings = locate_readings(log["unit"], sent, lambda at: cell_of(found, f"log.{at}"))

    def locate(field: str) -> str | None:
        return found["event"].place() if re.search(r"\.event$", field) else in_readings(field)

    return Loaded(events_as_readings(**log), locate)


def _report(model: v1.Model) -> ModelReport[wearline.RepairsFit]:
    from wearline_service.cli.kinds.repairs.report import RepairsReport

    return RepairsReport(model)


def _reader(read: Any, *options: click.Option) -> Reader:
    return Reader(read, columns.ROLES, (columns.OVERHAUL_WORDS, *options))


_EFFECT = click.Option(
    ["--repair-effect"],
    type=enum_choice(v1.RepairEffect),
    help="What a repair does to a machine's virtual age. Default: the best by BIC.",
)
_OVERHAUL_Q = click.Option(
    ["--overhaul-q"],
    type=float,
    help="The share of virtual age that an overhaul leaves; 0 renews. Default: estimated.",
)
_OVERHAUL_COST = click.Option(
    ["--overhaul-cost"], type=float, help="Of one overhaul. Default: none are planned."
)

KIND = Kind(
    name="repairs",
    model_type=v1.Repairs,
    examples=["repairs.csv --model repairs --out model.json"],
    records=_reader(_log_to_fit, _EFFECT, _OVERHAUL_Q),
    fit=lambda client, records: client.fit_repair_log(**records),
    report=_report,
    backtest=Backtest(_reader(_log), lambda log: wearline.repair_log(**log)),
    units=_reader(_new_events),
    shape=Shape(_reader(_log_to_advise, _OVERHAUL_COST), columns.is_log),
)
