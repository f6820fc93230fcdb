"""A command whose flags depend on the kind of data."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import click
from click.core import ParameterSource

from wearline import v1
from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import flag_of
from wearline_service.cli.kinds.base import Loaded, Reader, Shape, Source
from wearline_service.cli.progress import working
from wearline_service.cli.reading import time_unit
from wearline_service.cli.reading.log import plain
from wearline_service.cli.reading.log.columns import DATE, find_unit
from wearline_service.cli.reading.log.wide import stacked
from wearline_service.cli.reading.options import READING_OPTIONS, refuse_reading_flags
from wearline_service.cli.reading.outcomes import WORD_OPTIONS
from wearline_service.cli.reading.roles import Role
from wearline_service.cli.reading.selection import group_position, named_position, of_units, where
from wearline_service.cli.reading.table import Table

_HELP_KIND = f"{__name__}.help_kind"


class KindCommand(click.Command):
    """Takes the flags of every kind's reader. Kinds may share a flag if they parse it alike.

    They may share the command's own flags only if those are among the names `shared`.
    """

    def __init__(
        self,
        *args: Any,
        readers: Mapping[str, Reader | None],
        shared: Sequence[str] = (),
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        if all(flag.name != "time_unit" for flag in self.params):
            self.params.append(time_unit.TIME_UNIT)
        self.readers = {kind: reader for kind, reader in readers.items() if reader is not None}
        self.flags = {kind: reader.flags() for kind, reader in self.readers.items()}
        by_name = {flag.name: flag for flag in self.params}
        for kind, flags in self.flags.items():
            for flag in flags:
                first = by_name.setdefault(flag.name, flag)
                is_taken = first in self.params and flag.name not in shared
                if is_taken or _parsing(first) != _parsing(flag):
                    raise TypeError(f"{kind} gives {flag.opts[0]} a second meaning. Rename it.")
        self.special = [flag for flag in by_name.values() if flag not in self.params]
        self.params += [*READING_OPTIONS, *self.special]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Beside `--help`, `--model KIND` chooses whose flags are shown."""
        words = [part for word in args for part in word.split("=", 1)]
        if {*args} & {*ctx.help_option_names} and "--model" in words[:-1]:
            named = words[words.index("--model") + 1]
            kinds = {kind.replace(" ", "-"): kind for kind in self.flags}
            if named.casefold() not in kinds:
                raise click.UsageError(f"--model: give one of {', '.join(kinds)}.", ctx)
            ctx.meta[_HELP_KIND], args = kinds[named.casefold()], ["--help"]
        return super().parse_args(ctx, args)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if _HELP_KIND not in ctx.meta:
            kinds = ", ".join(kind.replace(" ", "-") for kind in self.flags)
            formatter.write_paragraph()
            formatter.write_text(
                "For a kind's own flags, and those that say how to read a file, give "
                f"--model KIND --help. The kinds: {kinds}."
            )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        grouped = [*READING_OPTIONS, *self.special]
        groups = {"Options": [flag for flag in self.get_params(ctx) if flag not in grouped]}
        if kind := ctx.meta.get(_HELP_KIND):
            groups[f"Options for {kind} data"] = [*self.flags[kind]]
            groups["How to read the file (default: from its content)"] = [*READING_OPTIONS]
        for title, flags in groups.items():
            records = [f.get_help_record(ctx) for f in flags if isinstance(f, click.Option)]
            with formatter.section(title):
                formatter.write_dl([record for record in records if record])


def _parsing(flag: click.Parameter) -> object:
    return flag.opts, flag.type.to_info_dict(), flag.multiple, flag.default


def _running() -> tuple[click.Context, KindCommand]:
    context = click.get_current_context()
    if not isinstance(context.command, KindCommand):
        raise TypeError("The running command is not a KindCommand.")
    return context, context.command


def refuse_other_flags(kind: str | None, reason: str, besides: Sequence[Role] = ()) -> None:
    """Ends the command if it was given a flag that neither `kind` nor the roles `besides` take."""
    context, command = _running()
    if kind is None and not besides:
        refuse_reading_flags("is for a file of records, but there is none")
    allowed = {flag.name for flag in command.flags.get(kind or "", ())}
    allowed |= {f"{role.name}_column" for role in besides}
    allowed |= {flag.name for flag in WORD_OPTIONS if besides}
    allowed |= {flag.name for flag in command.params if flag not in command.special}
    for other, flags in command.flags.items():
        for flag in flags:
            source = context.get_parameter_source(flag.name or "")
            if flag.name not in allowed and source is ParameterSource.COMMANDLINE:
                data = "a file of" if flag.name in ("units", "where", "unit_column") else other
                raise CommandError(f"{flag.opts[0]}: is for {data} data, but {reason}.")


def load(kind: str, path: str, model: v1.Model | None = None) -> Loaded:
    """Reads a file as the running command does for `kind`, with that kind's flags."""
    reader = _reader(kind)
    refuse_other_flags(kind, f"this is {kind} data. Leave it out")
    return _read(reader, _open(reader, path), model)


def _reader(kind: str) -> Reader:
    _, command = _running()
    if kind not in command.readers:
        known = ", ".join(command.readers)
        raise CommandError(f"{command.name} reads no {kind} data. It reads: {known}.")
    return command.readers[kind]


@dataclass(frozen=True)
class GroupedFile:
    """A table with a column of groups, which its readers do not see."""

    table: Table
    column: str
    labels: list[str]
    rows: dict[str, list[int]]

    @classmethod
    def of(cls, table: Table, position: int, *, keep: bool = False) -> "GroupedFile":
        labels = table.column(position).labels()
        rest = table if keep else table.without([position])
        return cls(rest, table.header[position], labels, rows_by_label(labels))

    @classmethod
    def of_records(cls, path: str, kind: str, by: str) -> "GroupedFile":
        refuse_other_flags(kind, f"this is {kind} data. Leave it out")
        table = _open(_reader(kind), path)
        return cls.of(table, named_position(table, by))

    @classmethod
    def of_units(cls, path: str, kinds: Sequence[str], grouped_by: str | None) -> "GroupedFile":
        if len(kinds) == 1:
            refuse_other_flags(kinds[0], f"this is {kinds[0]} data. Leave it out")
        table = _open(_reader(kinds[0]), path)
        return cls.of(table, group_position(table, grouped_by))

    def load(self, kind: str, group: str | None = None, model: v1.Model | None = None) -> Loaded:
        """One group's rows, or all."""
        table = self.table if group is None else self.table.only(self.rows[group])
        return _read(_reader(kind), table, model)


def load_any(shapes: Mapping[str, Shape], path: str) -> Loaded:
    """Reads a file as the first of the kinds' shapes that it has."""
    kind, table = open_any(shapes, path)
    return _read(shapes[kind].reader, table, None)


def open_any(shapes: Mapping[str, Shape], path: str) -> tuple[str, Table]:
    """A file's table, and the first of the kinds whose shape it has."""
    wanted = [role for shape in shapes.values() for role in shape.reader.roles]
    own = {kind: shape for kind, shape in shapes.items() if shape.opens(path)}
    if own:
        table = _open(next(iter(own.values())).reader, path)
    else:
        table = _open(replace(next(reversed([*shapes.values()])).reader, roles=wanted), path)
    kind = next(iter(own or [kind for kind, shape in shapes.items() if shape.fits(table)]))
    way_out = "Leave it out, or name the columns, as with --unit-column"
    refuse_other_flags(kind, f"this looks like {kind} data. {way_out}")
    return kind, table


def _open(reader: Reader, path: str) -> Table:
    context = click.get_current_context()
    # Before its kind is known, a table is a log if a flag says so.
    is_log = reader.log or any(context.params.get(it) for it in ("failure_level", "events"))
    # On standard input, the wait is for the command before, which shows its own progress.
    with nullcontext() if path == "-" else working("Reading the file"):
        table = reader.open_table(path, (*reader.roles, DATE) if is_log else reader.roles)
    if context.params.get("wide"):
        table = stacked(table)
    elif is_log:
        find_unit(table)
    for condition in context.params["where"]:
        table = where(table, condition)
    if (units := context.params["units"]) is not None:
        table = of_units(table, units)
    return table


def _read(reader: Reader, table: Table, model: v1.Model | None) -> Loaded:
    given = click.get_current_context().params
    flags = {name: given[name] for flag in reader.options if (name := flag.name)}
    if model is not None:
        time_unit.follow_model(model.identity.time_unit)
    log = plain.plain_log(table, reader.log) if reader.log else plain.PlainLog(table)
    loaded = reader.read(Source(log.table, flags, model or v1.Model()))
    if log.conditions:
        loaded = loaded.plus(
            {"conditions": log.conditions | loaded.arguments.get("conditions", {})}
        )
    return Loaded(loaded.arguments, lambda field: loaded.locate(field) or flag_of(field))
