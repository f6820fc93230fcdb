"""The `wearline` command group. A command's module is imported only when it runs."""

import errno
import io
import os
import sys
from importlib import import_module
from typing import Any

import click

# Each command is the object of the same name in the module of the same name.
SUMMARIES = {
    "demo": "Take example data through every call of a real server.",
    "advise": "Go from a file of records to what to do, and which units are due.",
    "lives": "Turn a work-order export into the table of lives that fit reads.",
    "fit": "Fit a model to a file of records.",
    "optimize": "Find the cheapest replacement policy for a model.",
    "evaluate": "Work out what a given policy achieves.",
    "update": "Turn ages or readings into remaining lives and decisions.",
    "alert": "Decide what to do about an alert.",
    "forecast": "Forecast a fleet's failures, replacements, spend and spares.",
    "plan": "Plan a plant's work by period, within its crew and budget.",
    "call": "Send any request, written as JSON.",
    "load": "Send calls at a steady rate, and check every answer.",
    "bridge": "Decide alerts from Alertmanager or Kafka, and pass them on.",
    "serve": "Run the gRPC server.",
}

_SAVED_FLAGS = "wearline.saved_flags"
_BLAS_THREADS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class LazyGroup(click.Group):
    """Lists the commands without importing them."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        _print_any_text()
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUMMARIES:
            return None
        # Before NumPy loads. The matrices are small, so more threads only spin on a busy machine.
        for name in _BLAS_THREADS:
            os.environ.setdefault(name, "1")
        command: click.Command = getattr(import_module(f"{__package__}.{cmd_name}"), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, args = super().resolve_command(ctx, args)
        reads_tables = command and any(flag.name == "save_flags" for flag in command.params)
        if command and reads_tables and not ctx.resilient_parsing:
            from wearline_service.cli.reading.saved_flags import SavedFlags

            ctx.meta[_SAVED_FLAGS] = saved = SavedFlags(ctx, command, args)
            args = [*saved.arguments]
        return name, command, args

    def invoke(self, ctx: click.Context) -> Any:
        try:
            super().invoke(ctx)
            if saved := ctx.meta.get(_SAVED_FLAGS):
                saved.save()
        except (KeyboardInterrupt, OSError) as stop:
            if isinstance(stop, OSError) and not _is_closed_pipe(stop):
                raise
            from wearline_service.cli.failures import Exit  # Late, since it loads gRPC.

            if isinstance(stop, KeyboardInterrupt):
                click.echo("Interrupted.", err=True)
                ctx.exit(Exit.INTERRUPTED)
            # Otherwise Python flushes into the closed pipe as it exits, and complains.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            for stream in (sys.stdout, sys.stderr):
                os.dup2(nowhere, stream.fileno())
            ctx.exit(Exit.PIPE_CLOSED)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(SUMMARIES.items()))


def _print_any_text() -> None:
    """On Windows, redirected output is in a code page, which lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def _is_closed_pipe(error: OSError) -> bool:
    as_on_windows = os.name == "nt" and error.errno == errno.EINVAL and error.filename is None
    return as_on_windows or isinstance(error, BrokenPipeError)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="wearline", prog_name="wearline")
def main() -> None:
    """Turn failure histories, readings and alerts into the cheapest maintenance decision.

    \b
    Example:
      wearline advise lifetimes.csv --preventive-cost 200 --corrective-cost 1500
      wearline fit lifetimes.csv --out model.json
      wearline optimize model.json --preventive-cost 200 --corrective-cost 1500

    \b
    Exit codes:
      0 answered        3 the data cannot identify the model   130 interrupted
      1 a bug           4 no answer from the server            141 pipe closed
      2 bad input       5 only some units or alerts answered
    """
