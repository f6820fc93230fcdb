"""Text on the terminal."""

import click

from wearline.present.text import number, paragraphs, percent, plain, table
from wearline_service.cli.progress import line_cleared

__all__ = ["note", "notes_so_far", "number", "paragraphs", "percent", "plain", "table"]


def note(text: str) -> None:
    """Tells the user something on standard error, which keeps standard output fit for pipes."""
    notes_so_far().append(text)
    with line_cleared():
        click.echo(plain(text), err=True)


def notes_so_far() -> list[str]:
    """What the running command has noted."""
    context = click.get_current_context(silent=True)
    return [] if context is None else context.meta.setdefault(__name__, [])
