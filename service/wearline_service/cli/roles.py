"""Which of a table's columns plays which role: by a flag, or by its usual names."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.table import Column, Table
from wearline_service.cli.text import note


@dataclass(frozen=True)
class Role:
    name: str
    meaning: str
    usual_names: str
    required: bool = True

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
        return _key(header) in (self.usual_names.split() if chosen is None else [_key(chosen)])

    def is_flagged(self) -> bool:
        return click.get_current_context().meta.get(self.flag) is not None


_SURVIVAL_NAMES = "censored suspended survived running"
_FAILED = ("failed", "failure", "fail", "f")
_EARLIER = ("failed_earlier", "left", "left_censored", "interval", "interval_censored")
SURVIVED = (
    "survived",
    "suspended",
    "suspension",
    "s",
    "censored",
    "right",
    "right_censored",
    "running",
    "working",
)
NO_CAUSE = (*SURVIVED, "none", "-", "na", "n/a", "0")
_YES = ("1", "1.0", "yes", "y", "true")
_NO = ("0", "0.0", "no", "n", "false")

AGE = Role(
    "age",
    "ages",
    "age time life lifetime duration hours days weeks months years cycle cycles miles km "
    "kilometers kilometres",
)
OUTCOME = Role("outcome", "outcomes", f"outcome event status failed failure {_SURVIVAL_NAMES}")
ENTRY_AGE = Role("entry_age", "ages when observation began", "entry_age entry start_age", False)
COUNT = Role("count", "numbers of like units", "count quantity qty n frequency", False)
UNIT = Role(
    "unit",
    "unit ids",
    "unit unit_id id serial serial_number case_concept_name asset machine device specimen",
    False,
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
    used = ", ".join(f"{role.name} from {table.header[at]!r}" for at, role in taken.items())
    unused = ", ".join(repr(name) for at, name in enumerate(table.header) if at not in taken)
    rest = f" Not used: {unused}." if unused else ""
    note(f"{table.source}: {len(table.rows):,} rows; {used}.{rest}")
    return {role.name: table.column(position) for position, role in taken.items()}


def _position(
    table: Table, role: Role, chosen: str | None, taken: Mapping[int, Role]
) -> int | None:
    names = role.usual_names.split() if chosen is None else [_key(chosen)]
    free = {at: name for at, name in enumerate(table.header) if at not in taken}
    matches = [at for at, name in free.items() if name == chosen] or [
        at for at, name in free.items() if _key(name) in names
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        rivals = " and ".join(repr(table.header[at]) for at in matches)
        problem = f"{rivals} could each hold the {role.meaning}"
    elif chosen is not None or role.required:
        sought = f"of {role.meaning}" if chosen is None else repr(chosen)
        problem = f"no column {sought} is among {', '.join(map(repr, free.values())):.300}"
    else:
        return None
    raise CommandError(f"{table.source}: {problem}. Name one with {role.flag}.")


def _key(header: str) -> str:
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def outcomes(column: Column) -> list[str]:
    """The API's word for each outcome. In a column such as `censored`, yes means survived."""
    inverted = set(_key(column.name).split("_")) & set(_SURVIVAL_NAMES.split())
    failed, survived = (_NO, _YES) if inverted else (_YES, _NO)
    words = dict.fromkeys(_FAILED + failed, "failed")
    words |= dict.fromkeys(SURVIVED + survived, "survived")
    words |= dict.fromkeys(_EARLIER, "failed_earlier")
    return column.read(
        lambda cell: words.get(cell.casefold()) or words[re.sub("[ -]", "_", cell.casefold())],
        "failed, survived, left or interval",
    )


def cell_of(columns: Mapping[str, Column], field: str) -> str | None:
    """The cell or column behind a field of a columnar message, such as `lifetimes.age[3]`."""
    match = re.fullmatch(r"\w+\.(\w+)(?:\[(\d+)\])?", field)
    if match is None or match[1] not in columns:
        return None
    return columns[match[1]].place(None if match[2] is None else int(match[2]))
