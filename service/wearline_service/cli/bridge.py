"""`wearline bridge`."""

from pathlib import Path

import click

from wearline_service.cli.failures import CommandError
from wearline_service.server.settings import LOG_LEVELS


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--check", is_flag=True, help="Only check the file and its models, offline.")
@click.option(
    "--log-level",
    type=click.Choice(LOG_LEVELS, case_sensitive=False),
    default="info",
    show_default=True,
    help="Least level to log. At info, each webhook has a line.",
)
def bridge(file: Path, check: bool, log_level: str) -> None:
    """Decide alerts from Alertmanager or Kafka, as the TOML FILE says, until SIGTERM or Ctrl-C.

    It logs JSON lines to standard error. The line whose event is "ready" gives the ports.

    \b
    Example:
      wearline bridge --check bridge.toml
      wearline bridge bridge.toml
    """
    from asyncio import run

    from wearline_service.bridge import process
    from wearline_service.bridge.schema import ConfigError

    try:
        if check:
            names = (route.table.name for route in run(process.check(file)).routes)
            click.echo(f"The configuration is sound. Its routes: {', '.join(names)}.")
        else:
            run(process.serve(file, log_level))
    except ConfigError as error:
        *others, last = str(error).splitlines()
        for problem in others:
            CommandError(problem).show()
        raise CommandError(last) from None
