"""Ages at failure or survival."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import click

import wearline
from wearline import v1
from wearline.messages import enum_words
from wearline.present.text import counted
from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice, named_numbers
from wearline_service.cli.kinds import units
from wearline_service.cli.kinds.base import Arguments, Backtest, Kind, Loaded, Reader, Shape, Source
from wearline_service.cli.kinds.lifetime import dates_beside, nevada
from wearline_service.cli.kinds.lifetime.columns import (
    ALL_FAILED,
    CAUSE,
    LAST_SEEN,
    NO_END,
    RECORD_ROLES,
    find,
)
from wearline_service.cli.reading import names, repair_logs, roles
from wearline_service.cli.reading.dates import is_no_date
from wearline_service.cli.reading.service_dates import (
    DATE_OPTIONS,
    DATE_ROLES,
    dated_columns,
    uses_dates,
)
from wearline_service.cli.reading.table import Column
from wearline_service.cli.report.model_report import ModelReport
from wearline_service.cli.text import note


def records(source: Source, by_cause: bool = False) -> Loaded:
    columns = find(source, by_cause)
    if doubt := repair_logs.doubt(source.table, columns):
        note(f"Warning: {doubt.message}")
    return _loaded(columns, by_cause)


def _loaded(columns: Mapping[str, Column], by_cause: bool = False) -> Loaded:
    outcomes = roles.outcomes(columns["outcome"])
    arguments: dict[str, Any] = {
        name: columns[name].numbers() for name in ("entry_age", "count") if name in columns
    }
    if "last_seen_age" in columns:
        arguments |= _intervals(columns, outcomes)
    else:
        _refuse_intervals(columns["outcome"])
        arguments |= {"age": columns["age"].numbers(), "outcome": outcomes}
    if by_cause:
        arguments["cause"] = [
            ""
            if outcome == "survived" and cell.strip().casefold() in roles.NO_CAUSE
            else cell.strip()
            for cell, outcome in zip(columns["cause"].cells, outcomes, strict=True)
        ]
    return Loaded.of(arguments, columns)


def _says(cell: str, word: str) -> bool:
    return cell.strip().casefold().startswith(word)


def _refuse_intervals(outcomes: Column) -> None:
    for cell in dict.fromkeys(outcomes.cells):
        if _says(cell, "interval"):
            row = outcomes.cells.index(cell)
            raise CommandError(
                f"{outcomes.place(row)}: is an interval, but no column has its lower end. "
                f"Name one with {LAST_SEEN.flag}."
            )


def _intervals(columns: Mapping[str, Column], outcomes: list[str]) -> dict[str, Any]:
    """Lower and upper ends as the API wants them. Files repeat, or leave out, an unused end."""
    lower, upper = columns["last_seen_age"], columns["age"]
    lower = replace(lower, cells=["" if cell.strip() == "*" else cell for cell in lower.cells])
    starts = lower.optional_numbers()
    ends = [
        start if outcome == "survived" and end.strip().casefold() in NO_END else end
        for start, end, outcome in zip(lower.cells, upper.cells, outcomes, strict=True)
    ]
    ages = replace(upper, cells=ends).numbers()
    only_says_failed = "failed_earlier" not in outcomes
    for row, (start, age, word) in enumerate(
        zip(starts, ages, columns["outcome"].cells, strict=True)
    ):
        if start is None and _says(word, "interval"):
            raise CommandError(f"{lower.place(row)}: is empty. Write the interval's lower end.")
        if start == age and _says(word, "left"):
            starts[row] = None
        elif only_says_failed and outcomes[row] == "failed" and start is not None and start < age:
            outcomes[row] = "failed_earlier"
    if only_says_failed and "failed_earlier" in outcomes:
        note(f"A failure is taken to lie between {lower.name!r} and {upper.name!r}.")
    return {"age": ages, "outcome": outcomes, "last_seen_age": [start or 0.0 for start in starts]}


def _records_to_fit(source: Source) -> Loaded:
    if source.flags["nevada"]:
        found = nevada.read(source)
    else:
        found = records(source, source.flags["by_cause"] or CAUSE.is_flagged())
    options = source.besides("by_cause", "as_of", "all_failed", "nevada")
    options["fixed"] = named_numbers("--fixed", options["fixed"])
    return found.plus(options, flag_of)


def _records_to_advise(source: Source) -> Loaded:
    table = source.table
    named = roles.find_positions(table, [roles.UNIT])
    if spans := named and dates_beside.find_spans(table):
        dates_beside.check_not_jobs(table, spans)
    any_ids = [at for at, name in enumerate(table.header) if roles.UNIT.may_be(name)]
    columns = find(replace(source, table=table.without(any_ids)))
    if doubt := repair_logs.doubt(table, columns):
        if doubt.is_strong:
            raise CommandError(doubt.message)
        note(f"Warning: {doubt.message}")
    ids = [table.column(at).labels() for at in named] or [[f"row {at}" for at in table.lines]]
    removed = units.removals(columns["outcome"])
    if "removed" in columns:
        removed = [not is_no_date(cell) for cell in columns["removed"].cells]
    unit_of_ages = names.time_unit(columns["age"].name)
    return _loaded(columns).for_advice(unit_of_ages, unit=ids[0], removed=removed)


def flag_of(field: str) -> str | None:
    if field.startswith("lifetimes.fixed."):
        return f"--fixed {field.rpartition('.')[2]}"
    if field.startswith("lifetimes.prior"):
        return f"--prior-{[*field.split('.'), 'b10'][2].replace('_', '-')}"
    if field.startswith("lifetimes.figures"):
        return "--at-age"
    return "--family" if field.startswith("lifetimes.families") else None


def _still_installed(columns: Mapping[str, Column]) -> dict[str, Column]:
    removed = columns["removed"]
    kept = [row for row, cell in enumerate(removed.cells) if is_no_date(cell)]
    if not kept:
        raise CommandError(f"{removed.place()}: every unit has been removed. Give some in service.")
    if gone := len(removed.cells) - len(kept):
        note(f"Left out {counted(gone, 'unit')} with a removal date, as no longer in service.")
    return {name: column.only(kept) for name, column in columns.items()}


def current_ages(source: Source) -> Loaded:
    table, as_of = source.table, source.flags["as_of"]
    if from_dates := uses_dates(table, roles.AGE, as_of):
        columns = _still_installed(dated_columns(table, units.STATE_ROLES, as_of))
    else:
        columns = roles.find_columns(table, units.STATE_ROLES)
    if spans := dates_beside.find_spans(table):
        dates_beside.check_not_jobs(table, spans)
        dates_beside.check_ages(table, spans, roles.AGE, from_dates)
    ages, lines = columns["age"].numbers(), columns["age"].lines
    ids = columns["unit"].labels() if "unit" in columns else [f"row {at}" for at in lines]
    outcomes = roles.outcomes(columns["outcome"]) if "outcome" in columns else []
    failed = units.failed_units(ids, ages, outcomes)

    def locate(field: str) -> str | None:
        match = re.fullmatch(r"(unit)\[(\d+)\]|units\[(\d+)\]\.age", field)
        return columns[match[1] or "age"].place(int(match[2] or match[3])) if match else None

    return Loaded({"unit": ids, "current_age": ages, "conditions": failed}, locate)


_PRIORS = {"shape": "the Weibull shape", "b10": "B10", "mean-life": "the mean life"}
_RECORD_OPTIONS = (ALL_FAILED, *DATE_OPTIONS)
FAMILY = click.Option(
    ["--family"],
    type=enum_choice(v1.Family),
    metavar="NAME",
    multiple=True,
    help="A family to fit; repeat it to rank several. Default: the best of the common ones. "
    f"One of: {', '.join(enum_words(v1.Family))}.",
)
AT_AGE = click.Option(
    ["--at-age"],
    type=float,
    metavar="AGE",
    multiple=True,
    help="Also give reliability and mean remaining life at this age. Repeat it for several.",
)
_FIT_OPTIONS = (
    FAMILY,
    click.Option(
        ["--fixed"], metavar="NAME=VALUE", multiple=True, help="A known parameter: shape=2."
    ),
    AT_AGE,
    click.Option(["--threshold"], is_flag=True, help="Estimate an age before which none fails."),
    click.Option(["--mixture"], type=int, metavar="2", help="Fit two populations."),
    click.Option(["--limited-failure"], is_flag=True, help="Estimate the share that can fail."),
    *(
        click.Option(
            [f"--prior-{name}"],
            type=float,
            nargs=2,
            metavar="LOW HIGH",
            help=f"The range in which you are 90% sure that {what} lies.",
        )
        for name, what in _PRIORS.items()
    ),
    click.Option(["--exact-ranks"], is_flag=True, help="Exact median ranks, and not Bernard's."),
    nevada.OPTION,
    click.Option(["--by-cause"], is_flag=True, help="Fit a law to each cause of failure."),
    click.Option(["--method"], type=enum_choice(v1.FitMethod), help="Default: likelihood."),
    click.Option(["--bounds"], type=enum_choice(v1.BoundsMethod), help="Default: wald."),
    click.Option(["--phases"], type=int, help="The size of a phase_type law. Default 3."),
    click.Option(["--diagnostics"], is_flag=True, help="Check the fit. The next two imply it."),
    click.Option(["--replicates"], type=int, help="The tests' bootstrap size, or 0 to skip them."),
    click.Option(["--curve-points"], type=int, help="The most points on a curve. Default 200."),
)


def _rows_to_validate(arguments: Arguments) -> int:
    return 1000 if "phase_type" in arguments["family"] else limits.BACKTEST_HISTORIES


def _report(model: v1.Model) -> ModelReport[wearline.LifetimeFit]:
    from wearline_service.cli.kinds.lifetime.report import LifetimeReport

    return LifetimeReport(model)


KIND = Kind(
    name="lifetime",
    model_type=v1.Distribution,
    examples=[
        "lifetimes.csv --out model.json",
        "lives.csv --by component --pool --out set.json",
        "lifetimes.csv --family weibull --bounds profile --diagnostics",
    ],
    records=Reader(
        _records_to_fit, (*RECORD_ROLES, CAUSE, *DATE_ROLES), (*_FIT_OPTIONS, *_RECORD_OPTIONS)
    ),
    fit=lambda client, records: client.fit_lifetimes(**records),
    report=_report,
    backtest=Backtest(
        Reader(records, (*RECORD_ROLES, *DATE_ROLES), _RECORD_OPTIONS),
        lambda records: wearline.lifetimes(**records),
    ),
    units=Reader(current_ages, (*units.STATE_ROLES, *DATE_ROLES), DATE_OPTIONS),
    shape=Shape(
        Reader(_records_to_advise, (*RECORD_ROLES, *DATE_ROLES), _RECORD_OPTIONS), lambda _: True
    ),
    rows_are_lives=True,
    data_of_groups="lifetimes",
    needs_only_ages=True,
    rows_to_validate=_rows_to_validate,
)
