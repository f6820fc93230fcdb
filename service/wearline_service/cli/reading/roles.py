"""Which of a table's columns plays which role: by a flag, or by its usual names."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import click

from wearline_service.cli.failures import CommandError, MissingColumnError
from wearline_service.cli.reading.counts import could_be_counts, looks_like_counts
from wearline_service.cli.reading.names import bare_key, key, time_unit
from wearline_service.cli.reading.outcomes import NO as NO
from wearline_service.cli.reading.outcomes import SURVIVED as SURVIVED
from wearline_service.cli.reading.outcomes import YES as YES
from wearline_service.cli.reading.outcomes import outcomes as outcomes
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.reading.time_unit import check_header
from wearline_service.cli.text import note


@dataclass(frozen=True)
class Role:
    """What a column is for. Its names are parted by spaces."""

    name: str
    meaning: str
    usual_names: str
    required: bool = True
    other_names: str = ""
    """Tried only if no column has a usual name."""
    suits: Callable[[Column], bool] = lambda column: True
    """Whether a column with one of the other names holds what the role needs."""

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}-column"

    def option(self) -> click.Option:
        """The flag that names the column. `find_columns` reads it."""
        return click.Option(
            [self.flag],
            metavar="NAME",
            expose_value=False,
            callback=lambda context, _, name: context.meta.update({self.flag: name}),
            help=f"The column of {self.meaning}. Default: found by its name.",
        )

    def may_be(self, header: str) -> bool:
        """Whether a column of this name could take the role."""
        chosen = click.get_current_context().meta.get(self.flag)
        if chosen is not None:
            return key(chosen) in (key(header), bare_key(header))
        return _is_among(header, f"{self.usual_names} {self.other_names}")

    def is_flagged(self) -> bool:
        return click.get_current_context().meta.get(self.flag) is not None


NO_CAUSE = (*SURVIVED, "none", "-", "na", "n/a", "0")

AGE = Role(
    "age",
    "ages",
    "age time life lifetime duration hours days weeks months years cycle cycles miles km "
    "kilometers kilometres",
    other_names="time_to_failure ttf failure_time operating_hours running_hours run_hours "
    "operating_time run_time service_life current_age age_at_failure mileage megacycles "
    "state_end_time time_to_f_or_s",
)
OUTCOME = Role(
    "outcome",
    "outcomes",
    "outcome event status failed failure censored suspended survived running",
    other_names="is_failed has_failed is_censored right_censored event_observed observed "
    "machine_failure event_type censoring censor not_failed removal_reason suspension "
    "suspensions cen cens cnsr state_f_or_s f_or_s f_s f_c censoring_indicator",
)
ENTRY_AGE = Role(
    "entry_age", "ages when observation began", "entry_age entry start_age", False, "truncation_age"
)
COUNT = Role(
    "count",
    "numbers of like units",
    "count quantity qty n frequency",
    False,
    "counts freq weight weights number_in_state number_in_group number_of_units no_of_units "
    "num_units n_units unit_count number_of_items no_of_items number_of_parts no_of_parts "
    "pieces pcs multiplicity anzahl menge quantite cantidad",
    could_be_counts,
)
UNIT = Role(
    "unit",
    "unit ids",
    "unit unit_id id serial serial_number case_concept_name asset machine device specimen",
    False,
    other_names="asset_id machine_id device_id equipment equipment_id serial_no "
    "unit_no unit_number",
)
LEVEL = Role("level", "readings", "level reading value signal wear degradation increase")
ALERT_ID = Role("id", "alert ids", "id alert alert_id", False)
PROBABILITY = Role("probability", "probabilities", "probability prob p")
PLANNED_VISIT = Role(
    "planned_visit_in", "times to the planned visit", "planned_visit_in planned_visit", False
)


def column_options(roles: Sequence[Role]) -> Callable[[click.Command], click.Command]:
    """Adds each role's flag to a command."""

    def decorate(command: click.Command) -> click.Command:
        command.params.extend(role.option() for role in roles)
        return command

    return decorate


def find_positions(table: Table, roles: Sequence[Role]) -> dict[int, Role]:
    """The role of each column that has one."""
    flags = click.get_current_context().meta
    taken: dict[int, Role] = {}
    for role in sorted(roles, key=lambda role: flags.get(role.flag) is None):
        position = _position(table, role, flags.get(role.flag), taken)
        if position is not None:
            taken[position] = role
    return taken


def find_columns(table: Table, roles: Sequence[Role]) -> dict[str, Column]:
    """The columns by role. Says on standard error which were taken, and which were not."""
    taken = find_positions(table, roles)
    _refuse_mixed_units(table, [at for at, role in taken.items() if role.name.endswith("age")])
    for position, role in taken.items():
        if role.name.endswith("age"):
            check_header(table.header[position], table.column(position).place())
    note_columns(table, taken)
    if COUNT not in taken.values() and not COUNT.is_flagged():
        _warn_of_counts(table, taken, can_count=COUNT in roles)
    return {role.name: table.column(position) for position, role in taken.items()}


def _warn_of_counts(table: Table, taken: Mapping[int, Role], can_count: bool) -> None:
    is_forecast = click.get_current_context().command.name == "forecast"
    way_out = f" If it is, give {COUNT.flag}." if can_count or is_forecast else ""
    for at, name in enumerate(table.header):
        is_free = at not in taken and not UNIT.may_be(name)
        if is_free and table.rows and looks_like_counts(table.column(at), by_values=can_count):
            note(
                f"Warning: {name!r} may be a number of like units, "
                f"but each row counts once.{way_out}"
            )


def in_words(table: Table, taken: Mapping[int, Role]) -> list[str]:
    """Which column each role was given, as in `age from 'Hours'`."""
    return [f"{role.name} from {table.header[at]!r}" for at, role in taken.items()]


def note_columns(table: Table, taken: Mapping[int, Role], features: Sequence[int] = ()) -> None:
    """Says on standard error which columns are used, and which are not."""
    used = in_words(table, taken) + ([f"{len(features)} features by name"] if features else [])
    read = {*taken, *features}
    unused = [repr(name) for at, name in enumerate(table.header) if at not in read]
    rest = f" Not used: {', '.join(unused)}." if unused else ""
    note(f"{table.source}: {len(table.rows):,} rows; {', '.join(used) or 'no columns'}.{rest}")


def own_ids(table: Table) -> list[int]:
    """A column named unit with a new id in each row. Other ids then name only the machine."""
    named = [] if UNIT.is_flagged() else table.positions("unit")
    return [at for at in named if len(set(table.column(at).cells)) == len(table.rows)]


def _position(
    table: Table, role: Role, chosen: str | None, taken: Mapping[int, Role]
) -> int | None:
    free = {at: name for at, name in enumerate(table.header) if at not in taken}
    if chosen is not None:
        matches = [at for at in table.positions(chosen) if at in free]
        if not matches and not role.required and chosen == "none":
            return None
    else:
        usual = [at for at, name in free.items() if _is_among(name, role.usual_names)]
        matches = usual or [
            at
            for at, name in free.items()
            if _is_among(name, role.other_names) and role.suits(table.column(at))
        ]
        if not role.required or len(matches) > 1:
            filled = [at for at in matches if any(row[at].strip() for row in table.rows)]
            matches = filled or (matches if role.required else [])
    if role.name == UNIT.name and len(matches) > 1:
        matches = [at for at in own_ids(table) if at in matches] or matches
    if len(matches) == 1:
        return matches[0]
    if matches:
        rivals = " and ".join(repr(table.header[at]) for at in matches)
        problem = f"{rivals} could each hold the {role.meaning}"
    elif chosen is not None or role.required:
        sought = f"of {role.meaning}" if chosen is None else repr(chosen)
        others = ", ".join(map(repr, free.values()))
        problem = f"no column {sought} is " + (f"among {others:.300}" if others else "left")
    else:
        return None
    error = CommandError if matches or chosen is not None else MissingColumnError
    raise error(f"{table.source}: {problem}. Name one with {role.flag}.")


@cache
def _keys(names: str) -> frozenset[str]:
    return frozenset(map(key, names.split()))


def _is_among(header: str, names: str) -> bool:
    return key(header) in _keys(names) or bare_key(header) in _keys(names)


def _refuse_mixed_units(table: Table, ages: Sequence[int]) -> None:
    names = {time_unit(table.header[at]): table.header[at] for at in ages}
    if len(stated := [repr(name) for unit, name in names.items() if unit]) > 1:
        raise CommandError(f"{table.source}: {' and '.join(stated)} differ in unit. Use one.")


def cell_of(columns: Mapping[str, Column], field: str) -> str | None:
    """The cell or column behind a field of a columnar message, such as `lifetimes.age[3]`."""
    match = re.fullmatch(r"\w+\.(\w+)(?:\[(\d+)\])?", field.removeprefix("backtest."))
    if match is None or match[1] not in columns:
        return None
    return columns[match[1]].place(None if match[2] is None else int(match[2]))
