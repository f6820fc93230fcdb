"""What every client command shares: its connection flags, its output and its errors."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import click
from google.protobuf.message import Message

import wearline
from wearline.client import DEFAULT_TIMEOUT, Request
from wearline.derived import Derived
from wearline.messages import EnumType, enum_words, to_json
from wearline.present import describe
from wearline.present.tables import Columns, tables
from wearline.results.base import Answer, Item, notices
from wearline.transport import rpc_of
from wearline_service.cli.export import SUFFIXES, export
from wearline_service.cli.failures import CommandError, Exit, Locate, command_error, placed
from wearline_service.cli.files import write_text
from wearline_service.cli.progress import working
from wearline_service.cli.report import Subject, write_report
from wearline_service.cli.text import note, plain

Command = Callable[..., None]

_SECURITY = ("tls", "ca_file", "cert_file", "key_file", "token_file")


_TASKS = {
    "FitModel": "Fitting the model",
    "OptimizePolicy": "Searching for the best policy",
    "EvaluatePolicy": "Evaluating the policy",
    "UpdatePosterior": "Updating the units",
    "EvaluateAlert": "Deciding on the alerts",
    "ForecastFleet": "Forecasting the fleet",
}


class _WatchedClient(wearline.Client):
    def call(self, request: Request, *, timeout: float | None = None) -> Any:
        if isinstance(request, Derived):  # Its message comes back through here.
            return super().call(request, timeout=timeout)
        with working(_TASKS[rpc_of(request)]):
            return super().call(request, timeout=timeout)


def _nowhere(field: str) -> None:
    return None


@dataclass(frozen=True)
class Connection:
    target: str | None
    timeout: float
    security: Mapping[str, Any] = field(default_factory=dict)
    """The TLS and token arguments of `wearline.Client`."""

    @contextmanager
    def open(self, locate: Locate = _nowhere) -> Iterator[wearline.Client]:
        """A client whose errors end the command, placed by `locate`."""
        try:
            if self.target is None:
                client = _WatchedClient.in_process()
            else:
                client = _WatchedClient(self.target, timeout=self.timeout, **self.security)
        except wearline.WearlineError as error:
            raise command_error(error, flag_of) from None
        try:
            with client:
                yield client
        except wearline.WearlineError as error:
            raise command_error(error, locate) from None


@dataclass(frozen=True)
class Output:
    as_json: bool = False
    path: Path | None = None
    page: Path | None = None
    """Where `--report` goes."""
    spreadsheet: Path | None = None
    """Where `--export` goes."""

    def write(self, response: Message, as_json: bool = True) -> None:
        if self.path is not None:
            write_text(self.path, to_json(response) + "\n")
        if as_json:
            click.echo(to_json(response))

    def report(
        self,
        result: Answer[Any],
        locate: Locate = _nowhere,
        present: Callable[[Any], list[str]] = describe,
        subject: Subject | None = None,
        tabulate: Callable[[Any], dict[str, Columns]] = tables,
    ) -> None:
        """Prints and saves a result. Ends the command if part of a batch has no answer."""
        # Files first, so that a closed pipe costs none of them.
        self.write(result.message, as_json=False)
        if self.spreadsheet is not None:
            with working("Writing the export"):
                export(self.spreadsheet, tabulate(result))
        if self.page is not None:
            with working("Drawing the report"):
                write_report(self.page, result, replace(subject or Subject(), present=present))
        click.echo(result.to_json() if self.as_json else "\n".join(present(result)))
        for warning in result.warnings:
            note(f"Warning: {warning.message}")
        items: Sequence[Item[Any]] = result if isinstance(result, Sequence) else ()
        for item in items:
            for warning in notices(item.message) if hasattr(item, "warnings") else ():
                note(f"Warning for {item.id}: {warning.message}")
            if item.error is not None:
                note(f"Error for {item.id}: {placed(item.error, locate)}")
        if refused := sum(item.error is not None for item in items):
            code = Exit.BAD_INPUT if refused == len(items) else Exit.PARTLY_ANSWERED
            raise click.exceptions.Exit(code)


def connection_options(command: Command) -> Command:
    """Adds the flags that choose a server, and passes them on as `connection`."""

    @click.option("--target", metavar="HOST:PORT", help="The server to call.")
    @click.option(
        "--timeout",
        type=click.FloatRange(min=0, min_open=True),
        default=DEFAULT_TIMEOUT,
        show_default=True,
        metavar="SECONDS",
        help="How long to wait for the server.",
    )
    @click.option("--tls", is_flag=True, help="Use TLS. --ca-file and --cert-file imply it.")
    @click.option("--ca-file", metavar="FILE", help="The authorities to trust, in PEM.")
    @click.option("--cert-file", metavar="FILE", help="Your certificate, for mutual TLS.")
    @click.option("--key-file", metavar="FILE", help="The key of --cert-file.")
    @click.option("--token-file", metavar="FILE", help="A file that holds your bearer token.")
    @functools.wraps(command)
    def run(target: str | None, timeout: float, **arguments: Any) -> None:
        if target is not None and not target.strip():
            raise click.BadParameter("is empty. Give HOST:PORT.", param_hint="--target")
        security = {name: arguments.pop(name) for name in _SECURITY}
        if target is None and any(security.values()):
            raise click.UsageError("TLS and token flags apply to a server. Give --target too.")
        command(connection=Connection(target, timeout, security), **arguments)

    return run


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
    for source in filter(None, map(arguments.get, ("file", "backtest", "snapshots"))):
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


def flag_of(field: str) -> str | None:
    """The running command's flag for a field: `problem.costs.preventive` is `--preventive-cost`."""
    *parents, name = field.partition("[")[0].split(".")
    if parents[-1:] == ["costs"] and not name.endswith("duration"):
        name += "_cost"
    elif parents[-1:] == ["precision"]:
        name = f"precision_{name}"
    elif name == "precision":
        name = "precision_window"
    for option in click.get_current_context().command.params:
        if isinstance(option, click.Option) and option.name == name:
            return option.opts[0]
    return None


def enum_choice(enum: EnumType) -> "click.Choice[str]":
    """The type of a flag that takes one of an enum's words."""
    return click.Choice(list(enum_words(enum)), case_sensitive=False)
