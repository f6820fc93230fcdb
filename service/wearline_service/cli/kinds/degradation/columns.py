"""Which of a table's columns are the signal, the sensors and the operating conditions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearline import v1
from wearline_service.cli.failures import CommandError, MissingColumnError
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.categories import indicator_names, with_indicators
from wearline_service.cli.reading.covariates import is_identifier, is_numeric, without_marks
from wearline_service.cli.reading.log import columns as log
from wearline_service.cli.reading.names import words
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note, plain
from wearline_service.degradation.limits import CONDITIONS
from wearline_service.numerics.arrays import Array, Indices, Mask

LEVEL, OUTCOME = log.LEVEL, log.OUTCOME
AGE = replace(log.AGE, required=True)

# These match a name's words, joined by spaces.
_CONDITION = re.compile(
    r"\b(op)?(settings?|load|regime|ambient|altitude|mach|throttle|duty|setpoint)\d*\b"
    r"|^(op|os|(op|operating|operational) (cond|conditions?|mode|point)) ?\d*$"
)
_LIFE = re.compile(
    r"\b(rul|ttf|eol|lifetime|label\d*|target)\b|^remaining$|\b(to|until) (fail|end)"
    r"|\b(remaining|residual) (useful|life|time|cycles|hours|days)"
    r"|\b(life|time|cycles|hours|days) (left|remaining|fraction|share|ratio|used)"
)


@dataclass(frozen=True)
class Layout:
    """A table's columns by role, and its sensors and operating conditions by name."""

    columns: dict[str, Column]
    sensors: dict[str, Column]
    conditions: dict[str, Column]

    def locate(self, field: str) -> str | None:
        """The cell or column behind a field of the paths, or of an update's readings."""
        places = dict(self.columns)
        for name, columns in (
            ("sensors", self.sensors),
            ("operating_conditions", self.conditions),
            ("covariates", self.sensors | self.conditions),
        ):
            places |= {f"{name}[{at}].values": it for at, it in enumerate(columns.values())}
        cell = re.fullmatch(r"(?:backtest\.)?(?:degradation_paths\.)?(.+?)(?:\[(\d+)\])?", field)
        if cell is None or cell[1] not in places:
            return self.columns["age"].source if cell and cell[1] == "sensors" else None
        return places[cell[1]].place(None if cell[2] is None else int(cell[2]))


def readings(columns: Mapping[str, Column]) -> dict[str, list[float]]:
    """The columns' numbers, with NaN for an empty cell."""
    return {
        name: [np.nan if it is None else it for it in without_marks(column).optional_numbers()]
        for name, column in columns.items()
    }


def layout_to_fit(
    table: Table,
    wanted: Sequence[roles.Role],
    sensors: Sequence[str],
    conditions: Sequence[str],
    ignored: Sequence[str],
    one_signal: bool,
) -> Layout:
    """Finds the sensors and the conditions, unless they are named."""
    if sensors and LEVEL.is_flagged():
        raise CommandError(f"--sensors: contradicts {LEVEL.flag}. Give one of them.")
    conditions = indicator_names(table, conditions)
    table = with_indicators(table, conditions)
    named, shifts = _named(table, sensors), _named(table, conditions)
    if both := [name for name in named if name in shifts]:
        raise CommandError(f"--sensors: {both[0]!r} is an operating condition too. Give it once.")
    rest = _without(table, [*named, *shifts, *ignored])
    has_level = not sensors and (one_signal or LEVEL.is_flagged())
    columns = _by_role(rest, [*wanted, LEVEL] if has_level else wanted)
    free = _measured(_without(rest, [it.name for it in columns.values()]), columns)
    if not conditions:
        like = [name for name in free if _CONDITION.search(" ".join(words(name)))]
        # With nothing else measured, a column such as `load` is what wears.
        if named or "level" in columns or len(like) < len(free):
            shifts = _usable({name: free.pop(name) for name in like})
    if not named and "level" not in columns:
        if one_signal or (len(free) == 1 and LEVEL.may_be(*free)):
            moving = _sensors(table, free, columns) if len(free) > 1 else free
            columns["level"] = _only_signal(table, moving)
        else:
            named = _sensors(table, free, columns)
    return _announced(table, Layout(columns, named, shifts))


def layout_for(table: Table, wanted: Sequence[roles.Role], index: v1.HealthIndex) -> Layout:
    """The columns that a fitted index needs. Others are passed over."""
    names = [each.name for each in index.sensors if each.name]
    table = with_indicators(table, [each.name for each in index.operating_conditions])
    sensors = _named(table, names)
    conditions = _named(table, [each.name for each in index.operating_conditions])
    rest = _without(table, [*sensors, *conditions])
    columns = _by_role(rest, wanted if names else [*wanted, LEVEL])
    if not names and "level" not in columns:
        free = _measured(_without(rest, [it.name for it in columns.values()]), columns)
        others = {
            name: it for name, it in free.items() if not _CONDITION.search(" ".join(words(name)))
        }
        columns["level"] = _only_signal(table, others or free)
    return _announced(table, Layout(columns, sensors, conditions))


def _positions(table: Table, name: str) -> list[int]:
    if not (found := table.positions(name)):
        known = ", ".join(map(repr, table.header))
        raise CommandError(f"{table.source}: no column {name!r} is among {known:.300}.")
    return found


def _named(table: Table, names: Sequence[str]) -> dict[str, Column]:
    for name in names:
        if len(_positions(table, name)) > 1:
            raise CommandError(f"{table.source}: two columns are named {name!r}. Rename one.")
    return {name: table.column(_positions(table, name)[0]) for name in names}


def _without(table: Table, names: Sequence[str]) -> Table:
    return table.without({at for name in names for at in _positions(table, name)})


def _by_role(table: Table, wanted: Sequence[roles.Role]) -> dict[str, Column]:
    return {it.name: table.column(at) for at, it in roles.find_positions(table, wanted).items()}


def _measured(table: Table, columns: Mapping[str, Column]) -> dict[str, Column]:
    """The numeric columns, less those that number the rows or give away the life left."""
    names = [
        name
        for at, name in enumerate(table.header)
        if (said := " ".join(words(name)))
        if not is_identifier(name) and not _LIFE.search(said) and is_numeric(table.column(at))
    ]
    found = _named(table, names)
    if len(found) < 2:
        return found
    order, within = _steps(columns)
    age_steps = np.diff(np.array(columns["age"].numbers())[order])[within]

    def only_counts(values: Array) -> bool:
        if (steps := np.diff(values[order])[within]).size < 3:
            return False
        slope = steps.sum() / (age_steps.sum() or 1.0)
        if slope and np.allclose(steps, slope * age_steps, rtol=1e-6, atol=0):
            return True
        numbered = values.min() <= 1 or np.unique(values).size == values.size
        return bool((np.diff(values) == 1).all() or (numbered and (steps == 1).all()))

    numbers = readings(found)
    return {name: it for name, it in found.items() if not only_counts(np.array(numbers[name]))}


def _steps(columns: Mapping[str, Column]) -> tuple[Indices, Mask]:
    """The rows' order by unit and age, and which steps in that order stay within a unit."""
    ages = columns["age"].numbers()
    ids = columns["unit"].labels() if "unit" in columns else [""] * len(ages)
    unit = np.unique(ids, return_inverse=True)[1]
    order = np.lexsort((np.array(ages), unit))
    return order, np.diff(unit[order]) == 0


def _usable(conditions: Mapping[str, Column]) -> dict[str, Column]:
    """Those that vary, and no more than a model takes."""
    names = [
        name
        for name, values in readings(conditions).items()
        if np.nanmin(values) < np.nanmax(values)
    ]
    if len(names) > CONDITIONS:
        note(
            f"Warning: {len(names)} columns look like operating conditions, and only the first "
            f"{CONDITIONS} are used. Choose others with --operating-conditions."
        )
    return {name: conditions[name] for name in names[:CONDITIONS]}


def _only_signal(table: Table, free: Mapping[str, Column]) -> Column:
    if len(free) == 1:
        return next(iter(free.values()))
    problem = f"{', '.join(map(repr, free)):.300} could each hold" if free else "no column holds"
    raise CommandError(f"{table.source}: {problem} the signal. Name one with {LEVEL.flag}.")


def _sensors(
    table: Table, free: Mapping[str, Column], columns: Mapping[str, Column]
) -> dict[str, Column]:
    """One that never moves within a unit, such as its batch or its whole life, shows no wear."""
    order, within = _steps(columns)
    unit, moving = np.r_[0, np.cumsum(~within)], {}
    for name, cells in readings(free).items():
        values = np.array(cells)[order]
        read = ~np.isnan(values)
        if np.diff(values[read])[np.diff(unit[read]) == 0].any():
            moving[name] = free[name]
    if not moving:
        raise MissingColumnError(
            f"{table.source}: no column of readings changes as a unit ages. Give several rows "
            "for each unit, or name the columns with --sensors."
        )
    return moving


def _announced(table: Table, layout: Layout) -> Layout:
    used = {it.name for part in vars(layout).values() for it in part.values()}
    found = ", ".join(f"{role} from {it.name!r}" for role, it in layout.columns.items())
    unused = ", ".join(repr(name) for name in table.header if name not in used)
    note(f"{table.source}: {len(table.rows):,} rows; {found}.{unused and f' Not used: {unused}.'}")
    for title, names in (("Sensors", layout.sensors), ("Operating conditions", layout.conditions)):
        if names:
            note(f"{title}: {plain(', '.join(names))}.")
    return layout
