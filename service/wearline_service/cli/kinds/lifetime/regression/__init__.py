"""Ages at failure or survival, with covariates."""

import re
from collections.abc import Sequence
from dataclasses import replace

import click

import wearline
from wearline import indicators, v1
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.kinds import lifetime
from wearline_service.cli.kinds.base import Backtest, Kind, Loaded, Reader, Source
from wearline_service.cli.kinds.lifetime.columns import ALL_FAILED, RECORD_ROLES
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.categories import indicator_names, with_indicators
from wearline_service.cli.reading.covariates import Layout
from wearline_service.cli.reading.dates import is_no_date
from wearline_service.cli.reading.names import words
from wearline_service.cli.reading.service_dates import DATE_OPTIONS, DATE_ROLES
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.text import note

_DEGREES = {"kelvin": "kelvin", "k": "kelvin", "fahrenheit": "fahrenheit", "f": "fahrenheit"}
_HOTTEST_CELSIUS = 250


def _part(source: Source, names: Sequence[str]) -> tuple[Source, dict[str, Column]]:
    """The table without the covariates, and their columns, with text as indicators."""
    table = with_indicators(source.table, names)
    places = {name: _position(table, name) for name in names}
    note(f"Covariates: {', '.join(names)}.")
    rest = replace(source, table=table.without(set(places.values())))
    return rest, {name: table.column(at) for name, at in places.items()}


def _position(table: Table, name: str) -> int:
    if len(found := table.positions(name)) != 1:
        known = ", ".join(map(repr, table.header))
        raise CommandError(f"{table.source}: no one column {name!r} is among {known:.300}.")
    return found[0]


def _records(source: Source, names: Sequence[str]) -> Loaded:
    rest, columns = _part(source, names)
    values, layout = {name: it.numbers() for name, it in columns.items()}, Layout({}, columns)
    return lifetime.records(rest).plus(
        {"covariates": values}, lambda at: layout.locate(at.replace("covariate_lifetimes.", ""))
    )


def _records_to_fit(source: Source) -> Loaded:
    flags, table = source.flags, source.table
    relations = dict.fromkeys(listed_names(flags["inverse_power"]), "inverse_power")
    for name in listed_names(flags["arrhenius"]):
        relations[name] = f"arrhenius_{_degrees(table.column(_position(table, name)))}"
    if not (names := [*dict.fromkeys([*listed_names(flags["covariates"]), *relations])]):
        raise CommandError("--covariates: is missing. Name the columns that may change a life.")
    records = _records(source, indicator_names(table, names))
    texts, in_use = indicators.texts(records.arguments["covariates"]), dict[str, float | str]()
    for name, _, value in (each.partition("=") for each in flags["use"]):
        try:
            in_use[name] = value if name in texts else float(value)
        except ValueError:
            raise CommandError(f"--use: got {name}={value:.40}. Write NAME=VALUE.") from None
    options = {"relations": relations, "use_values": in_use} | source.given("family", "at_age")
    return records.plus(options, _flag_of)


def _degrees(column: Column) -> str:
    said = words(column.name)
    degrees = next((_DEGREES[word] for word in said if word in _DEGREES), "celsius")
    is_unsaid = degrees == "celsius" and not {"c", "celsius"} & {*said}
    if is_unsaid and min(column.numbers()) > _HOTTEST_CELSIUS:
        raise CommandError(
            f"{column.place()}: could be kelvin or Celsius. Add (K) or (C) to the column's name."
        )
    note(f"{column.name!r} is taken to be in {degrees.capitalize()}.")
    return degrees


def _flag_of(field: str) -> str | None:
    if re.match(r"use_values|covariate_lifetimes\.settings", field):
        return "--use"
    return lifetime.flag_of(field.removeprefix("covariate_"))


def _covariates_of(model: v1.Model) -> list[str]:
    return [each.name for each in model.lifetime_regression.covariates]


def _units(source: Source) -> Loaded:
    """A row for each unit, whose covariates have held since it was new."""
    table = source.table
    removed = roles.find_positions(table, DATE_ROLES[1:]) if source.flags["as_of"] else ()
    for cells in (table.column(at).cells for at in removed):
        # If all were removed, one row stays, so that the reader of ages says so.
        table = table.only([row for row, cell in enumerate(cells) if is_no_date(cell)] or [0])
    rest, columns = _part(replace(source, table=table), _covariates_of(source.model))
    units = lifetime.current_ages(rest)
    ids, layout = units.arguments["unit"], Layout({}, columns)
    if len(ages := dict(zip(ids, units.arguments["current_age"], strict=True))) < len(ids):
        raise CommandError(f"{table.source}: an id comes twice. Give one row for each unit.")
    values = {name: it.numbers() for name, it in columns.items()}

    def locate(field: str) -> str | None:
        cell = re.fullmatch(r"units\[(\d+)\]\.readings\.(.+)\[0\]", field)
        return cell and layout.locate(f"{cell[2]}[{cell[1]}]")

    return units.plus({"age": [0.0] * len(ids), "covariates": values, "current_age": ages}, locate)


def _report(model: v1.Model) -> ModelReport[wearline.RegressionFit]:
    from wearline_service.cli.kinds.lifetime.regression.report import RegressionReport

    return RegressionReport(model)


def _option(flag: str, metavar: str, text: str) -> click.Option:
    return click.Option([flag], metavar=metavar, multiple=True, help=text)


_ROLES, _READING = (*RECORD_ROLES, *DATE_ROLES), (ALL_FAILED, *DATE_OPTIONS)
_FIT_OPTIONS = (
    _option("--covariates", "NAME,...", "The columns, of numbers or text, that change a life."),
    _option("--arrhenius", "NAME", "A column of temperatures, in Celsius unless its name differs."),
    _option("--inverse-power", "NAME", "A column of stresses, by a power of which life falls."),
    _option("--use", "NAME=VALUE", "A covariate's value in use, for which lives are then given."),
    lifetime.FAMILY,
    lifetime.AT_AGE,
)

KIND = Kind(
    name="regression",
    model_type=v1.LifetimeRegression,
    examples=["lives.csv --covariates maker,load", "test.csv --arrhenius heat --use heat=40"],
    records=Reader(_records_to_fit, _ROLES, (*_FIT_OPTIONS, *_READING)),
    fit=lambda client, records: client.fit_covariate_lifetimes(**records),
    report=_report,
    backtest=Backtest(
        Reader(lambda source: _records(source, _covariates_of(source.model)), _ROLES, _READING),
        lambda records: wearline.covariate_lifetimes(**records),
    ),
    units=Reader(_units, (roles.UNIT, roles.AGE, roles.OUTCOME, *DATE_ROLES), DATE_OPTIONS),
    rows_are_lives=True,
    implied_by=("covariates", "arrhenius", "inverse_power"),
)
