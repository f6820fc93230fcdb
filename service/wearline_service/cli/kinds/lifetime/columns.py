"""Finds the ages and outcomes in a table of lives, whichever of its forms it has."""

from collections.abc import Sequence
from dataclasses import replace

import click

from wearline_service.cli.failures import CommandError, MissingColumnError
from wearline_service.cli.kinds.base import Source
from wearline_service.cli.kinds.lifetime import dates_beside
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.covariates import is_numeric
from wearline_service.cli.reading.names import key, keyword
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.service_dates import dated_columns, uses_dates
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

AGE = replace(roles.AGE, usual_names=f"{roles.AGE.usual_names} upper")
LAST_SEEN = Role(
    "last_seen_age", "ages when last seen working", "last_seen_age last_seen lower", False
)
CAUSE = Role("cause", "causes of failure", "cause mode failure_mode failure_cause")
RECORD_ROLES = (AGE, roles.OUTCOME, LAST_SEEN, roles.ENTRY_AGE, roles.COUNT)
ALL_FAILED = click.Option(["--all-failed"], is_flag=True, help="Every row is a failure.")
NO_END = ("", "*", "inf", "infinity")
_LOWER = replace(
    LAST_SEEN, other_names="start start_time from left lower_bound interval_start last_inspected"
)
_UPPER = replace(AGE, usual_names="upper end end_time to right upper_bound interval_end")


def find(source: Source, by_cause: bool = False) -> dict[str, Column]:
    """The columns by role. There is always an `age` and an `outcome`."""
    table, as_of = source.table, source.flags["as_of"]
    wanted = (*RECORD_ROLES, CAUSE) if by_cause else RECORD_ROLES
    has_outcomes = roles.OUTCOME.is_flagged() or any(map(roles.OUTCOME.may_be, table.header))
    if not has_outcomes and _has_ends(table):
        return _from_ends(table, wanted)
    if spans := dates_beside.find_spans(table):
        dates_beside.check_not_jobs(table, spans)
    order = dates_beside.order_column(table)
    try:
        if from_dates := uses_dates(table, AGE, as_of):
            columns = dated_columns(table, wanted, as_of)
            if (
                columns["outcome"].name == columns["removed"].name
                and not source.flags["all_failed"]
            ):
                note("Warning: no column has outcomes, so every removal counts as a failure.")
        elif source.flags["all_failed"]:
            columns = _all_failed(table, wanted)
        else:
            columns = roles.find_columns(table, wanted)
    except MissingColumnError as error:
        hint = "If every row is a failure, give --all-failed."
        if not order and (has_outcomes or roles.OUTCOME.flag not in error.message):
            raise
        hint = dates_beside.LIVES_HINT if order else hint
        raise MissingColumnError(f"{error.message} {hint}") from None
    if spans:
        dates_beside.check_ages(table, spans, AGE, from_dates)
    elif order:
        note(
            f"Warning: {order!r} marks these rows as work orders, and {columns['age'].name!r} is "
            f"taken for a part's life, not a job's length. {dates_beside.LIVES_HINT}"
        )
    if spans is None:
        _note_repeated_units(table)
    return columns


def _has_ends(table: Table) -> bool:
    """Whether two columns, such as Start and End, hold the ages between which units failed."""
    try:
        ends = roles.find_positions(table, [replace(_LOWER, required=True), _UPPER])
    except CommandError:
        return False
    rest = table.without(ends).header
    has_ages = not AGE.is_flagged() and any(map(roles.AGE.may_be, rest))
    return not has_ages and any(dates_beside.holds_ages(table.column(at)) for at in ends)


def _from_ends(table: Table, wanted: Sequence[Role]) -> dict[str, Column]:
    others = [role for role in wanted if role not in (AGE, LAST_SEEN, roles.OUTCOME)]
    columns = roles.find_columns(table, [_LOWER, _UPPER, *others])
    lower, upper = columns["last_seen_age"], columns["age"]
    words = ["survived" if keyword(end) in NO_END else "failed" for end in upper.cells]
    starts = ["0" if start.strip() in ("", "*") else start for start in lower.cells]
    if "count" not in columns and starts == lower.cells and "survived" not in words:
        note(
            f"Warning: {lower.name!r} and {upper.name!r} are taken for ages at inspections. If "
            "they are a meter's readings at fitting and removal, give their difference as the age."
        )
    return columns | {
        "last_seen_age": replace(lower, cells=starts),
        "outcome": replace(upper, cells=words),
    }


def _all_failed(table: Table, wanted: Sequence[Role]) -> dict[str, Column]:
    for position in roles.find_positions(table, [replace(roles.OUTCOME, required=False)]):
        given = table.column(position)
        if "survived" in (said := roles.outcomes(given)):
            place = given.place(said.index("survived"))
            raise CommandError(f"--all-failed: {place} holds a survivor. Leave the flag out.")
    age = AGE
    if not AGE.is_flagged() and not any(map(AGE.may_be, table.header)):
        known = roles.find_positions(table, [roles.UNIT, roles.COUNT, roles.ENTRY_AGE])
        free = [at for at in range(len(table.header)) if at not in known]
        if len(
            numeric := [at for at in free if is_numeric(table.column(at))]
        ) == 1 and not is_number(table.header[numeric[0]]):
            age = replace(AGE, usual_names=key(table.header[numeric[0]]))
    others = [role for role in wanted if role not in (AGE, roles.OUTCOME)]
    columns = roles.find_columns(table, [age, *others])
    return columns | {"outcome": replace(columns["age"], cells=["failed"] * len(table.rows))}


def _note_repeated_units(table: Table) -> None:
    if roles.own_ids(table):
        return
    for position, name in enumerate(table.header):
        is_id = roles.UNIT.may_be(name)
        if is_id and len(set(table.column(position).cells)) < len(table.rows):
            note(
                f"Warning: ids repeat in {name!r}, and each row counts as a life of its own. "
                "Rows that follow a unit over time need a model from `fit --model hazards`, "
                "`wiener`, `usage`, `jumps` or `repairs`."
            )
