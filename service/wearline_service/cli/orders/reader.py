"""From a table of orders and the command's flags to lives."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import click

import wearline
from wearline.orders.cells import word_list
from wearline_service.cli.failures import CommandError, command_error
from wearline_service.cli.kinds.base import Arguments, Loaded, Reader, Shape, Source
from wearline_service.cli.orders import columns
from wearline_service.cli.reading import names, numbers, roles, time_unit
from wearline_service.cli.reading.dates import flagged_date, read_dates
from wearline_service.cli.reading.outcomes import WORD_OPTIONS
from wearline_service.cli.reading.reader import read_table
from wearline_service.cli.reading.selection import where
from wearline_service.cli.reading.service_dates import DATE_OPTIONS
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note


def _words(flag: str, text: str, metavar: str = "WORD,...") -> click.Option:
    return click.Option([flag], metavar=metavar, multiple=True, help=text)


def _file(flag: str, text: str) -> click.Option:
    return click.Option([flag], metavar="FILE", help=text)


OPTIONS = (
    *DATE_OPTIONS,
    _words("--text-has", "Keep only orders whose text has one of these, as in 'replac*,swap'."),
    _words("--text-lacks", "Keep only orders whose text has none of these."),
    _words("--components", "Find these in the text, as in 'bucket=bucket|bkt,engine'.", "NAME,..."),
    _words("--positions", "Find these in the text, as in 'left=LH|L/H,right=RH'.", "NAME,..."),
    click.Option(
        ["--merge-days"],
        type=click.IntRange(0),
        metavar="DAYS",
        help="Orders at one place up to so many days apart are one job. Default 0: the same day.",
    ),
    _file("--register", "An asset register, with installation dates."),
    click.Option(
        ["--records-start"],
        metavar="DATE",
        help="Lives that began before it enter late. Default: the first order's date.",
    ),
    _file("--meter", "A log of meter readings, which gives ages in running hours."),
    _file("--readings", "Dated readings, to join into an inspection log."),
)
ROLES = (*columns.ORDER_ROLES, *(role for own in columns.SIDE_ROLES.values() for role in own))


class OrderReader(Reader):
    """Takes the words for outcomes, though orders have no column of them."""

    def flags(self) -> list[click.Option]:
        return [*WORD_OPTIONS, *super().flags()]


def read_lives(table: Table, flags: Arguments) -> wearline.Lives:
    """Finds the columns, and places any fault in its file or flag."""
    from_text = [name for name in ("component", "position") if flags[f"{name}s"]]
    wanted = [it for it in columns.ORDER_ROLES if it.name not in from_text or it.is_flagged()]
    found = _find(table, wanted)
    if not found.keys() & {"type", "text"}:
        raise CommandError(
            f"{table.source}: no column says what each order was for. "
            f"Name one with {columns.ORDER_TYPE.flag} or {columns.TEXT.flag}."
        )
    found = {"order_type" if name == "type" else name: it for name, it in found.items()}
    arguments: dict[str, Any] = {name: list(column.cells) for name, column in found.items()}
    arguments["date"] = read_dates([found["date"]])[0]
    if "cost" in found:
        arguments["cost"] = _costs(found["cost"])
    for side in columns.SIDE_ROLES:
        if flags[side] is not None:
            arguments[side], cells = _side_table(side, flags[side], found["asset"])
            found |= {f"{side}.{name}": column for name, column in cells.items()}
    arguments |= _settings(flags)
    unit = time_unit.flagged()
    if meter := found.get("meter.reading"):
        time_unit.check_header(meter.name, meter.place())
        is_distance = re.search("odometer|mileage", meter.name.casefold())
        if not (unit := unit or names.time_unit(meter.name)) and is_distance:
            raise CommandError(f"{meter.place()}: has no unit. Give --time-unit km or miles.")

    def locate(field: str) -> str:
        name, _, row = field.removesuffix("]").partition("[")
        if name not in found:
            return _flag(name)
        return found[name].place(int(row) if row else None)

    try:
        return wearline.lives_from_orders(
            **arguments, merge_days=flags["merge_days"] or 0, time_unit=unit
        )
    except wearline.InvalidArgumentError as error:
        raise command_error(error, locate) from None


def _settings(flags: Arguments) -> dict[str, Any]:
    meta = click.get_current_context().meta
    arguments: dict[str, Any] = {}
    for name in ("as_of", "records_start"):
        arguments[name] = flags[name] and flagged_date(_flag(name), flags[name])
    for name in ("failed_words", "survived_words"):
        arguments[name] = meta.get(_flag(name))
    for name in ("text_has", "text_lacks"):
        arguments[name] = word_list(",".join(flags[name]))
    for name in ("components", "positions"):
        pairs = (entry.partition("=") for entry in word_list(",".join(flags[name])))
        arguments[name] = {key.strip(): (words or key).split("|") for key, _, words in pairs}
    return arguments


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _find(table: Table, wanted: Sequence[roles.Role]) -> dict[str, Column]:
    taken = roles.find_positions(table, columns.preferred(table, wanted))
    _note_columns(table, taken)
    return {role.name: table.column(at) for at, role in taken.items()}


def _note_columns(table: Table, taken: dict[int, roles.Role], readings: Sequence[int] = ()) -> None:
    used = roles.in_words(table, taken) + [repr(table.header[at]) for at in readings]
    unused = [repr(name) for at, name in enumerate(table.header) if at not in {*taken, *readings}]
    rest = f" Not used: {', '.join(unused)}." if unused else ""
    note(f"{table.source}: {len(table.rows):,} rows; {', '.join(used)}.{rest}")


def _costs(column: Column) -> list[float | None]:
    """A cost is a by-product here, so a cell with only words in it does not stop the work."""
    with suppress(CommandError):
        return column.optional_numbers()
    words = {cell for cell in set(column.cells) if cell.strip() and not numbers.is_number(cell)}
    words = {cell for cell in words if not re.match(r"\W*\d", cell)}
    cells = ["" if cell in words else cell for cell in column.cells]
    if rows := [row for row, cell in enumerate(column.cells) if cell in words]:
        note(
            f"Warning: {column.place(rows[0])}: {column.cells[rows[0]]!r:.40} is not a cost. "
            f"Such cells count as unknown: {len(rows):,}."
        )
    return replace(column, cells=cells).optional_numbers()


def _side_table(side: str, path: str, assets: Column) -> tuple[dict[str, Any], dict[str, Column]]:
    """The client's table, and the columns behind it."""
    asset, *others = columns.SIDE_ROLES[side]
    wanted = [replace(asset, usual_names=f"{names.key(assets.name)} {asset.usual_names}"), *others]
    table = read_table(path, wanted)
    given = click.get_current_context().params
    for condition in given["where"]:
        if table.positions(condition.partition("=")[0].strip()):
            table = where(table, condition)
        elif side == "register":
            note(
                f"Warning: --where {condition:.40} does not narrow {table.source}, which has no "
                "such column. Its assets with no order left count as never renewed."
            )
    taken = roles.find_positions(table, columns.preferred(table, wanted))
    if side == "register" and given["units"]:
        at = next(at for at, role in taken.items() if role.name == asset.name)
        chosen = {cell.strip().lstrip("0").casefold() for cell in set(assets.cells)}
        ids = (cell.strip().lstrip("0").casefold() for cell in table.column(at).cells)
        table = table.only([row for row, cell in enumerate(ids) if cell in chosen])
    found = {role.name.removeprefix(f"{side}_"): table.column(at) for at, role in taken.items()}
    values: dict[str, Any] = {name: list(column.cells) for name, column in found.items()}
    dated = [name for name in ("date", "installed", "removed") if name in found]
    values |= zip(dated, read_dates([found[name] for name in dated]), strict=True)
    if side == "meter":
        values["reading"] = found["reading"].optional_numbers()
    free = [at for at in range(len(table.header)) if at not in taken and side == "readings"]
    measured = [at for at in free if _is_reading(table.column(at))]
    values |= {table.header[at]: _readings(table.column(at)) for at in measured}
    _note_columns(table, taken, measured)
    return values, found


def _is_reading(column: Column) -> bool:
    last = "".join(names.words(column.name)[-1:])
    if last in ("id", "no", "nr", "number", "sample") or roles.AGE.may_be(column.name):
        return False
    filled = [cell for cell in column.cells[:10_000] if cell.strip()]
    return 2 * sum(map(numbers.is_number, filled)) > len(filled)


def _readings(column: Column) -> list[float | None]:
    gaps = ("-", "na", "n/a", "nan", "null")
    cells = ["" if cell.strip().casefold() in gaps else cell for cell in column.cells]
    return replace(column, cells=cells).optional_numbers()


def _to_advise(source: Source) -> Loaded:
    lives = read_lives(source.table, source.flags)
    for line in str(lives).splitlines():
        note(line)
    try:
        return Loaded(lives.for_advice(), lambda field: None)
    except wearline.InvalidArgumentError as error:
        problem = str(error).removeprefix(f"{error.field}: ")
        way_out = "Choose with --where or --components."
        raise CommandError(f"{source.table.source}: {problem} {way_out}") from None


SHAPE = Shape(OrderReader(_to_advise, ROLES, OPTIONS), columns.are_orders)
