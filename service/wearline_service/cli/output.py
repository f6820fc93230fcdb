"""Where a command's result goes: the terminal, and the files that its flags name."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
from google.protobuf.message import Message

import wearline
from wearline import v1
from wearline.messages import to_json
from wearline.present import describe
from wearline.present.tables import Columns, tables
from wearline.views.base import Answer, Item, Notice, notices
from wearline.views.fit import Fit
from wearline_service.cli.due_dates import (
    Calendar,
    in_own_terms,
)
from wearline_service.cli.export import SUFFIXES, export
from wearline_service.cli.failures import CommandError, Exit, Locate, nowhere, placed
from wearline_service.cli.fields import reworded
from wearline_service.cli.files import write_file
from wearline_service.cli.flags import Command
from wearline_service.cli.progress import working
from wearline_service.cli.report import Subject, write_report
from wearline_service.cli.text import note, notes_so_far, paragraphs, plain

_IDS_NAMED = 10


@dataclass(frozen=True)
class Output:
    """The flags that say where a result goes."""

    as_json: bool = False
    path: Path | None = None
    page: Path | None = None
    """Where `--report` goes."""
    spreadsheet: Path | None = None
    """Where `--export` goes."""

    def write(self, response: Message, as_json: bool = True) -> None:
        """Saves the response if `--out` was given, and prints it if `as_json`."""
        if self.path is not None:
            write_file(self.path, f"{to_json(response)}\n".encode())
        if as_json:
            click.echo(to_json(response))

    def report(
        self,
        result: Answer[Any],
        subject: Subject | None = None,
        locate: Locate = nowhere,
        tabulate: Callable[[Any], dict[str, Columns]] = tables,
        *,
        models: v1.Model | wearline.ModelSet | None = None,
        dates: Calendar | None = None,
    ) -> None:
        """Prints and saves a result. Ends the command if part of a batch has no answer.

        Its words take their units from `models`, by default the subject's model.
        """
        subject = subject or Subject()
        # Files first, so that a closed pipe costs none of them.
        self.write(result.message, as_json=False)
        with in_own_terms(subject.model if models is None else models, dates):
            if self.spreadsheet is not None:
                with working("Writing the export"):
                    export(self.spreadsheet, tabulate(result))
            if self.page is not None:
                with working("Drawing the report"):
                    write_report(self.page, result, subject)
            click.echo(result.to_json() if self.as_json else "\n".join(_lines(result, subject)))
        items: Sequence[Item[Any]] = result if isinstance(result, Sequence) else ()
        note_warnings(result.warnings, items, locate)
        if refused := sum(item.error is not None for item in items):
            code = Exit.BAD_INPUT if refused == len(items) else Exit.PARTLY_ANSWERED
            raise click.exceptions.Exit(code)


def _lines(result: Answer[Any], subject: Subject) -> list[str]:
    views = (result.validation, result.identity) if isinstance(result, Fit) else ()
    return paragraphs([subject.describe(result), *(describe(each) for each in views if each)])


def note_warnings(
    warnings: Iterable[Notice], items: Iterable[Item[Any]], locate: Locate, sequel: str = ""
) -> None:
    """Tells of a call's warnings, then of the items' errors and warnings, each only once."""
    for warning in warnings:
        if (text := f"Warning: {reworded(warning.message)}") not in notes_so_far():
            note(text)
    ids = defaultdict[str, list[str]](list)
    for item in items:
        for warning in notices(item.message) if hasattr(item, "warnings") else ():
            ids[warning.message].append(item.id)
        if item.error is not None:
            note(f"Error for {item.id}{sequel}: {placed(item.error, locate)}")
    for message, named in ids.items():
        rest = f" and {len(named) - _IDS_NAMED:,} more" if len(named) > _IDS_NAMED else ""
        note(f"Warning for {', '.join(named[:_IDS_NAMED])}{rest}: {reworded(message)}")


class _Destination(click.Path):
    """A file to write, checked before any long work."""

    def __init__(self, *suffixes: str) -> None:
        super().__init__(dir_okay=False, path_type=Path)
        self._suffixes = suffixes

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(str(super().convert(value, param, ctx)))
        if self._suffixes and path.suffix.lower() not in self._suffixes:
            self.fail(f"give a name that ends in {' or '.join(self._suffixes)}.", param, ctx)
        if not path.parent.is_dir():
            self.fail(
                f"{plain(str(path))} cannot be written: its folder does not exist.", param, ctx
            )
        return path


def _keep_records(destination: Path | None, arguments: Mapping[str, Any]) -> None:
    for source in filter(None, map(arguments.get, ("file", "backtest", "snapshots", "costs"))):
        with suppress(OSError):
            if destination is not None and destination.is_file() and destination.samefile(source):
                raise CommandError(f"{destination}: is the file being read. Give another name.")


def json_options(command: Command) -> Command:
    """Adds `--json` and `--out`, and passes them on as `output`."""

    @click.option("--json", "as_json", is_flag=True, help="Print the response as protobuf JSON.")
    @click.option(
        "--out",
        type=_Destination(),
        help="Save the response as JSON, for the next command.",
    )
    @functools.wraps(command)
    def run(as_json: bool, out: Path | None, **arguments: Any) -> None:
        _keep_records(out, arguments)
        output = Output(as_json=True) if out == Path("-") else Output(as_json, out)
        command(output=output, **arguments)

    return run


def output_options(command: Command) -> Command:
    """`json_options`, and the flags for a result that people read."""

    @json_options
    @click.option(
        "--report",
        type=_Destination(".html", ".htm"),
        metavar="FILE.html",
        help="Write one self-contained page, with plots.",
    )
    @click.option(
        "--export",
        type=_Destination(*SUFFIXES),
        metavar="FILE.csv|.xlsx",
        help="Write the main table for a spreadsheet. A workbook gets every table.",
    )
    @functools.wraps(command)
    def run(output: Output, report: Path | None, export: Path | None, **arguments: Any) -> None:
        _keep_records(export, arguments)
        command(output=replace(output, page=report, spreadsheet=export), **arguments)

    return run
